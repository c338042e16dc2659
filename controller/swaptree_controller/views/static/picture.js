// The picture comes ready drawn. This styles it from the network and the selection.

import { byId, update } from "./dom.js";
import { markBorders } from "./borders.js";
import { Dragging } from "./dragging.js";
import { followGestures } from "./gestures.js";
import { findSelected, highlights } from "./network.js";
import { Viewport } from "./viewport.js";

const LAYERS = [".tree", ":is(.swap, .failed)", ":is(.related, .best, .chosen)"]; // above the spares

export class Picture {
  #dragging = new Dragging();
  viewport = new Viewport(byId("canvas"));
  #svg = null;
  #network = null;
  #isNew = false;

  constructor() {
    followGestures(byId("canvas"), this.viewport, (...drag) => {
      this.#dragging.move(...drag);
      this.#place();
      this.viewport.refresh();
    });
    byId("zoom-in").addEventListener("click", () => this.viewport.zoom(1));
    byId("zoom-out").addEventListener("click", () => this.viewport.zoom(-1));
    byId("zoom-fit").addEventListener("click", () => this.viewport.fit());
    byId("put-back").addEventListener("click", () => {
      this.#dragging.putBack();
      this.#place();
      this.viewport.fit();
    });
  }

  show(text) {
    this.#svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    this.#svg.setAttribute("aria-label", "The network. The list of links gives the same facts.");
    this.#svg.querySelector("title").remove();
    const legend = this.#svg.querySelector(".legend");
    legend.remove();
    byId("legend").replaceChildren(...[...legend.children].map((entry) => {
      const [alone, { box }] = [document.createElementNS(legend.namespaceURI, "svg"), entry.dataset];
      const [, , width, height] = box.split(" ");
      for (const pair of Object.entries({ viewBox: box, width, height })) alone.setAttribute(...pair);
      alone.append(entry);
      return alone;
    }));
    this.#isNew = true;
  }

  style(network, selection) {
    this.#network = network;
    if (!this.#svg) return;
    const thing = findSelected(network, selection);
    const { related = [], best = [], cutOff } = thing ? highlights(network, thing) : {};
    this.#svg.classList.toggle("has-selection", Boolean(thing));
    this.#styleLinks(thing, new Set(related), new Set(best));
    const hasChanged = this.#styleSwitches(thing, [...related, ...best], cutOff);
    markBorders(this.#svg, network.switches);
    if (this.#isNew) {
      this.#place();
      this.viewport.show(this.#svg);
      this.#isNew = false;
    } else if (hasChanged) {
      this.viewport.refresh();
    }
  }

  revealSelection() {
    this.viewport.reveal([...byId("canvas").querySelectorAll(".chosen, .related, .best")]);
  }

  #styleLinks(thing, related, best) {
    let hasChanged = false;
    for (const node of this.#svg.querySelectorAll(".link")) {
      const link = this.#network.links.get(node.dataset.id);
      const classes = ["link", link?.look ?? "gone"];
      if (link && link === thing) classes.push("chosen");
      if (related.has(link)) classes.push("related");
      if (related.has(link) && thing.kind === "trace") classes.push("traced");
      if (best.has(link)) classes.push("best");
      if (node.getAttribute("class") !== classes.join(" ")) {
        node.setAttribute("class", classes.join(" "));
        hasChanged = true;
      }
      if (link) update(node.querySelector("title"), [`${link.name}: ${link.role}`]);
    }
    for (const layer of hasChanged ? LAYERS : []) {
      for (const node of this.#svg.querySelectorAll(`.link${layer}`)) node.parentNode.append(node);
    }
  }

  #styleSwitches(thing, related, wouldBeCutOff) {
    const { switches, parts } = this.#network;
    const links = thing?.kind === "link" ? [...related, thing] : related;
    const ends = new Set(links.flatMap(({ a, b }) => [a.switch, b.switch]));
    const cutOff = new Set(wouldBeCutOff ?? parts.slice(1).flat());
    const chosen = { switch: thing?.id, host: thing?.switch }[thing?.kind];
    const stops = new Set(thing?.stops?.map(({ dpid }) => dpid));
    const traced = new Set([thing?.source?.dpid, thing?.destination?.dpid]);
    let hasChanged = false;
    for (const node of this.#svg.querySelectorAll(".switch")) {
      const [{ id }, before] = [node.dataset, node.classList.value];
      node.classList.toggle("troubled", !switches.has(id) || Boolean(switches.get(id).trouble));
      node.classList.toggle("no-backup", Boolean(switches.get(id)?.no_backup));
      node.classList.toggle("cut-off", cutOff.has(id));
      node.classList.toggle("chosen", id === chosen || traced.has(id) || stops.has(id));
      node.classList.toggle("stop", stops.has(id));
      node.classList.toggle("related", ends.has(id));
      hasChanged ||= node.classList.value !== before;
    }
    return hasChanged;
  }

  #place() {
    byId("put-back").hidden = !this.#dragging.isUsed;
    for (const node of this.#svg.querySelectorAll(".switch")) this.#dragging.placeSwitch(node);
    for (const node of this.#svg.querySelectorAll(".link")) {
      const link = this.#network.links.get(node.dataset.id);
      if (link) this.#dragging.placeLink(node, link);
    }
  }
}
