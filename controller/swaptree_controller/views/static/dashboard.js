// Follow the controller's state, and the user's selection.

import { describe } from "./details.js";
import { byId, update } from "./dom.js";
import { parseState, readNetwork } from "./network.js";
import { Picture } from "./picture.js";
import { showRole } from "./role.js";
import { counts, failoverRows, linkRows } from "./tables.js";
import { Viewport } from "./viewport.js";

const POLL_MS = 500;
const PATIENCE_MS = 5000;

const viewport = new Viewport(byId("canvas"));
const picture = new Picture(viewport, byId("legend"));
let network = null;
let selection = null; // {link: id} or {switch: dpid}
let lastHeard = null;

async function poll() {
  try {
    if (document.hidden && network) return;
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const response = await fetch("api/state", { signal, cache: "no-store" });
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    network = readNetwork(parseState(await response.text()));
    lastHeard = new Date();
    await picture.refresh(network, signal);
    showStatus(network.role === "standby" ? "standby" : network.status);
    showRole(network);
    render();
  } catch (error) {
    const since = lastHeard ? ` This is how it stood at ${lastHeard.toLocaleTimeString()}.` : "";
    update(byId("offline"), [`No answer from the controller (${error.message}).${since} Retrying.`]);
    showStatus("offline");
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

function showStatus(status) {
  document.title = `${status} · swaptree`;
  document.body.classList.toggle("stale", status === "offline");
  byId("offline").hidden = status !== "offline";
  byId("status").className = status;
  update(byId("status"), [status]);
}

function render() {
  if (!network) return;
  if (!network.links.has(selection?.link) && !network.switches.has(selection?.switch)) {
    selection = null;
  }
  const focused = document.activeElement;
  const panel = focused.closest("tbody, #details");
  const rows = linkRows(network, selection, byId("filter").value);
  update(byId("counts"), counts(network));
  update(byId("details"), describe(network, selection));
  update(byId("links"), rows);
  update(byId("failovers"), failoverRows(network));
  byId("no-links").hidden = rows.length > 0 || network.links.size === 0;
  byId("no-failovers").hidden = network.failovers.length > 0;
  update(byId("notice"), [network.switches.size ? picture.notice : "No switch has connected yet."]);
  picture.style(network, selection);
  // A failover reorders the rows, and the keyboard's place must follow its link.
  if (panel && !focused.isConnected) {
    (buttonOf(focused.dataset.link, panel) ?? buttonOf(selection?.link))?.focus({ preventScroll: true });
  }
}

const buttonOf = (link, panel = byId("links")) =>
  [...panel.querySelectorAll("button")].find((button) => button.dataset.link === link);

function select(choice) {
  selection = choice;
  render();
  buttonOf(selection?.link)?.scrollIntoView({ block: "nearest", container: "nearest" });
  picture.revealSelection();
}

document.addEventListener("click", ({ target }) => {
  const node = target.closest("[data-link], [data-switch], .link, .switch");
  if (!node) {
    if (target.closest("#canvas")) select(null);
  } else if (node.matches("[data-link], .link")) {
    select({ link: node.dataset.link ?? node.dataset.id });
  } else {
    select({ switch: node.dataset.switch ?? node.dataset.id });
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") select(null);
  if (event.key === "/" && event.target !== byId("filter")) {
    event.preventDefault();
    byId("filter").focus();
  }
});

byId("link-list").addEventListener("keydown", (event) => {
  const buttons = [...byId("links").querySelectorAll("button")];
  const at = buttons.indexOf(event.target);
  const inFilter = { ArrowDown: 0, Enter: 0 };
  const inList = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: buttons.length - 1 };
  const link = buttons[(at < 0 ? inFilter : inList)[event.key]]?.dataset.link;
  if (!link) return;
  event.preventDefault();
  select({ link });
  buttonOf(link).focus();
});

byId("filter").addEventListener("input", render);
byId("zoom-in").addEventListener("click", () => viewport.zoom(1));
byId("zoom-out").addEventListener("click", () => viewport.zoom(-1));
byId("zoom-fit").addEventListener("click", () => viewport.fit());
poll();
