// The dashboard's trace: its form, and the answer, which is asked for again while it is on show.

import { byId, element } from "./dom.js";
import { figure } from "./figures.js";

const AGAIN_MS = 1000;
const MOST_HOPS = 100;
const LOCAL = 0xfffffffe;
const LEVELS = { delivered: "swap", flooded: "tree", unknown: "bridge", dropped: "failed", loops: "failed" };

export class Tracer {
  #query = null;
  #timer = null;
  #onAnswer;

  // `onAnswer` gets each answer, and whether it is the first to its question.
  constructor(onAnswer) {
    this.#onAnswer = onAnswer;
    const form = byId("trace");
    form.hidden = false;
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.stop();
      this.#query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value.trim()));
      this.#ask(this.#query, true);
    });
    document.addEventListener("click", ({ target }) => {
      const { end, text, vlan } = target.closest("[data-end]")?.dataset ?? {};
      if (!end) return;
      form.elements[end].value = text;
      if (end === "source") form.elements.vlan.value = vlan;
      const empty = [form.elements.source, form.elements.destination].find((input) => !input.value);
      if (empty) empty.focus();
      else form.requestSubmit();
    });
  }

  stop() {
    this.#query = null;
    clearTimeout(this.#timer);
  }

  async #ask(query, isFirst) {
    const answer = document.hidden && !isFirst ? null : await fetchTrace(query);
    if (query !== this.#query) return;
    if (answer) this.#onAnswer({ ...answer, kind: "trace", id: String(query), name: "Trace" }, isFirst);
    this.#timer = setTimeout(() => this.#ask(query, false), AGAIN_MS);
  }
}

async function fetchTrace(query) {
  try {
    const response = await fetch(`api/trace?${query}`, { signal: AbortSignal.timeout(5000), cache: "no-store" });
    // JavaScript's numbers hold fewer bits than a datapath id.
    return JSON.parse((await response.text()).replace(/"dpid":(\d+)/g, '"dpid":"$1"'));
  } catch {
    return { error: "the controller gives no answer" };
  }
}

export function traceButtons({ name, vlan }) {
  const button = (end, label) =>
    element("button", { class: "action", "data-end": end, "data-text": name, "data-vlan": vlan ?? "" }, label);
  return element("p", {}, button("source", "Trace from here"), " ", button("destination", "Trace to here"));
}

export function describeTrace(_, trace) {
  const paragraph = (look, ...words) => element("p", { class: look }, ...words);
  if (trace.error) return [paragraph("", `Cannot trace: ${trace.error}.`)];
  const facts = { From: trace.source.name, To: trace.destination.name, VLAN: String(trace.vlan ?? "untagged") };
  const hidden = trace.hops.length - MOST_HOPS;
  return [
    paragraph(`verdict ${LEVELS[trace.outcome]}`, trace.summary),
    ...trace.stops.slice(1).map(({ place, reason }) => paragraph("", `Also at ${place}: ${reason}.`)),
    element("dl", {}, ...Object.entries(facts).flatMap(([term, text]) => [element("dt", {}, term), element("dd", {}, text)])),
    ...trace.notes.map((note) => paragraph("hint", `Note: ${note}.`)),
    element("ol", {}, ...trace.hops.slice(0, MOST_HOPS).map(hopItem)),
    ...(hidden > 0 ? [paragraph("hint", `And ${figure(hidden)} more hops.`)] : []),
  ];
}

function hopItem(hop) {
  const port = (number) => (number === LOCAL ? "LOCAL" : number);
  const look = { detour: "swap", dropped: "failed", unknown: "bridge", "host port": "spare" }[hop.way] ?? "tree";
  return element("li", { value: hop.step },
    element("b", {}, hop.switch),
    ` port ${port(hop.in_port)}${hop.out_port === null ? "" : ` → ${port(hop.out_port)}`} `,
    element("span", { class: `role ${look}` }, hop.way),
    element("span", { class: "hint" }, hop.note ? ` ${hop.note}` : ""));
}
