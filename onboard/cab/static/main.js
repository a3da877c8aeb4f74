// The driver's display.

import { commandButton } from "../pages/commands.js";
import { h } from "../pages/dom.js";
import { start } from "../pages/page.js";
import { channelChip, chip, empty, humpSignal, reading } from "../pages/parts.js";
import { canSound, canSpeak } from "../pages/sound.js";
import { page } from "../pages/state.js";
import { capital, clock, metres, number, say, t, term } from "../pages/words.js";
import { announceChanges, announceNoData, eventWords } from "./announcer.js";
import { gauge } from "./gauge.js";

const FARTHEST_M = 1000;
const GNSS_LATE_S = 5;
const SIGNS = { notice: "", warning: "▲ ", alarm: "■ " };

/** The one thing that the driver most needs to know. */
function banner(status) {
  const show = (level, headline, detail) =>
    h(".banner", { class: level, role: "status" }, h("b", SIGNS[level] + headline), h("span", detail));
  if (status.stop_reason) {
    const advice = status.may_restart ? t("Put the controller to zero, then press Restart.") : "";
    return show("alarm", `${t("Stopped")}: ${term("stop", status.stop_reason)}`, advice);
  }
  if (status.rung !== "none") return show(status.rung === "warning" ? "warning" : "alarm", term("rung", status.rung));
  const way = status.direction ? `${t("Reverser")}: ${term("direction", status.direction > 0 ? "forward" : "back")}` : "";
  if (status.test_coupling) return show("notice", t("Draw back a little to test the coupling"), way);
  if (status.job_done || status.job === "stand") return show("notice", status.job_done ? say("Job done") : term("job", "stand"));
  return show("notice", term("job", status.job), way);
}

/** A stop beyond the end of the zone is not yet permitted, so it is not shown. */
const stopsInZone = ({ to_stop_m: toStopM, to_limit_m: toLimitM }) => toStopM !== null && toStopM <= toLimitM;

/** The scale is finest near the end, where it matters. */
function distanceBar(status) {
  const x = (distanceM) => 14 + 572 * Math.sqrt(Math.min(Math.max(distanceM, 0), FARTHEST_M) / FARTHEST_M);
  const { to_limit_m: toLimitM, to_stop_m: toStopM, occupied_in_m: occupiedM } = status;
  const has = (distanceM) => distanceM !== null && distanceM <= FARTHEST_M;
  return h("svg.distance", { viewBox: "0 0 610 66", "aria-hidden": true },
    h("path.track", { d: `M${x(0)} 26H${x(FARTHEST_M)}` }),
    toLimitM !== null && h("path.free", { d: `M${x(0)} 26H${x(toLimitM)}` }),
    toLimitM !== null && has(occupiedM) && h("path.wagons", { d: `M${x(occupiedM)} 26H${x(toLimitM)}` }),
    has(toLimitM) && h("path.end", { d: `M${x(toLimitM)} 8v36` }),
    stopsInZone(status) && has(toStopM) && h("path.stop-mark", { d: `M${x(toStopM)} 15l-8 -14h16z` }),
    [0, 25, 100, 250, 500, 1000].map((mark) => h("text", { x: x(mark), y: 62 }, mark)));
}

function zone(status) {
  const more = [
    stopsInZone(status) && `▼ ${t("to the stop")} ${metres(status.to_stop_m)}`,
    status.range_m !== null && ["couple", "run"].includes(status.job) && `${t("to the wagons")} ${metres(status.range_m, 1)}`,
    status.behind_m !== null && `${t("behind")} ${metres(status.behind_m)}, ${say(status.behind_name)}`,
  ];
  return h("section.panel.zone",
    h(".row",
      reading(t("To the end of the zone"), number(status.to_limit_m), t("m"), { id: "to-limit" }),
      h("b.limit-name", status.limit_name ? capital(say(status.limit_name)) : t("No route task"))),
    distanceBar(status),
    h(".row.wrap.more", more.filter(Boolean).map((words) => h("span", words))));
}

function health({ status, channels, conditions }) {
  const { position, gnss_age_s: gnssAgeS } = status;
  const place = position && `${position.element} ± ${metres(position.bound_m, 1)}`;
  return h(".row.wrap.health",
    status.link_up ? chip("good", t("link")) : chip("bad", t("no link")),
    channels.map(channelChip),
    position ? chip(position.certain ? "good" : "warning", position.certain ? place : `${t("track in doubt")}: ${place}`)
      : chip("bad", t("no position")),
    gnssAgeS !== null && gnssAgeS < GNSS_LATE_S ? chip("good", t("satellites")) : chip("warning", t("no satellites")),
    conditions.filter(({ code }) => !/^(link|gnss)-/.test(code)).map(({ text }) => chip("warning", say(text))),
    canSound() ? !canSpeak() && chip("plain", t("no voice installed")) : chip("warning", t("touch for sound")));
}

function controls({ mode, stop_reason: stopped, pull_up: pullUp, wagons_in_sight: inSight }) {
  const button = (kind, options) => commandButton(term("command", kind), { kind }, { quietly: true, ...options });
  return h(".controls",
    h(".choice", { role: "group", "aria-label": t("Mode") }, ["manual", "automatic", "driverless"].map((kind) =>
      commandButton(capital(term("mode", kind)), { kind }, { pressed: mode === kind, quietly: true }))),
    button("pull-up", { pressed: pullUp, disabled: mode !== "manual" }),
    button("wagons-in-sight", { pressed: inSight, disabled: mode !== "manual" }),
    commandButton(t("Restart"), { kind: "restart" }, { disabled: !stopped, look: stopped && "primary", quietly: true }));
}

function main() {
  const { frame } = page;
  const { status } = frame;
  if (!status) return empty(t("The onboard computer is starting."));
  const brake = frame.train_brake === "release" ? frame.brake : term("train-brake", frame.train_brake);
  return h(".cab",
    banner(status),
    h("section.panel.dial",
      gauge(status),
      h(".speeds",
        reading(`▼ ${t("Set")}`, number(status.set_kmh, 1), null, { id: "set" }),
        reading(`▮ ${t("Permitted")}`, number(status.permitted_kmh, 1), null, { id: "permitted" }))),
    zone(status),
    h("section.panel.train",
      status.aspect === "none" ? h(".faint.grow", t("No hump aspect")) : humpSignal(status.aspect),
      reading(t("Wagons"), status.wagons, null, { id: "wagons" }),
      reading(t("Notch"), frame.notch),
      reading(t("Brake"), brake)),
    h("section.panel.messages",
      h(".lines", { role: "log" }, frame.events.slice(-6).reverse().map((event) =>
        h("p", { key: event.time_s + event.code, class: event.alert }, h("time", clock(event.time_s)), SIGNS[event.alert] + eventWords(event)))),
      health(frame)),
    controls(status));
}

start({
  title: () => t("Cab display"),
  subtitle: () => page.setup.name,
  stop: { label: () => t("STOP"), command: { kind: "stop" } },
  details: ({ kind }) => h("p", term("consequence", kind, "")),
  main,
  onFrame: () => announceChanges(page.frame),
  onStale: announceNoData,
});
