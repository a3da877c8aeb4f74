// What keeps its size at every zoom: signals, names and markers. Places here are in pixels.

import { h } from "../../pages/dom.js";
import { metres, number, t, term } from "../../pages/words.js";
import { round } from "./camera.js";
import { lengthOf } from "./geometry.js";

const LETTER_PX = 6;
const ROOM_FROM_PX = 80;
const NAMES_FROM_SCALE = 1.3;
const SIGNALS_FROM_ACROSS = 1.4;

const label = (name, [x, y], text) => h("text", { class: name, x: round(x), y: round(y) }, text);

/** Gives each name a place, unless an earlier one has it. */
class Lettering {
  #taken = [];
  items = [];

  add(name, [x, y], text, anchor = "middle", always = false) {
    const width = String(text).length * LETTER_PX;
    const left = x - { start: 0, middle: width / 2, end: width }[anchor];
    const clashes = ([l, r, at]) => left < r + 2 && left + width > l - 2 && Math.abs(y - at) < 10;
    if (!always && this.#taken.some(clashes)) return false;
    this.#taken.push([left, left + width, y]);
    this.items.push(label(`${name} ${anchor}`, [x, y], text));
    return true;
  }
}

export class Symbols {
  constructor(geometry, camera) {
    const { plan } = geometry;
    Object.assign(this, { geometry, camera });
    this.signals = plan.signals.map((signal) => {
      const point = geometry.point(signal.element, signal.offset_m);
      const ahead = geometry.point(signal.element, signal.offset_m + signal.direction);
      return { ...signal, point, way: Math.sign(ahead[0] - point[0]) || 1 };
    });
    this.switches = plan.switches.map(({ id, toe }) => {
      const [element, offsetM] = geometry.fromEnd(toe, 0);
      return { id, point: geometry.point(element, offsetM) };
    });
    const middle = ({ spans }) => geometry.along(spans, lengthOf(spans) / 2);
    this.middles = new Map(plan.sections.map((section) => [section.id, middle(section)]));
  }

  /** A signal stands to the right of its track, and points the way that it governs. */
  placeOf(signal) {
    const [x, y] = this.camera.screen(signal.point);
    return [x, y + signal.way * (signal.kind === "hump" ? 15 : Math.min(this.camera.view.sy * 2.2, 9))];
  }

  field(view) {
    const lettering = new Lettering();
    this.#warnings(view, lettering);
    const signals = this.#signals(view, lettering);
    this.#tracks(view, lettering);
    if (this.camera.view.sx >= NAMES_FROM_SCALE) this.#names(lettering);
    return [signals, lettering.items];
  }

  #signals(view, lettering) {
    const paths = new Map();
    const size = Math.min(Math.max(this.camera.view.sy * 1.1, 3), 5);
    for (const signal of this.signals) {
      const [x, y] = this.placeOf(signal);
      const aspect = view.signals[signal.id] ?? "unknown";
      const isHump = signal.kind === "hump";
      const tooSmall = aspect === "red" && !isHump && this.camera.view.sy < SIGNALS_FROM_ACROSS;
      if (!this.camera.sees([x, y]) || tooSmall) continue;
      // At danger it is a bar across the way with a stem; open, it is an arrow.
      const [r, w] = [isHump ? 8 : aspect === "red" ? size : size + 1.5, signal.way];
      const shape = aspect === "red" ? `m0 ${-r}v${2 * r}m0 ${-r}h${-w * r * 1.4}` : `m${w * r} 0l${-2 * w * r} ${-r}v${2 * r}z`;
      const look = `${aspect} is-${signal.kind}`;
      paths.set(look, `${paths.get(look) ?? ""}M${round(x)} ${round(y)}${shape}`);
      if (isHump || aspect === "unknown" || (signal.kind !== "shunt" && aspect !== "red")) {
        const letter = aspect === "unknown" ? "?" : term("letter", aspect);
        lettering.add("aspect", [x + w * (r + 4), y], letter, w > 0 ? "start" : "end", true);
      }
    }
    return [...paths].map(([look, d]) => h("path", { key: look, class: `signal ${look}`, d }));
  }

