// Decides what is shown, and keeps it fresh.

import { byId, element, setText } from "./dom.js";
import { ExperimentView, notice } from "./experiment.js";
import { ExperimentList } from "./list.js";
import * as service from "./service.js";

const SHORTEST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 10_000;
// The pause is this many times the wait for the last refresh: a busy service is asked less often.
const RESTRAINT = 25;

const list = new ExperimentList(refreshNow);
let view = null;
let fallback = null;
let timer = null;
let running = false;
let again = false;

const linked = () => new URLSearchParams(location.hash.slice(1)).get("experiment");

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
  const name = linked() ?? fallback;
  byId("page").classList.toggle("linked", linked() !== null);
  byId("welcome").hidden = Boolean(name) || list.searching;
  list.select(name);
  document.title = name ? `${name} · Ratewise` : "Ratewise";
  try {
    if (name) await show(name);
    else replaceView(null);
  } catch (error) {
    if (!["NOT_FOUND", "DATA_LOSS", "INVALID_ARGUMENT", "INTERNAL"].includes(error.code)) throw error;
    replaceView(null, element("h1", name), notice({ problem: "This experiment cannot be shown", advice: error.message }));
    if (linked() === null && error.code === "NOT_FOUND") fallback = null;
  }
}

async function show(name) {
  const experiment =
    list.experiments.find((each) => each.name === name) ??
    (await service.call("GetExperiment", { experiment: name })).experiment;
  // A name that was deleted and used again is another experiment, with settings of its own.
  const identity = `${experiment.createTime} ${name}`;
  if (view?.identity === identity && view.outcomes === Number(experiment.outcomes ?? 0)) return view.tick();
  const summary = await service.summary(name);
  if (view?.identity !== identity) {
    const next = new ExperimentView(summary, identity);
    replaceView(next, ...next.elements);
  }
  view.update(summary);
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
