// What the work is waiting for, each item with the command that does it.

import { commandButton } from "../../pages/commands.js";
import { h } from "../../pages/dom.js";
import { say, t, term } from "../../pages/words.js";
import { formButton, requestWords } from "../forms.js";

function actionFor({ code, params }, view) {
  const locomotive = view.locomotives.find((each) => each.address === params.address);
  const only = view.locomotives.length === 1 ? view.locomotives[0].address : null;
  switch (code) {
    case "restart":
      return [commandButton, { kind: code, locomotive: params.address, latch_id: locomotive.latch_id }];
    case "start-work":
      return [only === null ? formButton : commandButton, { kind: code, locomotive: only, track: params.track }];
    case "resume-work":
      return [commandButton, { kind: "start-work", locomotive: params.address }];
    case "write-off":
      return [commandButton, { kind: code, locomotive: params.address }];
    case "leave-train":
      return [commandButton, { kind: "uncouple", locomotive: params.address }];
    case "give-consent":
    case "withdraw-consent":
      return [commandButton, { kind: code }];
    case "open-hump-signal":
      return [commandButton, { kind: "set-hump-signal" }, t("Open")];
    case "draw-back":
      return [commandButton, { kind: "set-hump-signal", aspect: "back" }, term("aspect", "back")];
    case "return-retarder":
      return [commandButton, { kind: code, retarder: params.retarder }];
    case "give-switch-back":
      return [commandButton, { kind: "throw-hump-switch", switch: params.switch }, t("Auto")];
    case "release-retarder":
      return [commandButton, { kind: "set-retarder", retarder: params.retarder }, t("Auto")];
    case "open-section":
      return [commandButton, { kind: code, section: params.section }];
    case "open-signals":
      return [commandButton, { kind: code, route: params.route }];
    case "confirm-request":
      return [commandButton, { kind: code, request: params.request }, t("Done")];
  }
  return [];
}

function item(entry, view) {
  const request = view.requests.find(({ id }) => entry.code === "confirm-request" && id === entry.params.request);
  const [button, command, label] = actionFor(entry, view);
  return step(entry.text, request ? requestWords(request) : say(entry.text),
    button?.(label ?? term("command", command.kind), command, { look: "primary" }));
}

const step = (key, words, button) => h(".step", { key }, h("span", words), button);

export function toDoBar(view) {
  const steps = view.to_do.map((entry) => item(entry, view));
  const { hump } = view;
  if (hump?.held) {
    const { cut, reason } = hump.held;
    const words = say(`The train will stop before cut ${cut}: ${reason}.`);
    steps.push(step("held", words, formButton(`${term("command", "reroute")}…`, { kind: "reroute", cut })));
  }
  if (hump && !view.trains.length) {
    const button = formButton(t("Load…"), { kind: "announce-train" }, { look: "primary" });
    steps.push(step("load", t("Load the sorting list of the next train"), button));
  }
  return h(".bar.to-do", { key: "to-do", role: "region", "aria-label": t("Next") },
    h("strong", t("Next")),
    h(".steps", steps.length ? steps : h("span.faint", t("Nothing is waiting for you."))));
}
