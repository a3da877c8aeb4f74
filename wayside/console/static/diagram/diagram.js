// The live track diagram: two layers, so that moving trains do not make the browser paint the whole yard again.

import { h, remembered } from "../../pages/dom.js";
import { changing, redraw } from "../../pages/state.js";
import { language, metres, t } from "../../pages/words.js";
import { Camera, steer } from "./camera.js";
import { Geometry, boundsOf } from "./geometry.js";
import { Lines } from "./lines.js";
import { Symbols } from "./symbols.js";

const REACH_PX = 11;
const SETTLE_MS = 90;
const REDRAW_MS = 400;

export class Diagram {
  camera = new Camera();
  /** The address of the locomotive that is kept in the middle. */
  following = null;
  #view = null;
  /** What the picture is drawn for. During a gesture it lags, and the browser just shifts and scales the picture. */
  #lens = new Camera();
  #movedAtMs = 0;
  #focusedAtMs = 0;

  /** `picked` gets {type, id} for what was pressed, or null. */
  constructor(plan, picked = () => {}) {
    this.geometry = new Geometry(plan);
    this.lines = new Lines(this.geometry, this.#lens);
    this.symbols = new Symbols(this.geometry, this.#lens);
    this.areas = areasOf(this.geometry);
    this.camera.fitted = this.areas[0].bounds;
    this.picked = picked;
  }

  #fieldLines = remembered(() => h("g", this.lines.field(this.#view)));
  #fieldSymbols = remembered(() => h("g", this.symbols.field(this.#view)));

  draw(view, { selected = null, extra = null, tools = null } = {}) {
    const { camera } = this;
    this.#view = view;
    const position = view.locomotives.find((each) => each.address === this.following)?.position;
    if (position) this.#keepInView(this.geometry.point(position.element, position.offset_m));
    this.#focus();
    const [{ hump }, lens] = [view, this.#lens];
    const style = `transform: ${lens.view === camera.view ? "none" : camera.from(lens)}`;
    const field = JSON.stringify([view.switches, view.occupied, view.routes, view.closed, hump?.retarder_steps]);
    const shut = hump?.tracks.map(({ fence, closed }) => fence ?? closed);
    const named = JSON.stringify([view.signals, view.trailed, view.speed_limits_kmh, view.trains, shut, hump?.switches]);
    const mount = (node) => steer(node, camera, {
      moved: changing(() => ([this.following, this.#movedAtMs] = [null, performance.now()])),
      tapped: changing((place) => this.picked(this.#thingAt(place))),
      resized: redraw,
    });
    return h("section.panel.diagram", { key: "diagram", "aria-label": t("Track diagram") },
      h(".panel-head", this.#areaButtons(), tools, legend(language), this.#scale()),
      h(".sheet",
        h(".plan", { key: this, tabindex: 0, role: "img", "aria-label": t("Track diagram"), onmount: mount },
          h("svg", { style }, this.#highlight(selected), this.#fieldLines(field, lens.view)),
          h("svg", { style },
            this.lines.traffic(view),
            this.#fieldSymbols(field, named, lens.view, language),
            this.symbols.traffic(view, this.lines),
            this.#ring(selected))),
        h("small.credit", this.geometry.plan.credit),
        extra));
  }

  #focus() {
    const nowMs = performance.now();
    if (nowMs - this.#movedAtMs < SETTLE_MS && nowMs - this.#focusedAtMs < REDRAW_MS) return;
    const { width, height, view } = this.camera;
    Object.assign(this.#lens, { width, height, view });
    this.#focusedAtMs = nowMs;
  }

  #keepInView(point) {
    const [x, y] = this.camera.screen(point);
    const { width, height } = this.camera;
    if (Math.abs(x - width / 2) > width / 4 || Math.abs(y - height / 2) > height / 3) this.camera.centre(point);
  }

  show(thing) {
    const point = this.#pointOf(thing) ?? this.geometry.along(this.#spansOf(thing) ?? [[]], 30);
    this.following = thing.type === "locomotive" ? thing.id : null;
    this.camera.closeUp(point);
  }

  #areaButtons() {
    const { camera } = this;
    const zoom = (sign, words, factor) =>
      h("button", { "aria-label": words, onclick: changing(() => camera.zoom(factor)) }, sign);
    const fit = (bounds) => changing(() => {
      this.following = null;
      camera.fit(bounds);
    });
    return [
      h(".choice", this.areas.map(({ name, bounds }) =>
        h("button", { "aria-pressed": camera.fitted === bounds, onclick: fit(bounds) }, name()))),
      h(".choice.zoom", zoom("−", t("Zoom out"), 1 / 1.5), zoom("+", t("Zoom in"), 1.5)),
    ];
  }

  #scale() {
    const { sx } = this.camera.view;
    const lengthM = [2000, 1000, 500, 200, 100, 50, 20, 10].find((each) => each * sx <= 70) ?? 2;
    return h(".scale", metres(lengthM),
      h("svg", { width: 72, height: 8 }, h("path", { d: `M1 0v7h${(lengthM * sx).toFixed(1)}v-7` })));
  }

  #pointOf({ type, id }) {
    const position = type === "locomotive" && this.#view.locomotives.find((each) => each.address === id)?.position;
    if (position) return this.geometry.point(position.element, position.offset_m);
    return { signal: this.symbols.signals, switch: this.symbols.switches }[type]?.find((each) => each.id === id)?.point;
  }

  #spansOf({ type, id }) {
    const { sections, tracks } = this.geometry.plan;
    return { section: sections, track: tracks }[type]?.find((each) => each.id === id)?.spans;
  }

  #highlight(selected) {
    return h("path.line.selected", { d: this.lines.path((selected && this.#spansOf(selected)) ?? []) });
  }

  #ring(selected) {
    const signal = selected?.type === "signal" && this.symbols.signals.find((each) => each.id === selected.id);
    const point = selected && this.#pointOf(selected);
    if (!point) return null;
    const [cx, cy] = signal ? this.symbols.placeOf(signal) : this.#lens.screen(point);
    return h("circle.ring", { cx, cy, r: 13 });
  }

  #thingAt([x, y]) {
    const { camera, geometry, symbols } = this;
    let best = { distance: REACH_PX, thing: null };
    const offer = (type, id, distance) => distance < best.distance && (best = { distance, thing: { type, id } });
    const from = (place) => Math.hypot(place[0] - x, place[1] - y);
    for (const { address } of this.#view.locomotives.filter((each) => each.position)) {
      offer("locomotive", address, from(camera.screen(this.#pointOf({ type: "locomotive", id: address }))) / 2);
    }
    for (const signal of symbols.signals) offer("signal", signal.id, from(symbols.placeOf(signal)));
    for (const { id, point } of symbols.switches) offer("switch", id, from(camera.screen(point)));
    if (best.thing) return best.thing;
    // A track comes first and keeps a tie, as it usually is one section too.
    for (const [type, things, handicap] of [["track", geometry.plan.tracks, 0], ["section", geometry.plan.sections, 0.5]]) {
      for (const { id, spans } of things) {
        for (const points of spans.map((span) => geometry.line(span).map((point) => camera.screen(point)))) {
          points.slice(1).forEach((end, index) => offer(type, id, toSegment([x, y], points[index], end) + handicap));
        }
      }
    }
    return best.thing;
  }
}

function toSegment([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const share = Math.min(Math.max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0), 1);
  return Math.hypot(x - x0 - share * dx, y - y0 - share * dy);
}

function areasOf(geometry) {
  const everything = geometry.plan.elements.flatMap((element) => element.points);
  const [receiving, bowl] = [geometry.pointsOfTracks("receiving"), geometry.pointsOfTracks("bowl")];
  const working = [...receiving, ...bowl, ...geometry.pointsOfTracks("push", "run-round", "headshunt")];
  const retarders = geometry.plan.retarders.flatMap(({ spans }) => spans.flatMap((span) => geometry.line(span)));
  const descent = retarders.length ? [[-200, 0], ...retarders.map(([x, y]) => [x + 150, y])] : [];
  return [
    { name: () => t("Work area"), points: working.length ? working : everything },
    { name: () => t("Receiving yard"), points: receiving.flatMap(([x, y]) => [[x - 150, y - 12], [x + 150, y + 12]]) },
    { name: () => t("Hump"), points: descent },
    { name: () => t("Bowl"), points: bowl.length ? [[0, 0], ...bowl] : [] },
    { name: () => t("All"), points: everything },
  ].filter(({ points }) => points.length).map(({ name, points }) => ({ name, bounds: boundsOf(points) }));
}

const legend = remembered(() => {
  const entry = (look, words, d = "M0 7h22") =>
    h("span", h("svg", { width: 22, height: 14 }, h("path", { class: look, d })), words);
  return h(".legend",
    entry("line route", t("route")),
    entry("line occupied", t("occupied")),
    entry("line failed", t("circuit failed")),
    entry("line zone", t("permitted zone")),
    entry("line consist", t("consist")),
    entry("line fill", t("track fill")),
    entry("signal red is-shunt", t("closed"), "M15 2v10m0-5h-7"),
    entry("signal white", t("open"), "M17 7l-11-5v10z"));
});
