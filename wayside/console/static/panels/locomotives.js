// A card for each locomotive.

import { commandButton } from "../../pages/commands.js";
import { h } from "../../pages/dom.js";
import { channelChip, chip, panel, reading } from "../../pages/parts.js";
import { changing } from "../../pages/state.js";
import { capital, metres, number, say, t, term } from "../../pages/words.js";
import { formButton } from "../forms.js";

export function locomotiveCommands({ address: locomotive, stop_reason: stopped, latch_id: latchId, stage, working }) {
  const start = (label, direction) => commandButton(label, { kind: "start", locomotive, direction });
  const isIdle = stage === "idle";
  return [
    commandButton(t("Stop"), { kind: "stop", locomotive }, { look: "stop" }),
    commandButton(t("Restart"), { kind: "restart", locomotive, latch_id: latchId },
      { disabled: !stopped, look: stopped && "primary" }),
    isIdle && h(".choice", { key: "start" }, start(t("Forward"), "forward"), start(t("Back"), "back")),
    (!isIdle || working) && h(".choice", { key: "cancel" }, commandButton(t("Cancel work"), { kind: "cancel-work", locomotive })),
  ];
}

function health(locomotive, channels) {
  const { position, link_up: linkUp, heard_s_ago: heardS } = locomotive;
  const bound = position && `± ${metres(position.bound_m, 1)}`;
  const silence = heardS === null ? t("no link") : t("no link for {seconds} s", { seconds: number(heardS) });
  return h(".row.wrap.health",
    linkUp ? !channels?.length && chip("good", t("link")) : chip("bad", silence),
    channels?.map(channelChip),
    !position && chip("bad", t("no position")),
    position && (position.certain ? chip("good", bound, t("Position bound")) : chip("warning", `${t("track in doubt")} ${bound}`)),
    locomotive.warnings > 0 && chip("warning", t("device warning")));
}

function card(locomotive, channels, diagram) {
  const { address, name, mode, zone, stop_reason: stopped, link_up: linkUp, waits_for: waits } = locomotive;
  const isFollowed = diagram.following === address;
  const follow = () => (isFollowed ? (diagram.following = null) : diagram.show({ type: "locomotive", id: address }));
  // The last report of a locomotive that is out of touch says nothing about its speed now.
  const speed = (kmh) => number(linkUp ? kmh : null, 1);
  const doing = [term("stage", locomotive.stage), [locomotive.section, locomotive.destination].filter(Boolean).join(" → "),
    locomotive.wagons > 0 && `${locomotive.wagons}\u00a0${t("wag.")}`];
  const asked = locomotive.mode_asked ? ` → ${term("mode", locomotive.mode_asked)}` : "";
  return h("article.locomotive-card", { key: address, "aria-label": name },
    h(".row",
      h("button.name", { title: t("Follow on the diagram"), "aria-pressed": isFollowed, disabled: !locomotive.position,
        onclick: changing(follow) }, name),
      h("span.grow.doing", doing.filter(Boolean).join(" · ")),
      formButton(capital(term("mode", mode)) + asked, { kind: "set-mode", locomotive: address }, { title: term("command", "set-mode") })),
    waits && !stopped && h("p.waits", say(waits.text), " ",
      h("span.faint", `${t("Way out")}: ${term("command", waits.params.way_out)}`)),
    h(".readings",
      reading(t("Speed, km/h"), speed(locomotive.speed_kmh), null, { class: "speed" }),
      reading(t("Set"), speed(Math.min(locomotive.set_kmh, locomotive.permitted_kmh))),
      reading(t("Permitted"), speed(locomotive.permitted_kmh)),
      reading(zone ? `→ ${term("limit", zone.ahead.kind)} ${zone.ahead.name ?? ""}` : t("No zone"), number(zone?.to_end_m), t("m"))),
    h(".row.wrap", locomotiveCommands(locomotive), health(locomotive, channels)),
    stopped && h("p.stopped", h("b", `${t("Stopped")}: `), term("stop", stopped)));
}

export function locomotivesPanel({ view, channels }, diagram) {
  const stopped = view.locomotives.filter((each) => each.stop_reason || !each.link_up).length;
  return panel("locomotives", t("Locomotives"),
    stopped > 0 && chip("bad", t("stopped: {stopped} of {all}", { stopped, all: view.locomotives.length })),
    view.locomotives.map((each) => card(each, channels[each.address], diagram)));
}
