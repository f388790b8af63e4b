// How a run is going: its objective or its loss, and its rewards.

import { Chart } from "./chart.js";
import { element, legend, withCode } from "./dom.js";
import { capitalized, figure, number, percent } from "./format.js";
import { drawOverRounds } from "./parameters.js";
import * as scales from "./scales.js";

/** `element` goes above the parameters, and `rest`, if there is one, below them. */
export class ProgressPanel {
  #objective = null;
  #best = null;
  #improving = null;
  rest = null;

  constructor({ objective, no_objective: missing, training, scheduled, history }) {
    const chart = (title, ...series) => new Chart(title, { overRounds: true, across: history.unit, series });
    if (objective && training) {
      this.#objective = chart(capitalized(objective.name), { colour: "reward" });
    } else if (objective) {
      this.#objective = chart(capitalized(objective.name), { colour: "label-7" }, { colour: "reward", width: 2 });
      this.#objective.element.append(legend([["reward", "best so far"], ["label-7", "typical: the median child"]]));
    }
    if (!scheduled) {
      this.#best = chart("Best reward", { colour: "reward" });
      this.#improving = chart("Improving outcomes", { colour: "good", fill: "good-wash" }, { colour: "bad" });
    }
    const above = [this.#objective ?? this.#best, this.#improving].filter(Boolean).map((each) => each.element);
    this.element = element("section.card.progress");
    if (!objective && history.rounds.length) this.element.append(element("p.note", ...withCode(missing)));
    if (above.length) this.element.append(element("div.charts", ...above));
    if (objective && this.#best) this.rest = element("section.card", this.#best.element);
  }

  update(summary) {
    if (this.#objective) this.#drawObjective(summary);
    if (this.#best) this.#drawRewards(summary);
  }

  destroy() {
    for (const chart of [this.#objective, this.#best, this.#improving]) chart?.destroy();
  }

  #drawObjective({ objective, history, training, scheduler_warnings: warnings }) {
    const { records, typicals, record_view: recordView, typical_view: typicalView } = objective;
    const typical = (index) => (typicals[index] === null ? "none that is finite" : figure(typicals[index]));
    drawOverRounds(this.#objective, history, {
      columns: training ? [typicals] : [typicals, records],
      y: () => scales.holding(training ? [typicalView] : [typicalView, recordView]),
      marks: warnings.map(([step]) => ({ x: step, label: "!", colour: "current" })),
      describe: (index) => (training ? typical(index) : `best so far ${figure(records[index])}, typical ${typical(index)}`),
    });
  }

  #drawRewards({ history, failed }) {
    drawOverRounds(this.#best, history, {
      columns: [history.best],
      y: () => scales.fitting(history.best),
      describe: (index) => (history.best[index] === null ? "every outcome failed" : number(history.best[index])),
    });
    drawOverRounds(this.#improving, history, {
      columns: [history.improving, history.failing.map((share) => (failed ? share : null))],
      y: () => scales.shares(Math.max(...history.improving, ...history.failing)),
      describe: (index) =>
        `${percent(history.improving[index])} improved` + (failed ? `, ${percent(history.failing[index])} failed (red)` : ""),
    });
  }
}
