// How the system responds: the true speed against what it believes and allows, and what it raises.

import { h } from "../pages/dom.js";
import { chip, panel, reading } from "../pages/parts.js";
import { clock, number, say, t, term } from "../pages/words.js";
import { chosenAddress, reportOf } from "./desk.js";
import { faultWords } from "./faults.js";

const SHOWN_S = 120;
const EVERY_S = 0.25;
const [WIDTH, HEIGHT, LEFT] = [720, 130, 26];

let samples = [];

export function record(frame) {
  if (Math.abs(frame.world_s - (samples.at(-1)?.atS ?? -1)) < EVERY_S) return;
  const speeds = Object.entries(frame.locomotives).map(([address, truth]) => {
    const report = frame.view?.locomotives.find((each) => each.address === Number(address) && each.link_up);
    return [address, { actual: truth.true_kmh, set: report?.set_kmh, permitted: report?.permitted_kmh }];
  });
  const sample = { atS: frame.world_s, faulty: frame.faults.length > 0, speeds: Object.fromEntries(speeds) };
  samples = [...samples.filter(({ atS }) => atS > frame.world_s - SHOWN_S && atS < frame.world_s), sample];
}

function chart(nowS) {
  const speedsOf = (sample) => sample.speeds[chosenAddress()];
  const highest = Math.max(8, ...samples.flatMap((sample) => Object.values(speedsOf(sample)).filter(Boolean)));
  const top = Math.ceil((highest * 1.05) / 10) * 10;
  const x = (atS) => (WIDTH - ((nowS - atS) / SHOWN_S) * (WIDTH - LEFT)).toFixed(1);
  const y = (kmh) => (HEIGHT - (kmh / top) * HEIGHT).toFixed(1);
  const trace = (name, value) => h("path", {
    class: name,
    d: samples.map((sample, index) => value(sample) == null ? ""
      : `${index && value(samples[index - 1]) != null ? "L" : "M"}${x(sample.atS)} ${y(value(sample))}`).join(""),
  });
  return h("svg.chart", { viewBox: `0 -8 ${WIDTH} ${HEIGHT + 28}`, role: "img", "aria-label": t("Speed, km/h") },
    [0, top / 2, top].map((kmh) => [h("path.grid", { d: `M${LEFT} ${y(kmh)}H${WIDTH}` }), h("text", { x: LEFT - 5, y: y(kmh) }, kmh)]),
    [90, 60, 30].map((ago) => h("text", { x: x(nowS - ago), y: HEIGHT + 12 }, `−${ago} ${t("s")}`)),
    trace("faulty", (sample) => (sample.faulty ? top : null)),
    ["permitted", "set", "actual"].map((name) => trace(name, (sample) => speedsOf(sample)[name])));
}

function happenings(frame) {
  const { view } = frame;
  const inWorld = (atS) => frame.time_s - (frame.world_s - atS);
  const doneWords = (done) => done.kind === "inject" ? faultWords(done) : term("command", done.button ?? done.kind);
  return [
    ...frame.done.map((done) => [inWorld(done.at_s), `${done.user}: ${doneWords(done)}`]),
    ...frame.incidents.map((each) => [inWorld(each.at_s), [chip("bad", t("incident")), " ", say(each.text)]]),
    ...(view?.alarms ?? []).map((alarm) =>
      [frame.time_s - (view.time_s - alarm.raised_at_s), [chip("warning", t("alarm")), " ", say(alarm.text)]]),
  ].sort(([a], [b]) => b - a).slice(0, 30);
}

export function responsePanel(frame) {
  const truth = frame.locomotives[chosenAddress()];
  const report = reportOf(frame);
  const heard = report?.link_up ? report : null;
  const key = (name, words) => [h("svg.key", { viewBox: "0 0 24 8" }, h("path", { class: name, d: "M0 4h24" })), words];
  const state = !heard ? chip("bad", t("no link"))
    : heard.stop_reason ? chip("bad", `${t("Stopped")}: ${term("stop", heard.stop_reason)}`) : chip("good", term("stage", heard.stage));
  return panel("response", t("Response"), state,
    h(".readings",
      reading(key("actual", t("True")), number(truth.true_kmh, 1), t("km/h"), { id: "true-speed" }),
      reading(t("Reported speed"), number(heard?.speed_kmh, 1)),
      reading(key("set", t("Set")), number(heard?.set_kmh, 1)),
      reading(key("permitted", t("Permitted")), number(heard?.permitted_kmh, 1)),
      reading(t("Notch"), truth.notch),
      reading(t("Brake"), truth.train_brake === "release" ? truth.brake : term("train-brake", truth.train_brake))),
    chart(frame.world_s),
    h(".happenings", happenings(frame).map(([timeS, words]) => h("p", h("time", clock(timeS)), words))));
}
