// Several experiments: a table, and a chart for each figure that any of them has.

import { Chart } from "./chart.js";
import { element, legend, swatch } from "./dom.js";
import { capitalized, count, figure, number } from "./format.js";
import { linkTo } from "./links.js";
import * as scales from "./scales.js";

/** Map each chart's title to its lines. `runs` are summaries, or {name, error} for those that cannot be read. */
function linesByChart(runs) {
  const [objectives, parameters] = [new Map(), new Map()];
  runs.forEach((run, index) => {
    if (!run.history?.outcomes.length) return;
    const { name, objective, training, history } = run;
    const add = (charts, title, line) =>
      charts.set(title, [...(charts.get(title) ?? []), { name, training, colour: `label-${index}`, ends: history.outcomes, ...line }]);
    if (objective) {
      if (!training) add(objectives, `Best ${objective.name} so far`, { values: objective.records, view: objective.record_view, show: figure });
      const title = training ? capitalized(objective.name) : `Typical ${objective.name}`;
      add(objectives, title, { values: objective.typicals, view: objective.typical_view, show: figure });
    }
    for (const { name: parameter, medians, view, log } of run.parameters) {
      if (medians) add(parameters, `Median of ${parameter}`, { values: medians, view, log, show: number });
    }
  });
  return new Map([...objectives, ...parameters]);
}

const unitOf = (lines) => (lines.every((line) => line.training) ? "step" : "outcome");

/** The runs' periods end at different outcomes, so each line has gaps at the others' points. */
function draw(chart, lines) {
  const ends = [...new Set(lines.flatMap((line) => line.ends))].sort((a, b) => a - b);
  const columns = lines.map((line) => {
    const values = new Map(line.ends.map((end, index) => [end, line.values[index]]));
    return ends.map((end) => values.get(end) ?? null);
  });
  const at = (line, end) => line.show(line.values[line.ends.findLastIndex((each) => each <= end)] ?? null);
  chart.draw({
    columns: [ends, ...columns],
    x: scales.rounds(ends.at(-1)),
    y: scales.holding(lines.map((line) => line.view), lines.every((line) => line.log)),
    describe(index) {
      const end = ends[index ?? ends.length - 1];
      return `By ${unitOf(lines)} ${count(end)}: ${lines.map((line) => `${at(line, end)} (${line.name})`).join(", ")}`;
    },
  });
}

function row({ name, error, outcomes, objective, parameters, warnings, scheduler_warnings: told }, index) {
  const link = Object.assign(element("a", swatch(`label-${index}`), element("bdi", name)), { href: linkTo([name]) });
  const heading = Object.assign(element("th", link), { scope: "row" });
  const wide = (colSpan, text) => Object.assign(element("td.note", text), { colSpan });
  if (error) return element("tr", heading, wide(5, `Cannot be shown: ${error.message}`));
  const figures = objective
    ? [element("td", figure(objective.best)), element("td", figure(objective.typical))]
    : [wide(2, outcomes ? "Reports only rewards" : "No outcomes yet")];
  const now = parameters.map((each) => `${each.name} ${typeof each.current === "string" ? each.current : number(each.current)}`);
  const problems = [...warnings.map((each) => each.problem), ...(told.length ? ["The scheduler has warned"] : [])];
  const problemCell = element("td.problems", ...problems.map((text) => element("p", text)));
  return element("tr", heading, element("td", count(outcomes)), ...figures, element("td", now.join(", ")), problemCell);
}

export class ComparisonView {
  #runs = [];
  #rows = element("tbody");
  #charts;

  static layout(runs) {
    return [...linesByChart(runs)].map(([title, lines]) => [title, lines.map(({ name, colour, training }) => [name, colour, training])]);
  }

  constructor(runs) {
    this.#charts = [...linesByChart(runs)].map(([title, lines]) => {
      const series = lines.map(({ colour }) => ({ colour, width: 2, spanGaps: true }));
      const chart = new Chart(title, { overRounds: true, across: unitOf(lines), series });
      chart.element.append(legend(lines.map(({ colour, name }) => [colour, name])));
      return chart;
    });
    const titles = ["Experiment", "Outcomes", "Best", "Typical now", "Values now", "Warnings"].map((title) => element("th", title));
    this.elements = [
      element("header", element("h1", "Comparison"), element("p", "This page's address names these experiments, so it can be shared.")),
      element("section.card.compared", element("table", element("thead", element("tr", ...titles)), this.#rows)),
      ...this.#charts.map((chart) => element("section.card.comparison", chart.element)),
    ];
  }

  update(runs) {
    if (runs.length === this.#runs.length && runs.every((run, index) => run === this.#runs[index])) return;
    this.#runs = runs;
    this.#rows.replaceChildren(...runs.map(row));
    [...linesByChart(runs).values()].forEach((lines, index) => draw(this.#charts[index], lines));
  }

  destroy() {
    for (const chart of this.#charts) chart.destroy();
  }
}
