// Pieces that several pages show. None of them says anything by colour alone.

import { h } from "./dom.js";
import { capital, number, t, term } from "./words.js";

const SIGNS = { good: "✓", warning: "▲", bad: "✕" };

export const chip = (level, text, title) =>
  h("span.chip", { class: level, title }, SIGNS[level] && h("b", { "aria-hidden": true }, SIGNS[level]), text);

export const reading = (label, value, unit, attributes = {}) =>
  h(".reading", attributes, h("span", label), h("div", h("b", value), unit && h("small", unit)));

export const panel = (name, title, tools, ...body) =>
  h("section.panel", { class: name, "aria-label": title },
    h(".panel-head", h("h2", title), tools),
    h(".panel-body", body));

export const table = (headings, rows) =>
  h("table", h("thead", h("tr", headings.map((heading) => h("th", heading)))), h("tbody", rows));

export const empty = (text) => h("p.empty", text);

export function channelChip(channel) {
  const detail = t("{loss} % lost; at most {age} ms old", { loss: number(channel.loss * 100, 1), age: channel.age_ms });
  const name = /^\d+$/.test(channel.name) ? t("ch. {name}", channel) : channel.name;
  return chip(channel.works ? "good" : "bad", name, channel.works ? detail : t("Nothing comes on it"));
}

const LAMPS = {
  red: [null, null, "red"],
  yellow: [null, "yellow", null],
  "yellow-green": ["green", "yellow", null],
  green: ["green", null, null],
  white: [null, "white", null],
  back: [null, "white", "red"],
};

/** The hump signal's head. Each lit lamp bears its letter, and the aspect's name stands beside it. */
export function humpSignal(aspect) {
  const lamps = (LAMPS[aspect] ?? [null, null, null]).map((colour, place) => {
    const letter = colour && term("letter", aspect === "back" && colour === "white" ? "back" : colour);
    return [
      h("circle", { cx: 20 + 34 * place, cy: 20, r: 14, class: `lamp ${colour ?? "dark"}` }),
      h("text", { x: 20 + 34 * place, y: 26 }, letter),
    ];
  });
  return h(".hump-signal", { "data-aspect": aspect ?? "unknown" },
    h("svg", { viewBox: "0 0 108 40", "aria-hidden": true }, h("rect", { width: 108, height: 40, rx: 20 }), lamps),
    h("div", h("b", capital(term("aspect", aspect ?? "unknown"))), h("span", term("meaning", aspect ?? "unknown"))),
  );
}
