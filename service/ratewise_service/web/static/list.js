// The list of experiments, and its search.

import { byId, element, setText } from "./dom.js";
import { ago, plural, secondsSince, shortCount } from "./format.js";
import { call } from "./service.js";

const PAGE = 50;
const ACTIVE_SECONDS = 30;

export class ExperimentList {
  #wanted = PAGE;
  #links = new Map();
  /** The experiments shown, newest first. */
  experiments = [];

  constructor(onChange) {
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
      pageToken = page.nextPageToken;
    } while (pageToken && experiments.length < this.#wanted);

    this.experiments = experiments;
    this.#render();
    byId("more").hidden = !pageToken;
    byId("no-match").hidden = experiments.length > 0 || !nameContains;
    setText(byId("no-match"), `No name contains “${nameContains}”.`);
  }

  select(selected) {
    for (const [name, link] of this.#links) link.ariaCurrent = name === selected ? "page" : null;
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
  link.href = `#${new URLSearchParams({ experiment: name })}`;
  link.title = name;
  element("li", link);
  return link;
}
