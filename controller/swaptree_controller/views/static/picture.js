// The controller draws the picture. This keeps it current, and styles it from the state.

import { trouble } from "./details.js";
import { update } from "./dom.js";
import { relatedLinks } from "./network.js";

const RETRY_AFTER_ERROR_MS = 10000;

export class Picture {
  #viewport;
  #legend;
  #svg = null;
  #shows = null;
  #notBefore = 0;
  notice = "";

  constructor(viewport, legend) {
    this.#viewport = viewport;
    this.#legend = legend;
  }

  async refresh(network, signal) {
    const names = [...network.switches.values()].map((row) => [row.dpid, row.name]);
    const outline = JSON.stringify([network.root, names.sort(), [...network.links.keys()].sort()]);
    if (outline === this.#shows) this.notice = "";
    if (outline === this.#shows || performance.now() < this.#notBefore) return;
    const response = await fetch("picture.svg", { signal });
    const text = await response.text();
    this.#shows = null;
    if (response.status === 200) {
      this.#show(text);
      // The network may have changed between the two requests.
      const drawn = [...this.#svg.querySelectorAll(".link")].map((node) => node.dataset.id);
      if (drawn.length === network.links.size && drawn.every((id) => network.links.has(id))) {
        this.#shows = outline;
      }
      this.notice = "";
    } else if (response.status === 202) {
      this.notice = "Drawing the network…";
    } else {
      this.notice = text;
      this.#notBefore = performance.now() + RETRY_AFTER_ERROR_MS;
    }
  }

  #show(text) {
    this.#svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    this.#svg.setAttribute("aria-label", "The network. The list of links gives the same facts.");
    this.#svg.querySelector("title").remove();
    const legend = this.#svg.querySelector(".legend");
    legend.setAttribute("width", legend.viewBox.baseVal.width);
    legend.setAttribute("height", legend.viewBox.baseVal.height);
    this.#legend.replaceChildren(legend);
    this.#viewport.show(this.#svg);
  }

  style(network, selection) {
    if (!this.#svg) return;
    const chosen = network.links.get(selection?.link);
    const related = new Set(selection ? relatedLinks(network, selection) : []);
    const ends = [...related, ...(chosen ? [chosen] : [])].flatMap(({ a, b }) => [a.dpid, b.dpid]);
    this.#svg.classList.toggle("has-selection", Boolean(selection));
    for (const node of this.#svg.querySelectorAll(".link")) {
      const link = network.links.get(node.dataset.id);
      if (!link) {
        node.remove();
        continue;
      }
      const classes = ["link", link.kind];
      if (link === chosen) classes.push("chosen");
      if (related.has(link)) classes.push("related");
      if (link.id === chosen?.plan?.swap) classes.push("best");
      if (node.getAttribute("class") !== classes.join(" ")) {
        node.setAttribute("class", classes.join(" "));
        if (link.kind !== "spare" || classes.length > 2) node.parentNode.append(node); // on top
      }
      update(node.querySelector("title"), [`${link.name}: ${link.role}`]);
    }
    for (const node of this.#svg.querySelectorAll(".switch")) {
      const row = network.switches.get(node.dataset.id);
      node.classList.toggle("troubled", !row || Boolean(trouble(row)));
      node.classList.toggle("chosen", node.dataset.id === selection?.switch);
      node.classList.toggle("related", ends.includes(node.dataset.id));
    }
  }

  revealSelection() {
    const node = this.#svg?.querySelector(".chosen");
    if (node) this.#viewport.reveal(node);
  }
}
