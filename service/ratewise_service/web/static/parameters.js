// The panel of one parameter: the values that were used, and what its controller has learned.

import { Chart } from "./chart.js";
import { element, legend, setText, swatch } from "./dom.js";
import { capitalized, count, number, percent } from "./format.js";
import * as scales from "./scales.js";

const NOTHING_LEARNED = "Nothing has been learned yet.";

/** Draw columns that have a value for each period of the history. */
export function drawOverRounds(chart, history, { columns, y, describe, marks }) {
  const ends = history.rounds;
  if (!ends.length) return chart.clear("No outcomes have been reported yet.");
  const when = (index) => {
    const [first, last] = [(ends[index - 1] ?? 0) + 1, ends[index]];
    const unit = capitalized(history.unit);
    return first === last ? `${unit} ${count(last)}` : `${unit}s ${count(first)}–${count(last)}`;
  };
  chart.draw({
    columns: [ends, ...columns],
    x: scales.rounds(ends.at(-1)),
    y: y(),
    marks,
    describe: (index) => `${when(index ?? ends.length - 1)}: ${describe(index ?? ends.length - 1)}`,
  });
}

const boundMarks = ([low, high]) => [
  { y: low, label: "lower bound", colour: "muted", below: true },
  { y: high, label: "upper bound", colour: "muted" },
];

function panel(parameter, current, ...figures) {
  const heading = element("header", element("h2", parameter.name), element("span.note", parameter.domain), current);
  return element("section.card.parameter", heading, element("div.charts", ...figures));
}

export class RangePanel {
  #current = element("span.current");
  #used;
  #curve;

  constructor(parameter, across) {
    this.#used = new Chart("Sampled values", {
      overRounds: true,
      across,
      band: "rate-wash",
      series: [{ colour: "rate", width: 0 }, { colour: "rate", width: 0 }, { colour: "rate", width: 1.75 }],
    });
    this.#curve = new Chart("Learned reward curve", { across: parameter.name, series: [{ colour: "rate", fill: "rate-wash" }] });
    this.element = panel(parameter, this.#current, this.#used.element, this.#curve.element);
  }

  update(parameter, { history }) {
    const { bounds, view, lows, medians, highs, values, scores, current } = parameter;
    const scale = parameter.log ? scales.log : scales.linear;
    setText(this.#current, current === null ? "" : `now ${number(current)}`);
    drawOverRounds(this.#used, history, {
      columns: [highs, lows, medians],
      y: () => scale(...view),
      marks: boundMarks(bounds),
      describe: (index) => `median ${number(medians[index])}, middle 80% from ${number(lows[index])} to ${number(highs[index])}`,
    });
    if (!values.length) return this.#curve.clear(NOTHING_LEARNED);
    const peak = scores.indexOf(Math.max(...scores));
    // Rates that are far too large can score -1e80, which would flatten the peak.
    const floor = Math.max(Math.min(...scores), scores[peak] > 0 ? -scores[peak] : -Infinity);
    this.#curve.draw({
      columns: [values, scores.map((score) => Math.max(score, floor - 10 * (scores[peak] - floor)))],
      x: scale(Math.min(values[0], current ?? Infinity), Math.max(values.at(-1), current ?? -Infinity)),
      y: scales.linear(floor, scores[peak]),
      marks: current === null ? [] : [{ x: current, label: `now ${number(current)}`, colour: "current" }],
      describe: (index) =>
        index === null ? `Highest score at ${number(values[peak])}` : `Score ${number(scores[index])} at ${number(values[index])}`,
    });
  }

  destroy() {
    this.#used.destroy();
    this.#curve.destroy();
  }
}

/** A learning rate that the caller's schedule sets: the rate of each group of weights, if it names any. */
export class SchedulePanel {
  #current = element("span.current");
  #used;

  constructor(parameter, across, groups) {
    const colours = groups.length > 1 ? groups.map((_, index) => `label-${index % 8}`) : ["rate"];
    this.#used = new Chart("Learning rate", { overRounds: true, across, series: colours.map((colour) => ({ colour, width: 1.75 })) });
    if (groups.length > 1) this.#used.element.append(legend(groups.map(([group], index) => [colours[index], group])));
    this.element = panel(parameter, this.#current, this.#used.element);
    this.element.classList.add("wrapping");
  }

  update({ name, bounds, medians, current, log }, { history, groups }) {
    const lines = groups.length ? groups : [[name, medians]];
    const columns = lines.map(([, rates]) => rates);
    const views = columns.map((rates) => rates.filter((rate) => rate > 0)).map((rates) => rates.length && [Math.min(...rates), Math.max(...rates)]);
    setText(this.#current, `now ${number(current)}`);
    drawOverRounds(this.#used, history, {
      columns,
      y: () => scales.holding(views, log),
      // The bounds are those of the schedule's own rate, which a group may multiply.
      marks: lines.length > 1 ? [] : boundMarks(bounds),
      describe: (index) => lines.map(([group, rates]) => `${lines.length > 1 ? `${group} ` : ""}${number(rates[index])}`).join(", "),
    });
  }

  destroy() {
    this.#used.destroy();
  }
}

export class ChoicePanel {
  #current = element("span.current");
  #legend = element("div");
  #scores = element("div.scores");
  #used;

  constructor(parameter, across) {
    // Each layer is drawn from the axis up to its running total, so the highest goes first.
    const series = parameter.shares.map((_, index) => ({ colour: `label-${index}`, fill: `label-${index}`, width: 0 }));
    this.#used = new Chart("Share of each label", { overRounds: true, across, series: series.reverse() });
    this.#used.element.append(this.#legend);
    const caption = element("figcaption", element("h3", "Learned scores"));
    const scores = element("figure", caption, element("p.readout", "Higher is better"), this.#scores);
    this.element = panel(parameter, this.#current, this.#used.element, scores);
  }

  update(parameter, { history }) {
    const { labels, shares, current } = parameter;
    setText(this.#current, current === null ? "" : `now ${current}`);
    let totals = history.rounds.map(() => 0);
    const layers = shares.map((column) => (totals = totals.map((total, index) => total + column[index])));
    const leaders = (index) =>
      labels
        .map((label, layer) => [label, shares[layer][index]])
        .sort((a, b) => b[1] - a[1])
        .slice(0, 3)
        .map(([label, share]) => `${label} ${percent(share)}`);
    drawOverRounds(this.#used, history, {
      columns: layers.reverse(),
      y: () => scales.shares(1),
      describe: (index) => leaders(index).join(", "),
    });
    this.#legend.replaceChildren(legend(labels.map((label, index) => [`label-${index}`, label])));
    this.#drawScores(parameter);
  }

  destroy() {
    this.#used.destroy();
  }

  #drawScores({ labels, scores, current }) {
    if (!scores.length) return this.#scores.replaceChildren(element("p.empty", NOTHING_LEARNED));
    const axis = scales.linear(Math.min(scores.at(-1)[1], 0), scores[0][1]);
    const rows = scores.map(([label, score]) => {
      // A label without a layer of its own is part of the last one.
      const bar = swatch(`label-${labels.includes(label) ? labels.indexOf(label) : labels.length - 1}`);
      bar.style.width = `${(100 * (axis.position(score) - axis.min)) / (axis.max - axis.min)}%`;
      const row = element("div", element("bdi", label), element("span.bar", bar), element("span", number(score)));
      row.title = label;
      row.classList.toggle("chosen", label === current);
      return row;
    });
    this.#scores.replaceChildren(...rows);
  }
}
