// Building the page. Text always becomes text nodes, so a name can never be read as markup.

export const byId = (id) => document.getElementById(id);

/** Make an element from "tag.class.class" and its children. */
export function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  made.append(...children);
  return made;
}

/** Change an element's text only if it differs, which leaves a selection in it alone. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Split a text into nodes, with what is in backquotes as code. */
export const withCode = (text) => text.split(/`(\w+)`/).map((part, index) => (index % 2 ? element("code", part) : part));

/** The value of one of the style sheet's colours, for drawing on a canvas. */
export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** The list that says which colour is which, from [colour, label] pairs. */
export const legend = (entries) => element("ul.legend", ...entries.map(([name, label]) => element("li", swatch(name), label)));

/** A small square of one of those colours, for a legend. */
export function swatch(name) {
  const made = element("i.swatch");
  made.style.background = `var(--${name})`;
  return made;
}
