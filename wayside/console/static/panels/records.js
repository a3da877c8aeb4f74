// Alarms and events, and the tabs that lead to the registers.

import { commandButton } from "../../pages/commands.js";
import { h, remembered } from "../../pages/dom.js";
import { chip, empty } from "../../pages/parts.js";
import { ask } from "../../pages/server.js";
import { changing, page, redraw } from "../../pages/state.js";
import { capital, clock, language, say, t, term } from "../../pages/words.js";
import { wordedFields } from "../forms.js";
import { bowlTab, routesTab, shoesTab, trainsTab } from "./registers.js";

let tab = "alarms";
let [lines, fetched, fetching] = [[], null, false];

export const showTab = (name) => (tab = name);
export const unacknowledged = ({ view }) => view?.alarms.filter((alarm) => !alarm.acknowledged) ?? [];

export async function followEvents(count) {
  if (count === fetched || fetching || tab !== "events") return;
  fetching = true;
  const { status, body } = await ask("events");
  if (status === 200) [lines, fetched] = [body, count];
  fetching = false;
  redraw();
}

const entry = (key, look, timeS, words, ...rest) =>
  h(".entry", { key, class: look }, h("time", timeS ? clock(timeS) : ""), h("span.grow", words), rest);

function alarmsTab(frame) {
  const { view, conditions } = frame;
  const alarms = [...(view?.alarms ?? [])].sort((a, b) => a.acknowledged - b.acknowledged || b.id - a.id);
  const absent = (view?.absent_checks ?? []).map(({ code, text }) =>
    entry(code, "faint", null, say(text), chip("plain", t("check absent"))));
  if (!alarms.length && !conditions.length) return [empty(t("No alarms.")), absent];
  const mayAcknowledge = unacknowledged(frame).length > 1 || conditions.some(({ code }) => code === "state-in-doubt");
  return [
    conditions.map(({ text, severity }) => entry(text, "new", null, capital(say(text)),
      chip(severity === "alarm" ? "bad" : "warning", t("equipment")))),
    alarms.map((alarm) =>
      entry(alarm.id, !alarm.acknowledged && "new", frame.time_s - (view.time_s - alarm.raised_at_s), say(alarm.text),
        alarm.active && chip("bad", t("active")),
        !alarm.acknowledged && commandButton(t("Acknowledge"), { kind: "acknowledge-alarm", alarm: alarm.id }, { quietly: true }))),
    mayAcknowledge && h(".row.footer", { key: "all" }, commandButton(t("Acknowledge all"), { kind: "acknowledge-alarm" })),
    absent,
  ];
}

function lineWords({ command, text, deviation }) {
  if (!command) return say(text);
  const fields = wordedFields({ kind: command.kind, ...command.arguments }).map(([, words]) => words).join(", ");
  const outcome = text && ` — ${deviation ? `${t("refused")}: ` : ""}${say(text)}`;
  return [h("b", command.user), `: ${term("command", command.kind)}`, fields && ` (${fields})`, outcome];
}

const eventList = remembered((shown) => h("div", shown.length
  ? shown.map((line) => entry(undefined, null, line.time_s, [line.deviation && h("b.deviation", "▲ "), lineWords(line)])).reverse()
  : empty(t("No events."))));

const TABS = {
  alarms: [alarmsTab, (frame) => (frame.view?.alarms.length ?? 0) + frame.conditions.length],
  events: [(frame) => eventList(frame.lines ?? lines, language, page.setup)],
  trains: [trainsTab, ({ view }) => view.trains.length],
  routes: [routesTab, ({ view }) => view.routes.length],
  bowl: [bowlTab],
  shoes: [shoesTab, ({ view }) => view.shoes.length],
};

export function recordsPanel(frame) {
  const names = frame.view ? Object.keys(TABS) : ["alarms", "events"];
  const shown = names.includes(tab) ? tab : "alarms";
  return h("section.panel.records", { key: "records" },
    h(".panel-head", { role: "tablist" }, names.map((name) => {
      const count = TABS[name][1]?.(frame);
      return h("button", { role: "tab", "aria-selected": name === shown, onclick: changing(() => showTab(name)) },
        term("tab", name), count > 0 && h("small", count));
    })),
    h(".panel-body", { key: shown, role: "tabpanel" }, TABS[shown][0](frame)));
}
