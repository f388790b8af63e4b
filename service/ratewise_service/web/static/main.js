// Decides what is shown, and keeps it fresh.

import { ComparisonView } from "./comparison.js";
import { byId, element, setText } from "./dom.js";
import { ExperimentView, notice } from "./experiment.js";
import { MOST_COMPARED, linked } from "./links.js";
import { ExperimentList } from "./list.js";
import * as service from "./service.js";

const SHORTEST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 10_000;
// The pause is this many times the wait for the last refresh: a busy service is asked less often.
const RESTRAINT = 25;
// Refusals that concern one experiment, and not the service.
const UNREADABLE = ["NOT_FOUND", "DATA_LOSS", "INVALID_ARGUMENT", "INTERNAL"];

const list = new ExperimentList(refreshNow);
let view = null;
let layout = null;
let summaries = new Map();
let fallback = null;
let timer = null;
let running = false;
let again = false;

/** Refresh as soon as the refresh under way, if any, has ended. */
async function refreshNow() {
  clearTimeout(timer);
  again = running;
  if (running) return;
  running = true;
  const start = performance.now();
  try {
    await refresh();
    showConnection("live", "Live");
  } catch (error) {
    if (!(error instanceof service.ServiceError)) throw error;
    if (error.code === "UNAUTHENTICATED") return askForToken();
    showConnection("lost", `Retrying: ${error.message}`);
  } finally {
    running = false;
  }
  const pause = Math.min(Math.max(RESTRAINT * (performance.now() - start), SHORTEST_PAUSE_MS), LONGEST_PAUSE_MS);
  if (again || !document.hidden) timer = setTimeout(refreshNow, again ? 0 : pause);
}

async function refresh() {
  await list.refresh();
  byId("sign-in").hidden = true;
  byId("page").hidden = false;
  fallback ??= list.experiments[0]?.name;
  const names = linked().length || !fallback ? linked() : [fallback];
  const [name] = names.length === 1 ? names : [];
  byId("page").classList.toggle("linked", linked().length > 0);
  byId("welcome").hidden = names.length > 0 || list.searching;
  list.select(name);
  document.title = names.length ? `${name ?? "Comparison"} · Ratewise` : "Ratewise";
  if (names.length > MOST_COMPARED) {
    return replaceView(null, notice({ problem: "Too many experiments to compare", advice: `Untick all but ${MOST_COMPARED}.` }));
  }
  const runs = await Promise.all(names.map(read));
  summaries = new Map(runs.map((run) => [run.name, run]));
  if (runs.length > 1) return show(ComparisonView, runs);
  if (!runs.length) return replaceView(null);
  const [{ error }] = runs;
  if (!error) return show(ExperimentView, runs[0]);
  replaceView(null, element("h1", name), notice({ problem: "This experiment cannot be shown", advice: error.message }));
  if (!linked().length && error.code === "NOT_FOUND") fallback = null;
}

/** An experiment's summary, which is the same object while nothing changes, or else {name, error}. */
async function read(name) {
  try {
    const { createTime, reports = 0 } =
      list.experiments.find((each) => each.name === name) ??
      (await service.call("GetExperiment", { experiment: name })).experiment;
    const held = summaries.get(name);
    return held?.created === createTime && held.reports === Number(reports) ? held : await service.summary(name);
  } catch (error) {
    if (!UNREADABLE.includes(error.code)) throw error;
    return { name, error };
  }
}

/** Update the view, after building it anew if it needs other parts. */
function show(View, content) {
  const wanted = JSON.stringify([View.name, View.layout(content)]);
  if (!view || layout !== wanted) {
    const next = new View(content);
    replaceView(next, ...next.elements);
    layout = wanted;
  }
  view.update(content);
}

function replaceView(next, ...elements) {
  view?.destroy();
  view = next;
  byId("experiment").replaceChildren(...elements);
}

function showConnection(state, text) {
  byId("connection").className = state;
  setText(byId("connection"), text);
}

function askForToken() {
  byId("rejected").hidden = !service.hasToken();
  service.forgetToken();
  showConnection("", "");
  byId("page").hidden = true;
  byId("sign-in").hidden = false;
  byId("token").focus();
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  service.keepToken(byId("token").value.trim());
  byId("token").value = "";
  refreshNow();
});
addEventListener("hashchange", () => {
  scrollTo(0, 0);
  refreshNow();
});
document.addEventListener("visibilitychange", () => document.hidden || refreshNow());
// A canvas keeps the colours that it was drawn in.
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  replaceView(null);
  refreshNow();
});
refreshNow();
