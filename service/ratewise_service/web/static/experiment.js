// One experiment: its counts, warnings, charts and settings.

import { CombinationsPanel } from "./combinations.js";
import { element, setText, withCode } from "./dom.js";
import { ago, capitalized, count, figure, number, percent, plural } from "./format.js";
import { ChoicePanel, RangePanel, SchedulePanel } from "./parameters.js";
import { ProgressPanel } from "./progress.js";

function alerting(...children) {
  const made = element("div.notice", ...children);
  made.setAttribute("role", "alert");
  return made;
}

export const notice = ({ problem, advice }) => alerting(element("strong", problem), element("p", ...withCode(advice)));

function schedulerNotice(warnings) {
  const items = warnings.map(([step, text]) => element("li", element("b", `Step ${count(step)}`), ...withCode(text)));
  return alerting(element("strong", `${plural(items.length, "warning")} from the scheduler`), element("ul.told", ...items.reverse()));
}

/** The [title, value, detail] of each tile. */
function tiles({ outcomes, reports, failed, budget, round_size: roundSize, recent, objective, training, scheduled, history, parameters }) {
  const done = training ? (history.outcomes.at(-1) ?? 0) : outcomes;
  const spent = budget ? `${percent(done / budget)} of the budget` : `in ${plural(reports, "report")}`;
  const repeated = outcomes > done ? `; ${count(outcomes - done)} given up on resuming` : "";
  const rate = parameters.find((each) => each.scheduled);
  return [
    [training ? "Steps" : "Outcomes", count(done), spent + repeated],
    objective && training && [capitalized(objective.name), figure(objective.typical), `best step ${figure(objective.best)}`],
    objective && !training && [`Best ${objective.name}`, figure(objective.best), `typical now ${figure(objective.typical)}`],
    !objective && !training && ["Rounds", count(Math.floor(outcomes / roundSize)), `of ${plural(roundSize, "outcome")} each`],
    scheduled
      ? ["Peak rate", number(Math.max(...rate.medians)), `now ${number(rate.current)}`]
      : ["Improving", percent(recent.improving), outcomes ? `of the last ${count(recent.outcomes)}` : ""],
    ["Failed", count(failed), outcomes ? `${percent(failed / outcomes)} of all ${training ? "steps" : "outcomes"}` : ""],
  ].filter(Boolean);
}

class Tile {
  #value = element("dd.value");
  #detail = element("dd.detail");

  constructor(title) {
    this.element = element("div.card", element("dt", title), this.#value, this.#detail);
  }

  set([, value, detail]) {
    setText(this.#value, value);
    setText(this.#detail, detail);
  }
}

export class ExperimentView {
  #summary;
  #panels;
  #progress;
  #tiles;
  #combinations = new CombinationsPanel();
  #age = element("span");
  #notices = element("div.notices");
  #warned;

  /** What decides the parts of the view. A name that was deleted and used again is another experiment. */
  static layout({ name, created, outcomes, objective, training, parameters, groups }) {
    return [name, created, outcomes > 0, objective?.name, training, parameters.map((each) => each.scheduled), groups.map(([group]) => group)];
  }

  constructor(summary) {
    const kindOf = (each) => (each.labels ? ChoicePanel : each.scheduled ? SchedulePanel : RangePanel);
    this.#panels = summary.parameters.map((each) => new (kindOf(each))(each, summary.history.unit, summary.groups));
    this.#progress = new ProgressPanel(summary);
    this.#tiles = tiles(summary).map(([title]) => new Tile(title));
    const settings = summary.settings.map(([name, value]) => element("div", element("dt", name), element("dd", value)));
    this.elements = [
      element("header", element("h1", summary.name), element("p", element("span.tag", summary.kind), this.#age)),
      this.#notices,
      element("dl.tiles", ...this.#tiles.map((tile) => tile.element)),
      this.#progress.element,
      ...this.#panels.map((panel) => panel.element),
      this.#combinations.element,
      this.#progress.rest,
      element("section.card", element("h2", "Settings"), element("dl.settings", ...settings)),
    ].filter(Boolean);
  }

  update(summary) {
    const { created, updated, reports, warnings, scheduler_warnings: told } = summary;
    setText(this.#age, `created ${ago(created)}` + (reports ? ` · last report ${ago(updated)}` : ""));
    if (summary === this.#summary) return;
    this.#summary = summary;
    const warned = JSON.stringify([warnings, told]);
    if (warned !== this.#warned) this.#notices.replaceChildren(...warnings.map(notice), ...(told.length ? [schedulerNotice(told)] : []));
    this.#warned = warned;
    tiles(summary).forEach((content, index) => this.#tiles[index].set(content));
    this.#progress.update(summary);
    this.#panels.forEach((panel, index) => panel.update(summary.parameters[index], summary));
    this.#combinations.update(summary.combinations);
  }

  destroy() {
    for (const part of [...this.#panels, this.#progress]) part.destroy();
  }
}
