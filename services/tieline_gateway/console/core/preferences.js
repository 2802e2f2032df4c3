// The theme and the alarm sound, remembered by this browser.

import { redraw } from "./view.js";

const [THEME, SOUND] = ["tieline.theme", "tieline.sound"];

export const theme = () =>
  localStorage.getItem(THEME) ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
export const isSoundOn = () => localStorage.getItem(SOUND) === "on";

export function switchTheme() {
  localStorage.setItem(THEME, theme() === "dark" ? "light" : "dark");
  redraw();
}

export function switchSound() {
  localStorage.setItem(SOUND, isSoundOn() ? "off" : "on");
  chime();
  redraw();
}

let speaker;

export function chime() {
  if (!isSoundOn() || !navigator.userActivation.hasBeenActive) return;
  speaker ??= new AudioContext();
  [880, 660].forEach((frequency, index) => {
    const tone = new OscillatorNode(speaker, { frequency });
    tone.connect(new GainNode(speaker, { gain: 0.15 })).connect(speaker.destination);
    tone.start(speaker.currentTime + index * 0.2);
    tone.stop(speaker.currentTime + index * 0.2 + 0.18);
  });
}
