// The switches that the user has dragged. This browser remembers how far, for each page.

const KEY = `swaptree dragged ${location.pathname}`;
const POINT = /(-?[\d.]+),(-?[\d.]+)/g;
const ALONG = [0, 0.25, 0.5, 0.75, 1]; // where the five points of a link's path lie

export class Dragging {
  #shifts = new Map(stored());

  get isUsed() {
    return this.#shifts.size > 0;
  }

  move(id, right, down) {
    const [x, y] = this.#shifts.get(id) ?? [0, 0];
    this.#shifts.set(id, [x + right, y + down]);
    this.#store();
  }

  putBack() {
    this.#shifts.clear();
    this.#store();
  }

  placeSwitch(node) {
    const shift = this.#shifts.get(node.dataset.id);
    if (shift) node.setAttribute("transform", `translate(${shift})`);
    else node.removeAttribute("transform");
  }

  placeLink(node, link) {
    const [start, end] = [link.a, link.b].map((each) => this.#shifts.get(each.switch));
    if (!start && !end && !node.dataset.path) return;
    node.dataset.path ??= node.querySelector("path").getAttribute("d");
    let index = 0;
    const path = node.dataset.path.replace(POINT, (_, ...point) => {
      const share = ALONG[index++];
      const shift = (axis) => (1 - share) * (start?.[axis] ?? 0) + share * (end?.[axis] ?? 0);
      return [0, 1].map((axis) => Number(point[axis]) + shift(axis)).join();
    });
    for (const stroke of node.querySelectorAll("path")) stroke.setAttribute("d", path);
  }

  #store() {
    try {
      localStorage.setItem(KEY, JSON.stringify([...this.#shifts]));
    } catch {} // a browser may refuse storage, and dragging still works
  }
}

function stored() {
  try {
    return JSON.parse(localStorage.getItem(KEY));
  } catch {
    return null;
  }
}
