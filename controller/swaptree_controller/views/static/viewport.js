// Zooming and moving the picture, by wheel, drag, buttons and keys.

const STEP = 1.4;
const FULLEST_FIT = 1.35;
const CLOSEST = 4;
const MARGIN = 22;
const LEGIBLE = 0.45; // below this scale, names cannot be read

export class Viewport {
  #canvas;
  #dragSwitch;
  #whole = null;
  #view = null; // {x, y, scale} once the user has moved away from the whole picture

  constructor(canvas, dragSwitch) {
    this.#canvas = canvas;
    this.#dragSwitch = dragSwitch;
    new ResizeObserver(() => this.#measure()).observe(canvas);
    canvas.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => this.#onPress(event));
    canvas.addEventListener("keydown", (event) => this.#onKey(event));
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

  // `right` and `down` give the point that stays put, in pixels from the canvas's centre.
  zoom(steps, right = 0, down = 0) {
    if (!this.#whole) return;
    const { x, y, scale: old } = this.#current();
    const scale = Math.min(CLOSEST, old * STEP ** steps);
    const shift = 1 / old - 1 / scale;
    this.#view = scale <= this.#fitted().scale ? null : { x: x + right * shift, y: y + down * shift, scale };
    this.#apply();
  }

  // Go to these parts of the picture, unless they can be seen and read already.
  reveal(nodes) {
    if (!nodes.length || !this.#whole) return;
    const boxes = nodes.map((node) => node.getBoundingClientRect());
    const [left, top] = ["left", "top"].map((side) => Math.min(...boxes.map((box) => box[side])));
    const [right, bottom] = ["right", "bottom"].map((side) => Math.max(...boxes.map((box) => box[side])));
    const frame = this.#canvas.getBoundingClientRect();
    const { x, y, scale: old } = this.#current();
    const isInside = left >= frame.left && right <= frame.right && top >= frame.top && bottom <= frame.bottom;
    if (isInside && old >= LEGIBLE) return;
    const fits = 0.85 * old * Math.min(frame.width / (right - left), frame.height / (bottom - top));
    const scale = Math.min(Math.max(old, 1), fits);
    this.#view = scale <= this.#fitted().scale ? null : {
      x: x + (left + right - frame.left - frame.right) / 2 / old,
      y: y + (top + bottom - frame.top - frame.bottom) / 2 / old,
      scale,
    };
    this.#apply();
  }

  #measure() {
    this.#whole = this.#canvas.querySelector(".network")?.getBBox();
    this.#apply();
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

  #move(right, down) {
    if (!this.#whole) return;
    const { x, y, scale } = this.#current();
    this.#view = { x: x + right / scale, y: y + down / scale, scale };
    this.#apply();
  }

  #apply() {
    if (!this.#whole || !this.#canvas.clientHeight) return;
    const { x, y, scale } = this.#current();
    const [width, height] = [this.#canvas.clientWidth / scale, this.#canvas.clientHeight / scale];
    const box = [x - width / 2, y - height / 2, width, height];
    this.#canvas.firstElementChild.setAttribute("viewBox", box.join(" "));
    this.#canvas.classList.toggle("far", scale < LEGIBLE);
  }

  #onWheel(event) {
    event.preventDefault();
    const { left, top, width, height } = this.#canvas.getBoundingClientRect();
    const steps = event.deltaMode === 0 ? -event.deltaY / 150 : -Math.sign(event.deltaY);
    this.zoom(steps, event.clientX - left - width / 2, event.clientY - top - height / 2);
  }

  #onPress(press) {
    if (press.button !== 0) return;
    const held = press.target.closest(".switch");
    const drag = new AbortController();
    const options = { signal: drag.signal };
    let last = press;
    addEventListener("pointermove", (event) => {
      const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
      if (event.pointerId !== press.pointerId) return;
      if (last === press && Math.hypot(right, down) < 4) return;
      const { scale } = this.#current();
      if (held) this.#dragSwitch(held.dataset.id, right / scale, down / scale);
      else this.#move(-right, -down);
      last = event;
    }, options);
    // The click that ends a drag selects nothing.
    addEventListener("click", (event) => last === press || event.stopPropagation(),
      { ...options, capture: true });
    for (const end of ["pointerup", "pointercancel"]) {
      addEventListener(end, () => setTimeout(() => drag.abort()), options);
    }
  }

  #onKey(event) {
    const action = {
      "+": () => this.zoom(1),
      "=": () => this.zoom(1),
      "-": () => this.zoom(-1),
      0: () => this.fit(),
      ArrowLeft: () => this.#move(-80, 0),
      ArrowRight: () => this.#move(80, 0),
      ArrowUp: () => this.#move(0, -80),
      ArrowDown: () => this.#move(0, 80),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}
