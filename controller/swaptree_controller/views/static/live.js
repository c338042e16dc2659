// The dashboard: follow a running controller.

import { byId, update } from "./dom.js";
import { offerTraces, picture, show } from "./page.js";
import { showRole } from "./role.js";

const POLL_MS = 500;
const HIDDEN_POLL_MS = 3000; // a tab in the background shows only its title
const TIMEOUT_MS = 5000;
const RETRY_PICTURE_MS = 10000;

let lastHeard = null;
let drawn = null; // the tag of the picture on show
let drawAgainAt = 0;
let asked = -Infinity;

async function poll() {
  if (!document.hidden || performance.now() - asked >= HIDDEN_POLL_MS) await refresh().catch(reportError);
  setTimeout(poll, POLL_MS);
}

async function refresh() {
  asked = performance.now();
  const options = { signal: AbortSignal.timeout(TIMEOUT_MS), cache: "no-store" };
  const response = await fetch("overview.json", options).catch(() => null);
  const overview = response?.ok && await response.json().catch(() => null);
  if (!overview) {
    const since = lastHeard ? ` This is how it stood at ${lastHeard.toLocaleTimeString()}.` : "";
    update(byId("offline"), [`No answer from the controller.${since} Trying again.`]);
    showStatus("offline");
    return;
  }
  lastHeard = new Date();
  if (overview.picture === drawn) notice(overview.picture_note);
  else if (performance.now() >= drawAgainAt) await fetchPicture(options);
  showStatus(statusOf(overview));
  showRole(overview);
  show(overview);
}

function statusOf({ role, is_old: isOld, parts, status }) {
  if (role === "standby") return "standby";
  if (isOld) return "disconnected";
  return parts.length ? "split" : status;
}

const notice = (text) => update(byId("notice"), [text]);

async function fetchPicture(options) {
  const response = await fetch("picture.svg", options).catch(() => null);
  const text = await response?.text().catch(() => undefined);
  if (text === undefined) return; // the next poll asks again
  if (response.status === 200) {
    picture.show(text);
    drawn = response.headers.get("X-Picture");
    notice("");
  } else if (response.status === 202) {
    notice("Drawing the network…");
  } else {
    notice(text);
    drawAgainAt = performance.now() + RETRY_PICTURE_MS;
  }
}

function showStatus(status) {
  document.title = `${status} · swaptree`;
  document.body.classList.toggle("stale", status === "offline");
  document.body.classList.toggle("old", status === "disconnected");
  byId("offline").hidden = status !== "offline";
  byId("status").className = status;
  update(byId("status"), [status]);
}

offerTraces();
poll();
