// The hump master's controls.

import { commandButton } from "../../pages/commands.js";
import { h } from "../../pages/dom.js";
import { chip, humpSignal, panel, reading } from "../../pages/parts.js";
import { page } from "../../pages/state.js";
import { capital, number, say, t, term } from "../../pages/words.js";
import { formButton } from "../forms.js";
import { retardersButton } from "./retarders.js";

const setting = (label, ...buttons) =>
  [h("span.faint", label), h(".choice", { role: "group", "aria-label": label }, buttons)];

function signalButtons({ signal_by_hand: byHand, signal_closed_because: latched }) {
  const aspects = [...page.setup.plan.hump.scale.map((line) => line.aspect), "white", "back"];
  return [
    commandButton(t("Auto"), { kind: "set-hump-signal" },
      { pressed: !byHand && !latched, title: t("The system works the signal, and sets the speed") }),
    commandButton(term("letter", "red"), { kind: "close-hump-signal" },
      { pressed: byHand === "red", title: term("command", "close-hump-signal"), look: "closes" }),
    aspects.map((aspect) => commandButton(term("letter", aspect), { kind: "set-hump-signal", aspect },
      { pressed: byHand === aspect, title: `${capital(term("aspect", aspect))}: ${term("meaning", aspect)}` })),
  ];
}

function speedButtons({ constant_kmh: constantKmh }) {
  const { scale } = page.setup.plan.hump;
  const lowest = Math.ceil(Math.min(...scale.map((line) => line.lowest_kmh)));
  const highest = Math.max(...scale.map((line) => line.highest_kmh));
  const speeds = Array.from({ length: Math.floor(highest - lowest) + 1 }, (_, step) => lowest + step);
  if (constantKmh !== null && !speeds.includes(constantKmh)) speeds.push(constantKmh);
  return [
    commandButton(t("Plan"), { kind: "set-hump-speed" }, { pressed: constantKmh === null }),
    speeds.map((speed) => commandButton(number(speed, speed % 1 ? 1 : 0), { kind: "set-hump-speed", speed_kmh: speed },
      { pressed: constantKmh === speed })),
  ];
}

export function humpPanel(view) {
  const { hump } = view;
  const consents = Object.values(view.consent);
  const consented = Object.keys(view.consent).filter((name) => view.consent[name]);
  const isPartial = consented.length > 0 && consented.length < consents.length;
  const shown = view.hump_signal.aspect;
  return panel("hump", t("Hump"),
    [retardersButton(hump), hump.signal_by_hand ? chip("warning", t("signal by hand")) : chip("plain", t("signal automatic"))],
    h(".hump-state",
      humpSignal(shown),
      reading(t("Set"), number(hump.set_kmh, 1), null, { id: "hump-set" }),
      reading(t("Actual"), number(hump.actual_kmh, 1), t("km/h"), { id: "hump-actual" })),
    hump.signal_closed_because &&
      h("p.trouble", { key: "closed" }, say(`The hump signal is closed, as ${hump.signal_closed_because}.`)),
    h(".settings", { key: "settings" },
      setting(t("Consent"),
        commandButton(isPartial ? consented.join(", ") : t("Given"), { kind: "give-consent" }, { pressed: consented.length > 0 }),
        commandButton(t("Withdrawn"), { kind: "withdraw-consent" }, { pressed: !consented.length })),
      setting(t("Signal"), signalButtons(hump)),
      setting(t("Tempo"), ["limit", "normal", "slow"].map((tempo) =>
        commandButton(capital(term("tempo", tempo)), { kind: "set-tempo", tempo }, { pressed: hump.tempo === tempo }))),
      setting(t("Speed"), speedButtons(hump)),
      setting(t("Routing"),
        formButton(`${capital(term("mode", hump.routing_mode))}…`, { kind: "set-routing-mode", mode: hump.routing_mode }),
        ["typed", "cut-by-cut"].includes(hump.routing_mode) &&
          formButton(`${term("command", "type-tracks")}…`, { kind: "type-tracks" }))));
}
