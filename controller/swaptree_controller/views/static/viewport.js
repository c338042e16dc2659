// Zooming and moving the picture, by wheel, drag, buttons and keys.

const STEP = 1.4;
const FULLEST_FIT = 1.35;
const CLOSEST = 4;
const MARGIN = 22;

export class Viewport {
  #canvas;
  #whole = null;
  #view = null; // {x, y, scale} once the user has moved away from the whole picture

  constructor(canvas) {
    this.#canvas = canvas;
    new ResizeObserver(() => this.#apply()).observe(canvas);
    canvas.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => this.#onPress(event));
    canvas.addEventListener("keydown", (event) => this.#onKey(event));
  }

  show(svg) {
    this.#canvas.replaceChildren(svg);
    svg.querySelector(".network").removeAttribute("transform");
    this.#whole = svg.querySelector(".network").getBBox();
    this.#apply();
  }

  fit() {
    this.#view = null;
    this.#apply();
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

  reveal(node) {
    if (!this.#view) return;
    const inner = node.getBoundingClientRect();
    const outer = this.#canvas.getBoundingClientRect();
    const right = (inner.left + inner.right - outer.left - outer.right) / 2;
    const down = (inner.top + inner.bottom - outer.top - outer.bottom) / 2;
    if (2 * Math.abs(right) > outer.width || 2 * Math.abs(down) > outer.height) this.#move(right, down);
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
  }

  #onWheel(event) {
    event.preventDefault();
    const { left, top, width, height } = this.#canvas.getBoundingClientRect();
    const steps = event.deltaMode === 0 ? -event.deltaY / 150 : -Math.sign(event.deltaY);
    this.zoom(steps, event.clientX - left - width / 2, event.clientY - top - height / 2);
  }

  #onPress(press) {
    if (press.button !== 0) return;
    const drag = new AbortController();
    const options = { signal: drag.signal };
    let last = press;
    addEventListener("pointermove", (event) => {
      const [right, down] = [last.clientX - event.clientX, last.clientY - event.clientY];
      if (event.pointerId !== press.pointerId) return;
      if (last === press && Math.hypot(right, down) < 4) return;
      this.#move(right, down);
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
