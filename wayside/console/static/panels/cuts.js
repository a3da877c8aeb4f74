// The sorting list of the train on the hump, and the next three cuts as the uncoupler sees them.

import { h } from "../../pages/dom.js";
import { chip, empty, panel, table } from "../../pages/parts.js";
import { capital, number, say, t, term } from "../../pages/words.js";
import { formButton } from "../forms.js";
import { markChips } from "../sorting-list.js";

function nextCut(cut, place) {
  return h(".next-cut", { class: cut && !place && "first" },
    h("span", cut ? t("Cut {cut}", { cut: cut.cut }) : "—", cut?.marks.length > 0 && h("i", " ▲")),
    cut && h("div", h("b", cut.wagons), h("small", t("wag.")), h("span", `→${cut.track ?? "?"}`)));
}

/** The list scrolls when the current cut changes, and is otherwise left where the officer put it. */
function reveal(marker) {
  const [row, list] = [marker.closest("tr"), marker.closest(".scroll")];
  requestAnimationFrame(() => list?.scrollTo(0, row.offsetTop - row.offsetHeight - row.closest("table").tHead.offsetHeight));
}

function cutRow(cut, isCurrent, rolling) {
  const track = cut.track_reached ?? cut.track;
  const isRolling = cut.state === "rolling" && rolling;
  const state = isRolling ? `↘ ${number(rolling.speed_kmh)} ${t("km/h")}` : term("cut", cut.state);
  const deviations = cut.deviations.map(say).join(" ");
  const isWaiting = cut.state === "waiting";
  return h("tr", { class: isCurrent ? "current" : !isWaiting && !rolling && "gone", "aria-current": isCurrent },
    h("td", isCurrent && h("span", { key: "marker", onmount: (node) => queueMicrotask(() => reveal(node)) }, "▶ "), cut.cut),
    h("td",
      isWaiting
        ? formButton(track ?? "?", { kind: "reroute", cut: cut.cut }, { title: term("command", "reroute") })
        : h("b.reached", track ?? "?"),
      track !== cut.track_listed && h("s.faint", cut.track_listed)),
    h("td", cut.wagons),
    h("td", number(cut.mass_t)),
    h("td", { title: cut.limit && capital(say(cut.limit)) }, number(cut.speed_kmh)),
    h("td", !isWaiting && `${state} `, markChips(cut.marks),
      deviations && chip("warning", t("deviation"), deviations)));
}

export function cutsPanel({ hump }) {
  const title = hump.train ? `${t("Train")}: ${hump.train}` : t("Sorting list");
  const left = hump.cuts.filter((cut) => cut.state === "waiting").reduce((sum, cut) => sum + cut.wagons, 0);
  const rows = hump.cuts.map((cut, index) =>
    cutRow(cut, index === hump.current, hump.rolling.find((each) => each.cut === cut.cut)));
  const state = hump.wrong_uncoupling
    ? chip("bad", t("Wrong uncoupling"))
    : hump.train && (left ? h("span.faint", t("wagons left: {left}", { left })) : chip("good", t("Last cut has left")));
  return panel("cuts", title, state,
    h(".next-cuts", { role: "group", "aria-label": t("The next three cuts") },
      [0, 1, 2].map((place) => nextCut(hump.next_cuts[place], place))),
    h(".scroll", rows.length
      ? table([t("Cut"), t("Track"), t("wag."), t("t"), t("km/h"), ""], rows)
      : empty(t("No train is on the hump."))));
}
