// The wheel, the mouse and fingers on the picture.
//
// One finger that moves up or down scrolls the page, by `touch-action` in the style sheet.

const SLACK = 4; // a press that moves fewer pixels is a click

export function followGestures(canvas, viewport, dragSwitch) {
  const fromCentre = (x, y) => {
    const { left, top, width, height } = canvas.getBoundingClientRect();
    return [x - left - width / 2, y - top - height / 2];
  };
  let pinch = null;

  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const steps = event.deltaMode === 0 ? -event.deltaY / 150 : -Math.sign(event.deltaY);
    viewport.zoom(steps, ...fromCentre(event.clientX, event.clientY));
  }, { passive: false });

  for (const type of ["touchstart", "touchmove", "touchend", "touchcancel"]) {
    canvas.addEventListener(type, (event) => {
      const before = pinch;
      pinch = event.touches.length === 2 ? between(...event.touches) : null;
      if (pinch && event.cancelable) event.preventDefault();
      if (!pinch || !before) return;
      viewport.magnify(pinch.gap / before.gap, ...fromCentre(before.x, before.y));
      if (!viewport.showsAll) viewport.move(before.x - pinch.x, before.y - pinch.y);
    }, { passive: false });
  }

  canvas.addEventListener("pointerdown", (press) => {
    if (press.button !== 0 || !press.isPrimary) return;
    // A swipe may start anywhere, so a finger drags only the switch that is selected.
    const isFinger = press.pointerType === "touch";
    const held = press.target.closest(isFinger ? ".switch.chosen" : ".switch");
    followDrag(press, (right, down) => {
      if (pinch) return;
      if (held) dragSwitch(held.dataset.id, right / viewport.scale, down / viewport.scale);
      else if (!isFinger || !viewport.showsAll) viewport.move(-right, -down);
    });
  });
}

const between = (one, other) => ({
  x: (one.clientX + other.clientX) / 2,
  y: (one.clientY + other.clientY) / 2,
  gap: Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1,
});

function followDrag(press, onMove) {
  const drag = new AbortController();
  const options = { signal: drag.signal };
  let last = press;
  addEventListener("pointermove", (event) => {
    const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
    if (event.pointerId !== press.pointerId) return;
    const isScroll = press.pointerType === "touch" && Math.abs(down) > Math.abs(right);
    if (last === press && (isScroll || Math.hypot(right, down) < SLACK)) return;
    onMove(right, down);
    last = event;
  }, options);
  // The click that ends a drag selects nothing.
  addEventListener("click", (event) => last === press || event.stopPropagation(), { ...options, capture: true });
  for (const end of ["pointerup", "pointercancel"]) {
    addEventListener(end, () => setTimeout(() => drag.abort()), options);
  }
}
