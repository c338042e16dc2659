// Show an overview of the network, and follow the user's selection.

import { describe } from "./details.js";
import { byId, update } from "./dom.js";
import { Lists } from "./lists.js";
import { findSelected, readNetwork } from "./network.js";
import { Picture } from "./picture.js";
import { counts, sentence } from "./summary.js";
import { Tracer } from "./trace.js";

export const picture = new Picture();
const lists = new Lists();
let network = null;
let selection = null; // {kind, id}, or a whole trace
let tracer = null;

export function show(overview) {
  network = readNetwork(overview);
  render();
}

export function offerTraces() {
  tracer = new Tracer((trace, isFirst) => {
    selection = trace;
    render();
    if (isFirst) picture.revealSelection();
  });
}

function render() {
  if (!network) return;
  if (!findSelected(network, selection)) selection = null;
  const [headline, ...others] = network.findings.map(sentence);
  document.body.classList.toggle("blank", network.role === "standby" || !network.switches.size);
  update(byId("counts"), counts(network));
  update(byId("headline"), [headline]);
  update(byId("findings"), others);
  update(byId("details"), describe(network, selection));
  lists.show(network, selection);
  picture.style(network, selection);
}

function select(choice) {
  tracer?.stop();
  selection = choice;
  render();
  lists.revealSelection();
  picture.revealSelection();
}

document.addEventListener("click", ({ target }) => {
  const named = target.closest("[data-kind]");
  const drawn = target.closest("#canvas :is(.link, .switch)");
  if (named) select({ kind: named.dataset.kind, id: named.dataset.id });
  else if (drawn) select({ kind: drawn.matches(".link") ? "link" : "switch", id: drawn.dataset.id });
  else if (target.closest("#canvas")) select(null);
});

const PAN = { ArrowLeft: [-80, 0], ArrowRight: [80, 0], ArrowUp: [0, -80], ArrowDown: [0, 80] };
const STEPS = { ArrowDown: 1, ArrowUp: -1, Home: -Infinity, End: Infinity };
const ZOOM = { "+": 1, "=": 1, "-": -1 };

// What a key does, wherever the focus is. The search box keeps those that edit its text.
function actionOf({ key, shiftKey, target }) {
  const { viewport } = picture;
  if (key === "Escape") return () => select(null);
  if (target.closest("#trace")) return null;
  if (target === byId("filter")) return ["ArrowDown", "Enter"].includes(key) && (() => step(-Infinity));
  if (key === "/") return () => byId("filter").focus();
  if (key in PAN && (shiftKey || !(key in STEPS))) return () => viewport.move(...PAN[key]);
  if (key in STEPS) return () => step(STEPS[key]);
  if (key in ZOOM) return () => viewport.zoom(ZOOM[key]);
  return key === "0" && (() => viewport.fit());
}

function step(rows) {
  const next = lists.neighbour(rows);
  if (!next) return;
  select(next);
  lists.focusOn(next);
}

document.addEventListener("keydown", (event) => {
  const action = !(event.ctrlKey || event.metaKey || event.altKey) && actionOf(event);
  if (!action) return;
  if (event.key !== "Escape") event.preventDefault(); // which also empties the search box
  action();
});
