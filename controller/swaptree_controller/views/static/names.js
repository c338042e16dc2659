// When the picture is small, names keep a size that can be read. As on a map, those that find
// no room are left out until the user zooms in.

const SMALLEST = 0.87; // of the picture's own 12 px
const URGENT = [".chosen", ".troubled", ".cut-off", ".related"];
const CROWD = 300; // with more switches in view, only the urgent ones are named
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];

// A box is its centre and half its size, in the picture's units.
const boxOf = ({ x, y, width, height }) => ({ x: x + width / 2, y: y + height / 2, w: width / 2, h: height / 2 });
const overlap = (a, b) => Math.abs(a.x - b.x) < a.w + b.w && Math.abs(a.y - b.y) < a.h + b.h;
const within = (a, b) => Math.abs(a.x - b.x) + a.w <= b.w && Math.abs(a.y - b.y) + a.h <= b.h;

export class Names {
  #switches = [];

  // `svg` must be on show, and as it was drawn.
  measure(svg) {
    this.#switches = [...svg.querySelectorAll(".switch")].map((node) => {
      const [rect, text] = ["rect", "text"].map((tag) => node.querySelector(tag));
      const isInside = node.matches(".named-inside");
      const parts = isInside ? [rect, text] : [text];
      return { node, parts, isInside, mark: boxOf(rect.getBBox()), name: boxOf(parts[0].getBBox()) };
    });
  }

  reset() {
    for (const row of this.#switches) this.#put(row, null, false);
  }

  arrange(viewBox, scale) {
    if (scale >= SMALLEST) return this.reset();
    const [frame, growth] = [boxOf(viewBox), SMALLEST / scale];
    const rows = this.#switches.map((row) => {
      const { e: right, f: down } = row.node.transform.baseVal[0]?.matrix ?? { e: 0, f: 0 }; // if dragged
      const urgency = URGENT.findIndex((look) => row.node.matches(look));
      return { ...row, at: { ...row.mark, x: row.mark.x + right, y: row.mark.y + down }, urgency };
    });
    const seen = rows.filter(({ at }) => overlap(at, frame));
    const urgent = seen.filter(({ urgency }) => urgency >= 0).sort((a, b) => a.urgency - b.urgency);
    const others = seen.length > CROWD ? [] : seen.filter(({ urgency }) => urgency < 0);
    const placed = new Map();
    for (const row of [...urgent.slice(0, CROWD), ...others]) {
      const taken = [...placed.values()];
      const free = places(row, growth).filter((box) => within(box, frame) && !taken.some((each) => overlap(box, each)));
      const clear = free.find((box) => !seen.some((each) => each !== row && overlap(box, each.at)));
      const box = clear ?? (row.urgency >= 0 || row.isInside ? free[0] : null);
      if (box) placed.set(row, box);
    }
    for (const row of rows) {
      const box = placed.get(row);
      const shift = (axis) => box[axis] - row.at[axis] + row.mark[axis] - growth * row.name[axis];
      this.#put(row, box && `translate(${shift("x")} ${shift("y")}) scale(${growth})`, !box);
    }
  }

  #put({ node, parts }, transform, isLeftOut) {
    node.classList.toggle("unnamed", isLeftOut);
    for (const part of parts) {
      if (transform) part.setAttribute("transform", transform);
      else part.removeAttribute("transform");
    }
  }
}

// Where an enlarged name may stand, on the side where it was drawn first.
function places({ at, mark, name, isInside }, growth) {
  const [w, h] = [name.w * growth, name.h * growth];
  if (isInside) return [{ ...at, w, h }];
  const drawn = ["x", "y"].map((axis) => Math.sign(Math.trunc((name[axis] - mark[axis]) / 4)));
  const gap = mark.w + 2 * growth;
  return [drawn, ...SIDES].map(([right, down]) => ({ x: at.x + right * (gap + w), y: at.y + down * (mark.h + h), w, h }));
}
