// One experiment: its counts, warnings, charts and settings.

import { Chart } from "./chart.js";
import { CombinationsPanel } from "./combinations.js";
import { element, setText } from "./dom.js";
import { ago, count, number, percent, plural } from "./format.js";
import { ChoicePanel, RangePanel, drawOverRounds } from "./parameters.js";
import * as scales from "./scales.js";

export function notice({ problem, advice }) {
  const parts = advice.split(/`(\w+)`/).map((text, index) => (index % 2 ? element("code", text) : text));
  const made = element("div.notice", element("strong", problem), element("p", ...parts));
  made.setAttribute("role", "alert");
  return made;
}

class Tile {
  #value = element("dd.value");
  #detail = element("dd.detail");

  constructor(title) {
    this.element = element("div.card", element("dt", title), this.#value, this.#detail);
  }

  set(value, detail) {
    setText(this.#value, value);
    setText(this.#detail, detail);
  }
}

export class ExperimentView {
  #summary;
  #panels;
  #combinations = new CombinationsPanel();
  #age = element("span");
  #notices = element("div.notices");
  #tiles = ["Outcomes", "Rounds", "Improving", "Failed"].map((title) => new Tile(title));
  #best = new Chart("Best reward", { overRounds: true, series: [{ colour: "reward" }] });
  #improving = new Chart("Improving outcomes", {
    overRounds: true,
    series: [{ colour: "good", fill: "good-wash" }, { colour: "bad" }],
  });

  constructor(summary, identity) {
    this.identity = identity;
    this.#panels = summary.parameters.map((each) => new (each.labels ? ChoicePanel : RangePanel)(each));
    const settings = summary.settings.map(([name, value]) => element("div", element("dt", name), element("dd", value)));
    this.elements = [
      element("header", element("h1", summary.name), element("p", element("span.tag", summary.kind), this.#age)),
      this.#notices,
      element("dl.tiles", ...this.#tiles.map((tile) => tile.element)),
      this.#combinations.element,
      ...this.#panels.map((panel) => panel.element),
      element("section.card", element("div.charts", this.#best.element, this.#improving.element)),
      element("section.card", element("h2", "Settings"), element("dl.settings", ...settings)),
    ];
  }

  get outcomes() {
    return this.#summary.outcomes;
  }

  update(summary) {
    if (JSON.stringify(summary.warnings) !== JSON.stringify(this.#summary?.warnings)) {
      this.#notices.replaceChildren(...summary.warnings.map(notice));
    }
    this.#summary = summary;
    this.tick();
    this.#fillTiles();
    this.#panels.forEach((panel, index) => panel.update(summary.parameters[index], summary.history));
    this.#combinations.update(summary.combinations);
    this.#drawRewards();
  }

  /** Bring up to date what changes with time alone. */
  tick() {
    const { created, updated, outcomes } = this.#summary;
    setText(this.#age, `created ${ago(created)}` + (outcomes ? ` · last report ${ago(updated)}` : ""));
  }

  destroy() {
    for (const part of [...this.#panels, this.#best, this.#improving]) part.destroy();
  }

  #fillTiles() {
    const { outcomes, reports, failed, budget, round_size: roundSize, recent } = this.#summary;
    const spent = budget ? `${percent(outcomes / budget)} of the budget` : `in ${plural(reports, "report")}`;
    const [outcomesTile, roundsTile, improvingTile, failedTile] = this.#tiles;
    outcomesTile.set(count(outcomes), spent);
    roundsTile.set(count(Math.floor(outcomes / roundSize)), `of ${plural(roundSize, "outcome")} each`);
    improvingTile.set(percent(recent.improving), outcomes ? `of the last ${count(recent.outcomes)}` : "");
    failedTile.set(count(failed), outcomes ? `${percent(failed / outcomes)} of all outcomes` : "");
  }

  #drawRewards() {
    const { history, failed } = this.#summary;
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
