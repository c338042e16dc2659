// Which part of the picture is on show, and how large.

import { Names } from "./names.js";

const STEP = 1.4;
const FULLEST_FIT = 1.35;
const CLOSEST = 4;
const MARGIN = 22;
const FAR = 0.45; // below this scale, lines and marks are hard to make out

export class Viewport {
  #canvas;
  #names = new Names();
  #whole = null;
  #view = null; // {x, y, scale} once the user has moved away from the whole picture

  constructor(canvas) {
    this.#canvas = canvas;
    new ResizeObserver(() => this.#measure()).observe(canvas);
  }

  get scale() {
    return this.#current().scale;
  }

  get showsAll() {
    return !this.#view;
  }

  show(svg) {
    this.#canvas.replaceChildren(svg);
    svg.querySelector(".network").removeAttribute("transform");
    this.#measure();
  }

  fit() {
    this.#view = null;
    this.#measure();
  }

  zoom(steps, right = 0, down = 0) {
    this.magnify(STEP ** steps, right, down);
  }

  // `right` and `down` give the point that stays put, in pixels from the canvas's centre.
  magnify(factor, right, down) {
    if (!this.#whole) return;
    const { x, y, scale: old } = this.#current();
    const scale = Math.min(CLOSEST, old * factor);
    const shift = 1 / old - 1 / scale;
    this.#view = scale <= this.#fitted().scale ? null : { x: x + right * shift, y: y + down * shift, scale };
    this.refresh();
  }

  // Go to these parts of the picture, unless they can be seen and read already.
  reveal(nodes) {
    if (!nodes.length || !this.#whole) return;
    const boxes = nodes.map((node) => (node.querySelector("rect") ?? node).getBoundingClientRect());
    const [left, top] = ["left", "top"].map((side) => Math.min(...boxes.map((box) => box[side])));
    const [right, bottom] = ["right", "bottom"].map((side) => Math.max(...boxes.map((box) => box[side])));
    const frame = this.#canvas.getBoundingClientRect();
    const { x, y, scale: old } = this.#current();
    const isInside = left >= frame.left && right <= frame.right && top >= frame.top && bottom <= frame.bottom;
    if (isInside && old >= FAR) return;
    const fits = 0.7 * old * Math.min(frame.width / (right - left), frame.height / (bottom - top));
    const scale = Math.min(Math.max(old, 1), fits);
    this.#view = scale <= this.#fitted().scale ? null : {
      x: x + (left + right - frame.left - frame.right) / 2 / old,
      y: y + (top + bottom - frame.top - frame.bottom) / 2 / old,
      scale,
    };
    this.refresh();
  }

  #measure() {
    const network = this.#canvas.querySelector(".network");
    if (!network) return;
    this.#names.reset();
    this.#names.measure(network);
    this.#whole = network.getBBox();
    this.refresh();
  }

  #fitted() {
    const { x, y, width, height } = this.#whole;
    const scale = Math.min(
      FULLEST_FIT,
      this.#canvas.clientWidth / (width + 2 * MARGIN),
      this.#canvas.clientHeight / (height + 2 * MARGIN));
    return { x: x + width / 2, y: y + height / 2, scale };
  }

  #current() {
    return this.#view ?? this.#fitted();
  }

  // Some of the network stays in the middle of the frame.
  move(right, down) {
    if (!this.#whole) return;
    const [{ x, y, scale }, whole] = [this.#current(), this.#whole];
    const bounded = (value, low, length) => Math.min(low + length, Math.max(low, value));
    this.#view = {
      x: bounded(x + right / scale, whole.x, whole.width),
      y: bounded(y + down / scale, whole.y, whole.height),
      scale,
    };
    this.refresh();
  }

  refresh() {
    if (!this.#whole || !this.#canvas.clientHeight) return;
    const { x, y, scale } = this.#current();
    const [width, height] = [this.#canvas.clientWidth / scale, this.#canvas.clientHeight / scale];
    const box = { x: x - width / 2, y: y - height / 2, width, height };
    this.#canvas.firstElementChild.setAttribute("viewBox", Object.values(box).join(" "));
    this.#canvas.classList.toggle("far", scale < FAR);
    this.#names.arrange(box, scale);
  }
}
