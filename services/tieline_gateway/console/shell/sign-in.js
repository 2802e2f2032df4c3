// What is shown before the console can be.

import { access, hasToken, useToken } from "../core/api.js";
import { sentence } from "../core/figures.js";
import { h } from "../core/view.js";

const entrance = (...content) =>
  h("main.entrance", h("h1.brand", h("img", { src: "icon.svg", alt: "", width: 30, height: 30 }), "Tieline"), content);

export function signIn() {
  const onsubmit = (submit) => {
    submit.preventDefault();
    useToken(submit.target.elements.token.value.trim());
  };
  const box = { type: "password", name: "token", required: true, autofocus: true, autocomplete: "off" };
  return entrance(
    h(
      "form",
      { onsubmit },
      hasToken() && h("p.failure", { role: "alert" }, `${sentence(access.refusal)}.`),
      h(
        "label",
        "Token",
        h("input", { ...box, pattern: "\\s*[!-~]+\\s*", title: "A token has no spaces or accents." }),
      ),
      h("p.quiet", "It is made with ", h("code", "tieline token create"), ", and kept until this tab is closed."),
      h("button.primary", "Sign in"),
    ),
  );
}

export function waitingForGateway(problem) {
  return entrance(
    problem
      ? h("p.failure", { role: "alert" }, `${sentence(problem.message)}. Trying again.`)
      : h("p.quiet", "Connecting…"),
  );
}
