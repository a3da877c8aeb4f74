// The speed dial. A band shows what is permitted, a hatched one what is not, and a triangle the set speed.

import { h } from "../pages/dom.js";
import { number, t } from "../pages/words.js";

const SWEEP_DEGREES = 280;
const TICKS_KMH = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60];
const NUMBERED_KMH = [0, 3, 5, 7, 10, 15, 20, 25, 40, 60];

/** One fixed scale, so that the needle's place always means the same. Humping speeds get half of it. */
const KNEES = [[0, 0], [10, 0.5], [25, 0.8], [60, 1]];

function degrees(kmh) {
  const held = Math.min(kmh, 60);
  const upper = Math.max(KNEES.findIndex(([knee]) => held <= knee), 1);
  const [[low, from], [high, to]] = [KNEES[upper - 1], KNEES[upper]];
  return (from + ((to - from) * (held - low)) / (high - low) - 0.5) * SWEEP_DEGREES;
}

function point(kmh, radius) {
  const angle = (degrees(kmh) * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)].map((value) => value.toFixed(1));
}

const arc = (from, to, radius) =>
  `M${point(from, radius)}A${radius} ${radius} 0 ${Number(degrees(to) - degrees(from) > 180)} 1 ${point(to, radius)}`;

const turned = (name, kmh, d) => h("path", { class: name, d, transform: `rotate(${degrees(kmh).toFixed(2)})` });

const FACE = h("g",
  h("path.track", { d: arc(0, 60, 178) }),
  TICKS_KMH.map((kmh) => turned("tick", kmh, `M0 -163v${NUMBERED_KMH.includes(kmh) ? 16 : 8}`)),
  NUMBERED_KMH.map((kmh) => {
    const [x, y] = point(kmh, 127);
    return h("text.mark", { x, y }, kmh);
  }));

export function gauge({ speed_kmh: speed, set_kmh: set, advised_kmh: advised, permitted_kmh: permitted, rung }) {
  return h("svg.gauge", { viewBox: "-215 -215 430 375", role: "img", "aria-label": t("Speed"), class: rung },
    FACE,
    h("path.permitted", { d: arc(0, permitted, 178) }),
    h("path.excess", { d: speed > permitted ? arc(permitted, speed, 178) : "" }),
    turned("limit", permitted, "M0 -194v42"),
    turned("advised", advised, "M0 -162l-7 14h14z"),
    turned("set", set, "M0 -188l-13 -22h26z"),
    turned("needle", speed, "M-7 -60L-2 -158h4L7 -60z"),
    h("circle.hub", { r: 70 }),
    h("text.speed", { y: -4, id: "speed" }, number(speed, speed < 9.95 ? 1 : 0)),
    h("text.unit", { y: 42 }, t("km/h")));
}
