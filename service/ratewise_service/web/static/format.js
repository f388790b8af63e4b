// Numbers and times as people read them.

const LOCALE = "en";
const compact = new Intl.NumberFormat(LOCALE, { notation: "compact", maximumSignificantDigits: 3 });
const AGES = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]];

export const count = (value) => Math.round(value).toLocaleString(LOCALE);
export const shortCount = (value) => compact.format(value);
export const plural = (value, noun, show = count) => `${show(value)} ${noun}${value === 1 ? "" : "s"}`;

export function number(value, digits = 3) {
  if (value === null) return "–";
  const size = Math.abs(value);
  const plain = size === 0 || (size >= 1e-3 && size < 10 ** Math.max(5, digits));
  const text = plain
    ? String(Number(value.toPrecision(digits)))
    : value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  return text.replaceAll("-", "−");
}

/** An error or a loss, whose changes may lie far behind its first digit. */
export const figure = (value) => number(value, 6);

export const capitalized = (word) => word[0].toUpperCase() + word.slice(1);

export const percent = (share) => (share === null ? "–" : `${Number((100 * share).toPrecision(3))}%`);

export const secondsSince = (time) => (Date.now() - Date.parse(time)) / 1000;

export function ago(time) {
  const seconds = secondsSince(time);
  if (seconds < 5) return "just now";
  const [length, unit] = AGES.find(([length]) => seconds >= length);
  return `${Math.floor(seconds / length)} ${unit} ago`;
}
