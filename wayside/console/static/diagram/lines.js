// The lines of the diagram. All that share a state make one path, so a large yard needs few nodes.

import { h, remembered } from "../../pages/dom.js";
import { lengthOf, slice } from "./geometry.js";

const BLADE_M = 22;
const SHORTEST_BLADE_PX = 5;

const stroke = (name, data) => h("path", { class: `line ${name}`, d: data });

export class Lines {
  constructor(geometry, camera) {
    const { plan } = geometry;
    Object.assign(this, { geometry, camera });
    this.legs = new Map(plan.switches.map(({ id, legs }) => [id, legs.map((leg) => [geometry.fromEnd(leg, BLADE_M)])]));
    this.retarders = plan.retarders.flatMap((retarder) => retarder.spans);
    const bowl = plan.tracks.filter((track) => track.kind === "bowl").flatMap((track) => track.spans);
    const isInBowl = ([element, from, to]) =>
      bowl.some(([other, a, b]) => other === element && ((from + to) / 2 - a) * ((from + to) / 2 - b) < 0);
    this.bowlSections = new Set(plan.sections.filter(({ spans }) => spans.some(isInBowl)).map(({ id }) => id));
  }

  path(spans) {
    return this.camera.path(this.geometry.lines(spans));
  }

  #track = remembered(() =>
    h("g", stroke("retarder", this.path(this.retarders)), stroke("rail", this.path(this.geometry.everything))));

  /** Track, switches, routes and occupancy. */
  field(view) {
    const { geometry } = this;
    const all = (items) => items.map((spans) => this.path(spans)).join("");
    const sections = (wanted) => all(geometry.plan.sections.filter(({ id }) => wanted(id)).map(({ spans }) => spans));
    const [lying, aside] = [[], []];
    for (const [id, legs] of this.legs) {
      legs.forEach((leg, position) => (view.switches[id] === position ? lying : aside).push(leg));
    }
    const routes = (wanted) => all(view.routes.filter(wanted).map((route) => route.spans));
    const isOpen = (route) => !route.signals_closed && !route.lacks_consent && route.releases_in_s === null;
    const braking = geometry.plan.retarders.filter(({ id }) => view.hump?.retarder_steps[id] > 0);
    const showsBlades = BLADE_M * this.camera.view.sx >= SHORTEST_BLADE_PX;
    return [
      this.#track(this.camera.view),
      stroke("retarder braking", all(braking.map((retarder) => retarder.spans))),
      showsBlades && [stroke("aside", all(aside)), stroke("lying", all(lying))],
      stroke("closed", sections((id) => view.closed.includes(id))),
      stroke("route", routes(isOpen)),
      stroke("route held", routes((route) => !isOpen(route))),
      stroke("occupied", sections((id) => view.occupied[id] === true && !this.bowlSections.has(id))),
      stroke("occupied in-bowl", sections((id) => view.occupied[id] === true && this.bowlSections.has(id))),
      stroke("failed", sections((id) => view.occupied[id] === null)),
    ];
  }

  /** Zones, consists, the wagons in the bowl and the cuts on their way. */
  traffic(view) {
    const { geometry } = this;
    const filled = (view.hump?.tracks ?? []).flatMap(({ id, free_m: freeM }) => {
      const spans = geometry.tracks.get(id)?.spans;
      return spans && freeM !== null && freeM < lengthOf(spans) - 1 ? slice(spans, freeM, Infinity) : [];
    });
    return [
      stroke("zone", this.path(view.locomotives.flatMap((each) => each.zone?.spans ?? []))),
      stroke("fill", this.path(filled)),
      stroke("consist", this.path(view.locomotives.flatMap((each) => each.consist))),
      stroke("cut", this.path((view.hump?.rolling ?? []).flatMap((cut) => this.spansOfCut(cut)))),
    ];
  }

  spansOfCut(cut) {
    const descent = this.geometry.plan.descents[cut.track];
    if (!descent) return [];
    const frontM = descent.crest_m + cut.past_crest_m;
    return slice(descent.spans, frontM - cut.length_m, frontM);
  }
}
