// A ring round each switch that has border ports. They come and go with no new drawing.

import { byId } from "./dom.js";

const GAP = 4;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const pair of Object.entries(attributes)) node.setAttribute(...pair);
  node.append(...children);
  return node;
}

function ring(x, y, width, height) {
  const radius = height / 2 + GAP;
  const side = width - height;
  const bend = (down) => `a${radius} ${radius} 0 0 1 0 ${2 * radius * down}`;
  return shape("path", { class: "border", d: `M${x + height / 2} ${y - GAP}h${side}${bend(1)}h${-side}${bend(-1)}` });
}

const ringRound = (rect) => ring(...["x", "y", "width", "height"].map((name) => Number(rect.getAttribute(name))));

const legendEntry = () =>
  shape("svg", { width: 155, height: 28 }, ring(8, 8, 12, 12), shape("text", { x: 32, y: 18 }, "faces STP bridges"));

export function markBorders(svg, switches) {
  for (const node of svg.querySelectorAll(".switch")) {
    const mark = node.querySelector(".border");
    if (!switches.get(node.dataset.id)?.border_ports.length) mark?.remove();
    else if (!mark) node.querySelector("rect").before(ringRound(node.querySelector("rect")));
  }
  const entry = byId("legend").querySelector(".border")?.parentNode;
  if (!svg.querySelector(".border")) entry?.remove();
  else if (!entry) byId("legend").append(legendEntry());
}