  #warnings(view, lettering) {
    const mark = (point, text) => {
      const [x, y] = point ? this.camera.screen(point) : [-99, 0];
      if (this.camera.sees([x, y])) lettering.add("warning", [x, y - 9], text);
    };
    const byHand = new Set(view.hump?.switches.filter((each) => each.by_hand).map((each) => each.id));
    for (const { id, point } of this.switches) {
      if (view.trailed.includes(id)) mark(point, `! ${id}`);
      else if (view.switches[id] === null) mark(point, `? ${id}`);
      else if (byHand.has(id)) mark(point, `${id} ${t("by hand")}`);
    }
    for (const id of view.closed) mark(this.middles.get(id), `✕ ${id}`);
    for (const [id, limit] of Object.entries(view.speed_limits_kmh)) mark(this.middles.get(id), `≤ ${number(limit)}`);
  }

  #tracks(view, lettering) {
    const { geometry, camera } = this;
    const states = new Map(view.hump?.tracks.map((track) => [track.id, track]));
    const rank = (track) => ["bowl", "receiving", "push"].includes(track.kind);
    for (const track of [...geometry.plan.tracks].sort((a, b) => rank(b) - rank(a))) {
      const lengthM = lengthOf(track.spans);
      const at = (share) => camera.screen(geometry.along(track.spans, share * lengthM));
      const state = states.get(track.id);
      const place = (state ? [0.06, 0.5, 0.85] : [0.5, 0.85, 0.15, 0.97, 0.03]).map(at).find((each) => camera.sees(each, -12));
      if (!place || lengthM * camera.view.sx < 30) continue;
      const look = rank(track) ? "track" : "track minor";
      // Where tracks lie too close for their names, every other name moves aside.
      const name = String(track.number ?? track.id);
      const shift = name.length * LETTER_PX + 12;
      if (!lettering.add(look, place, name)) lettering.add(look, [place[0] + shift, place[1]], name);
      const train = view.trains.find((each) => each.track === track.id && !each.coupled);
      const beside = [place[0] + 1.8 * shift, place[1]];
      if (train) lettering.add("train", beside, `${train.name} · ${train.wagons} ${t("wag.")}`, "start", true);
      if (state?.fence || state?.closed) {
        lettering.add("warning", beside, `✕ ${term("fence", state.fence ?? "closed")}`, "start");
      }
    }
  }

  /** The free length of each bowl track, just before its wagons. */
  #room(view) {
    const lettering = new Lettering();
    for (const { id, free_m: freeM, length_m: lengthM } of view.hump?.tracks ?? []) {
      const spans = this.geometry.tracks.get(id)?.spans;
      const reachM = freeM ?? lengthM;
      if (!spans || reachM * this.camera.view.sx < ROOM_FROM_PX) continue;
      const [x, y] = this.camera.screen(this.geometry.along(spans, reachM));
      if (this.camera.sees([x, y])) lettering.add("room", [x - 4, y], freeM === null ? "?" : metres(freeM), "end");
    }
    return h("g", lettering.items);
  }

  #names(lettering) {
    const { camera } = this;
    for (const signal of this.signals) {
      const [x, y] = this.placeOf(signal);
      const anchor = signal.way > 0 ? "end" : "start";
      if (camera.sees([x, y])) lettering.add("name", [x - signal.way * 14, y], signal.id, anchor);
    }
    for (const { id, point } of this.switches) {
      const [x, y] = camera.screen(point);
      if (camera.sees([x, y])) lettering.add("name", [x, y - 9], id);
    }
  }

  traffic(view, lines) {
    const { geometry, camera } = this;
    const cuts = (view.hump?.rolling ?? []).map((cut) => {
      const [element, , to] = lines.spansOfCut(cut).at(-1) ?? [];
      const [x, y] = camera.screen(geometry.point(element, to));
      const words = `${cut.cut} → ${cut.track}${cut.stalled ? ` ${t("stalled")}` : ""}`;
      return [h("circle.cut", { cx: round(x), cy: round(y), r: 4.5 }), label("cut start", [x + 8, y - 9], words)];
    });
    return [this.#room(view), view.locomotives.map((each) => [this.#zoneEnds(each), this.#locomotive(each)]), cuts];
  }

  #zoneEnds({ zone }) {
    if (!zone?.spans.length) return null;
    const [first, last] = [zone.spans[0], zone.spans.at(-1)];
    const ends = [this.geometry.point(first[0], first[1]), this.geometry.point(last[0], last[2])];
    return h("path.zone-end", { d: ends.map((end) => `M${this.camera.screen(end).map(round).join(" ")}m0 -9v18`).join("") });
  }

  #locomotive({ name, position, speed_kmh: speedKmh, stop_reason: stopped, link_up: linkUp }) {
    if (!position) return null;
    const [x, y] = this.camera.screen(this.geometry.point(position.element, position.offset_m)).map(round);
    const state = !linkUp ? t("no link") : stopped ? t("stopped") : `${number(speedKmh, 1)} ${t("km/h")}`;
    const words = `${name}${position.certain ? "" : " ?"} · ${state}`;
    const width = words.length * 6.9 + 12;
    const left = Math.min(Math.max(-width / 2, -x), this.camera.width - x - width);
    const top = y < 44 ? 16 : -36;
    return this.camera.sees([x, y]) &&
      h("g.locomotive", { class: (stopped || !linkUp) && "halted", transform: `translate(${x} ${y})` },
        h("path", { d: `M0 0V${top + 10}` }),
        h("rect", { x: -7, y: -6, width: 14, height: 12, rx: 2 }),
        h("rect", { x: round(left), y: top, width: round(width), height: 20, rx: 3 }),
        label("middle", [left + width / 2, top + 10], words));
  }
}
