// Show an overview of the network, and follow the user's selection.

import { describe } from "./details.js";
import { byId, update } from "./dom.js";
import { Lists } from "./lists.js";
import { findSelected, readNetwork } from "./network.js";
import { Picture } from "./picture.js";
import { counts, sentence } from "./summary.js";

export const picture = new Picture();
const lists = new Lists(select);
let network = null;
let selection = null; // {kind, id}

export function show(overview) {
  network = readNetwork(overview);
  render();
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

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") select(null);
  if (event.key === "/" && event.target !== byId("filter")) {
    event.preventDefault();
    byId("filter").focus();
  }
});
