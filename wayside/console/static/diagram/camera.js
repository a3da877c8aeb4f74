// What part of the yard is in view. A yard is some fifteen times longer than wide, so it is stretched across; the
// stretch eases off as one zooms in, until the plan is true to scale.

const MOST_STRETCH = 12;
const ENOUGH_ACROSS = 6;
const CLOSE_SCALE = 1.5;
const SCALES = [0.03, 20];
const MARGIN_PX = { along: 24, across: 16 };
const DRAG_PX = 4;
const EDGE_PX = 12;
const FINEST_PX = 4;

export const round = (value) => Math.round(value * 10) / 10;

export class Camera {
  width = 0;
  height = 0;
  /** Replaced on each change. `sx` and `sy` are pixels a metre. */
  view = { x: 0, y: 0, sx: 1, sy: 1, stretch: 1 };
  /** The bounds that it was fitted to, until it is moved by hand. */
  fitted = null;

  resize(width, height) {
    Object.assign(this, { width, height });
    if (this.fitted) this.fit(this.fitted);
    else this.view = { ...this.view };
  }

  fit(bounds) {
    const [left, top, right, bottom] = (this.fitted = bounds);
    const across = Math.max(this.height - 2 * MARGIN_PX.across, 1) / Math.max(bottom - top, 10);
    const sx = Math.min(Math.max(this.width - 2 * MARGIN_PX.along, 1) / Math.max(right - left, 50), across);
    const stretch = Math.min(across / sx, MOST_STRETCH);
    this.#set((left + right) / 2, (top + bottom) / 2, sx, stretch);
  }

  #set(x, y, sx, stretch) {
    this.view = { x, y, sx, stretch, sy: Math.max(sx, Math.min(sx * stretch, ENOUGH_ACROSS)) };
  }

  centre([x, y], sx = this.view.sx) {
    this.fitted = null;
    this.#set(x, y, sx, this.view.stretch);
  }

  /** Near enough to read every name. */
  closeUp([x, y]) {
    this.fitted = null;
    this.#set(x, y, Math.max(this.view.sx, CLOSE_SCALE), MOST_STRETCH);
  }

  pan(dxPx, dyPx) {
    this.centre([this.view.x - dxPx / this.view.sx, this.view.y - dyPx / this.view.sy]);
  }

  zoom(factor, at = [this.width / 2, this.height / 2]) {
    const { x, y, sx, sy } = this.view;
    const held = [x + (at[0] - this.width / 2) / sx, y + (at[1] - this.height / 2) / sy];
    this.centre([x, y], Math.min(Math.max(sx * factor, SCALES[0]), SCALES[1]));
    const moved = this.screen(held);
    this.pan(at[0] - moved[0], at[1] - moved[1]);
  }

  screen([x, y]) {
    return [(x - this.view.x) * this.view.sx + this.width / 2, (y - this.view.y) * this.view.sy + this.height / 2];
  }

  sees([x, y], marginPx = 20) {
    return x > -marginPx && y > -marginPx && x < this.width + marginPx && y < this.height + marginPx;
  }

  /** Lines in metres as path data in pixels, without what is out of sight or too small to see. */
  path(lines) {
    const { width, height, view: { sx, sy } } = this;
    const [left, top] = this.screen([0, 0]);
    let data = "";
    for (const points of lines) {
      let [x0, y0, side0, isDown] = [0, 0, 0, false];
      for (let index = 0; index < points.length; index++) {
        const [x, y] = [left + points[index][0] * sx, top + points[index][1] * sy];
        const side = (x < -EDGE_PX) | ((x > width + EDGE_PX) << 1) | ((y < -EDGE_PX) << 2) | ((y > height + EDGE_PX) << 3);
        if (index && index < points.length - 1 && Math.abs(x - x0) + Math.abs(y - y0) < FINEST_PX) continue;
        const isSeen = index > 0 && !(side & side0);
        if (isSeen) data += `${isDown ? "" : `M${round(x0)} ${round(y0)}`}L${round(x)} ${round(y)}`;
        [x0, y0, side0, isDown] = [x, y, side, isSeen];
      }
    }
    return data;
  }

  /** The CSS transform that makes a picture drawn for another camera look as if drawn for this one. */
  from(other) {
    const [kx, ky] = [this.view.sx / other.view.sx, this.view.sy / other.view.sy];
    const [[x, y], [x0, y0]] = [this.screen([0, 0]), other.screen([0, 0])];
    return `matrix(${kx}, 0, 0, ${ky}, ${x - kx * x0}, ${y - ky * y0})`;
  }
}

const KEYS = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };

/** Wheel, drag, pinch and keys. `moved` follows each change, and `tapped` a press that was no drag. */
export function steer(node, camera, { moved, tapped, resized }) {
  const pointers = new Map();
  let draggedPx = 0;
  const place = (event) => {
    const box = node.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  new ResizeObserver(() => {
    camera.resize(node.clientWidth, node.clientHeight);
    resized();
  }).observe(node);
  node.addEventListener("wheel", (event) => {
    event.preventDefault();
    camera.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.0015)), place(event));
    moved();
  }, { passive: false });
  node.addEventListener("pointerdown", (event) => {
    draggedPx = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, place(event));
    node.setPointerCapture(event.pointerId);
  });
  node.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), place(event)];
    if (!before) return;
    pointers.set(event.pointerId, now);
    const other = [...pointers.values()].find((point) => point !== now);
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    draggedPx += apart(before, now);
    if (draggedPx <= DRAG_PX) return;
    if (other) camera.zoom(apart(now, other) / (apart(before, other) || 1), other);
    else camera.pan(now[0] - before[0], now[1] - before[1]);
    moved();
  });
  node.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && draggedPx <= DRAG_PX) tapped(place(event));
  });
  node.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  node.addEventListener("keydown", (event) => {
    if (KEYS[event.key]) camera.pan(...KEYS[event.key]);
    else if (["+", "=", "-"].includes(event.key) && !event.ctrlKey) camera.zoom(event.key === "-" ? 1 / 1.4 : 1.4);
    else return;
    event.preventDefault();
    moved();
  });
}
