// Which combinations pay: a heat map for each pair of parameters that are learned together.

import { element, setText } from "./dom.js";
import { number, plural } from "./format.js";

const tickText = (tick) => (typeof tick === "string" ? tick : number(tick));
const isChoice = (side) => typeof side.ticks[0] === "string";
const describe = (side, index) => `${side.name} ${isChoice(side) ? "=" : "near"} ${tickText(side.ticks[index])}`;

function heading(tick, scope) {
  const made = element("th", element("bdi", tickText(tick)));
  Object.assign(made, { scope, title: tickText(tick) });
  return made;
}

function heatMap({ first, second, scores, outcomes, heat, best, words }) {
  // Labels are long, so they go down the side. A range there rises upwards, as on a chart.
  const [across, down] = isChoice(first) && !isChoice(second) ? [second, first] : [first, second];
  const summary = words ? `In use: ${words}` : "No combination is preferred yet";
  const readout = element("p.readout", summary);

  function cell(x, y) {
    const index = across === first ? x * second.ticks.length + y : y * second.ticks.length + x;
    const made = element(outcomes[index] ? "td.tried" : "td");
    const result = outcomes[index] ? `score ${number(scores[index], 2)}, ${plural(outcomes[index], "outcome")}` : "not tried of late";
    made.title = `${describe(across, x)}, ${describe(down, y)}: ${result}`;
    made.style.setProperty("--heat", `${100 * heat[index]}%`);
    made.classList.toggle("best", index === best);
    return made;
  }

  const rows = down.ticks.map((tick, y) => element("tr", heading(tick, "row"), ...across.ticks.map((_, x) => cell(x, y))));
  const foot = element("tr", element("td"), ...across.ticks.map((tick) => heading(tick, "col")));
  const table = element("table.heat", element("tbody", ...(isChoice(down) ? rows : rows.reverse())), element("tfoot", foot));
  table.tFoot.classList.toggle("numbers", !isChoice(across));
  table.classList.toggle("labelled", isChoice(down));
  table.addEventListener("pointerover", ({ target }) => setText(readout, (target.matches("td") && target.title) || summary));
  table.addEventListener("pointerleave", () => setText(readout, summary));
  const caption = element("figcaption", element("h3", `${down.name} against ${across.name}`));
  return element("figure", caption, readout, table);
}

export class CombinationsPanel {
  #maps = element("div.heat-maps");
  #shown;

  constructor() {
    const note = element("span.note", "Stronger colour is more credit per trial, faded where trials were few. The outline is where sampling is centred.");
    this.element = element("section.card.combinations", element("header", element("h2", "Combinations"), note), this.#maps);
  }

  update(pairs) {
    this.element.hidden = !pairs.length;
    const shown = JSON.stringify(pairs);
    if (shown !== this.#shown) this.#maps.replaceChildren(...pairs.map(heatMap));
    this.#shown = shown;
  }
}
