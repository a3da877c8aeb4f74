// The duty officer's console.

import { h } from "../pages/dom.js";
import { start } from "../pages/page.js";
import { chip, empty } from "../pages/parts.js";
import { sound } from "../pages/sound.js";
import { changing, page } from "../pages/state.js";
import { t } from "../pages/words.js";
import { Diagram } from "./diagram/diagram.js";
import { commandDetails, openCommandList } from "./forms.js";
import { cutsPanel } from "./panels/cuts.js";
import { humpPanel } from "./panels/hump.js";
import { locomotivesPanel } from "./panels/locomotives.js";
import { followEvents, recordsPanel, showTab, unacknowledged } from "./panels/records.js";
import { toDoBar } from "./panels/to-do.js";
import { playback, playbackBar, togglePlayback } from "./playback.js";
import { finder, pick, selection, selectionCard } from "./selection.js";
import { openSortingList } from "./sorting-list.js";

let diagram = null;
let lastAlarm = null;
let muted = localStorage.getItem("muted") === "yes";

function main() {
  const frame = playback.frame ?? page.frame;
  const { view } = frame;
  const bar = playback.frame ? playbackBar() : view && toDoBar(view);
  if (!view) {
    const reason = playback.frame
      ? t("The journal holds no picture for this time.")
      : t("This server is not in command. Use the other server's console.");
    return h(".console.vacant", h(".panel.absent", { key: "absent" }, empty(reason)), bar, recordsPanel(frame));
  }
  return h(".console", { class: playback.frame && "past" },
    diagram.draw(view, { selected: selection.thing, extra: selectionCard(view), tools: finder(diagram) }),
    bar,
    h(".panels", { key: "panels" },
      view.hump && [humpPanel(view), cutsPanel(view)],
      locomotivesPanel(frame, diagram),
      recordsPanel(frame)));
}

function tools() {
  const { view, conditions } = page.frame;
  const waiting = unacknowledged(page.frame).length + conditions.length;
  const toggleSound = () => localStorage.setItem("muted", (muted = !muted) ? "yes" : "no");
  return [
    h("button", { onclick: () => openSortingList() }, t("Sorting list…")),
    h("button", { onclick: openCommandList }, t("Commands…")),
    h("button", { "aria-pressed": Boolean(playback.frame), onclick: togglePlayback }, t("Playback")),
    h("button.quiet", { onclick: changing(toggleSound) }, muted ? t("Sound off") : t("Sound on")),
    waiting > 0 && h("button.quiet", { onclick: changing(() => showTab("alarms")) },
      chip("bad", t("Alarms: {count}", { count: waiting }))),
    view?.field_fresh === false && chip("bad", t("No indications")),
  ];
}

function onFrame() {
  followEvents(page.frame.events);
  const newest = Math.max(0, ...unacknowledged(page.frame).map((alarm) => alarm.id));
  if (lastAlarm !== null && newest > lastAlarm && !muted) sound("warning");
  lastAlarm = newest;
}

start({
  title: () => t("Duty officer's console"),
  subtitle: () => page.setup.plan.name,
  stop: { label: () => t("STOP ALL"), command: { kind: "stop-all" } },
  details: commandDetails,
  main,
  tools,
  onFrame,
  onSetup() {
    diagram = new Diagram(page.setup.plan, pick);
    pick(null);
  },
  onStale: () => muted || sound("alarm"),
  onEscape: () => pick(null),
});
