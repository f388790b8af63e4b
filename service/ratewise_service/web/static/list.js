// The list of experiments, its search, and the picking of those to compare.

import { byId, element, setText } from "./dom.js";
import { ago, plural, secondsSince, shortCount } from "./format.js";
import { MOST_COMPARED, linkTo, linked } from "./links.js";
import { call } from "./service.js";

const PAGE = 50;
const ACTIVE_SECONDS = 30;

export class ExperimentList {
  #wanted = PAGE;
  #links = new Map();
  #picked = new Set();
  /** The experiments shown, newest first. */
  experiments = [];

  constructor(onChange) {
    byId("experiments").addEventListener("change", ({ target }) => {
      this.#picked[target.checked ? "add" : "delete"](target.value);
      this.#followPicks();
    });
    byId("unpick").addEventListener("click", () => {
      this.#picked.clear();
      this.#followPicks();
    });
    addEventListener("hashchange", () => this.#pickLinked());
    this.#pickLinked();
    byId("search").addEventListener("input", () => {
      this.#wanted = PAGE;
      onChange();
    });
    byId("more").addEventListener("click", () => {
      this.#wanted += PAGE;
      onChange();
    });
  }

  get searching() {
    return byId("search").value !== "";
  }

  async refresh() {
    const nameContains = byId("search").value;
    const experiments = [];
    let pageToken;
    do {
      const pageSize = this.#wanted - experiments.length;
      const page = await call("ListExperiments", { nameContains, pageSize, pageToken });
      experiments.push(...(page.experiments ?? []));
      setText(byId("version"), page.version);
      pageToken = page.nextPageToken;
    } while (pageToken && experiments.length < this.#wanted);

    this.experiments = experiments;
    this.#render();
    this.#showPicks();
    byId("more").hidden = !pageToken;
    byId("no-match").hidden = experiments.length > 0 || !nameContains;
    setText(byId("no-match"), `No name contains “${nameContains}”.`);
  }

  select(selected) {
    for (const [name, link] of this.#links) link.ariaCurrent = name === selected ? "page" : null;
  }

  /** A comparison that is open follows the boxes. */
  #followPicks() {
    if (linked().length > 1) location.replace(linkTo([...this.#picked]));
    this.#showPicks();
  }

  #pickLinked() {
    if (linked().length > 1) this.#picked = new Set(linked());
    this.#showPicks();
  }

  #showPicks() {
    const { size } = this.#picked;
    for (const [name, link] of this.#links) {
      const checked = this.#picked.has(name);
      Object.assign(link.nextSibling, { checked, disabled: !checked && size >= MOST_COMPARED });
    }
    const compare = byId("compare");
    byId("picks").hidden = !size;
    setText(compare, size > 1 ? `Compare these ${size}` : "Tick one more");
    if (size > 1) compare.href = linkTo([...this.#picked]);
    else compare.removeAttribute("href");
  }

  /** Links are kept from one refresh to the next, so that focus and a click under way survive. */
  #render() {
    const before = this.#links;
    this.#links = new Map(this.experiments.map(({ name }) => [name, before.get(name) ?? newLink(name)]));
    const items = [...this.#links.values()].map((link) => link.parentElement);
    const list = byId("experiments");
    if (items.length !== list.children.length || items.some((item, index) => item !== list.children[index])) {
      list.replaceChildren(...items);
    }
    for (const { name, outcomes = 0, updateTime } of this.experiments) {
      const link = this.#links.get(name);
      link.classList.toggle("active", outcomes > 0 && secondsSince(updateTime) < ACTIVE_SECONDS);
      setText(link.lastChild, `${plural(Number(outcomes), "outcome", shortCount)} · ${ago(updateTime)}`);
    }
  }
}

function newLink(name) {
  const link = element("a", element("bdi", name), element("small"));
  link.href = linkTo([name]);
  link.title = name;
  const box = Object.assign(element("input"), { type: "checkbox", value: name, title: "Compare", ariaLabel: `Compare ${name}` });
  element("li", link, box);
  return link;
}
