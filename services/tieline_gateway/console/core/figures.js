// Figures as the desk writes them. One that is missing or withheld is a dash, never a zero.

function writer(options) {
  const format = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (figure) => (figure == null ? "–" : format.format(figure).replace("-", "−"));
}

export const whole = writer({ maximumFractionDigits: 0 });
export const mw = writer({ minimumFractionDigits: 1, maximumFractionDigits: 1 });
export const factor = writer({ minimumFractionDigits: 3, maximumFractionDigits: 4 });
export const quantity = writer({ maximumFractionDigits: 6 });
// Amounts arrive as decimal strings, which Intl writes without passing them through a float.
export const dollars = writer({ style: "currency", currency: "USD" });
export const rate = writer({ style: "currency", currency: "USD", maximumFractionDigits: 6 });

/** Rounded away from 100, so that only a flow exactly at its limit reads 100.0%. */
export function loading(percent) {
  if (percent == null) return "–";
  const tenths = Math.round(percent * 100) / 10;
  return `${mw((percent > 100 ? Math.ceil(tenths) : Math.floor(tenths)) / 10)}%`;
}

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const words = (name) => sentence(name.replace(/[_.]/g, " ").toLowerCase());
