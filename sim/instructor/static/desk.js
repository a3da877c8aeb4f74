// The driver's desk of a simulated locomotive. It is wired to the onboard computer as the real one would be.

import { h } from "../pages/dom.js";
import { panel } from "../pages/parts.js";
import { changing, page } from "../pages/state.js";
import { capital, t, term } from "../pages/words.js";
import { act, actionButton } from "./actions.js";

const STEPS = { notch: 8, brake: 4 };
const KEYS = { KeyW: ["notch", 1], KeyS: ["notch", -1], KeyD: ["brake", 1], KeyA: ["brake", -1] };

let chosen = null;

export const chosenAddress = () => chosen ?? page.setup.locomotives[0];
export const reportOf = (frame) => frame.view?.locomotives.find((each) => each.address === chosenAddress());

/** By the key's place, so that it works in a Russian layout too. */
export function driveByKey(event) {
  if (!page.frame || event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
  const locomotive = chosenAddress();
  if (event.key === "F9") act({ kind: "press", locomotive, button: "stop" });
  if (!KEYS[event.code]) return;
  const [handle, step] = KEYS[event.code];
  const place = page.frame.locomotives[locomotive].handles[handle] + step;
  if (place >= 0 && place <= STEPS[handle]) act({ kind: "handles", locomotive, [handle]: place });
}

export function deskPanel(frame) {
  const locomotive = chosenAddress();
  const { handles } = frame.locomotives[locomotive];
  const report = reportOf(frame);
  const handle = (name, value, label = value) =>
    actionButton(label, { kind: "handles", locomotive, [name]: value }, { pressed: handles[name] === value });
  const toggle = (name, label) =>
    actionButton(label, { kind: "handles", locomotive, [name]: !handles[name] }, { pressed: handles[name] });
  const press = (button, label, options) => actionButton(label, { kind: "press", locomotive, button }, options);
  const steps = (name) => Array.from({ length: STEPS[name] + 1 }, (_, step) => handle(name, step));
  const group = (label, keys, ...buttons) =>
    [h("span.faint", label, keys && h("kbd", keys)), h(".choice", { role: "group", "aria-label": label }, buttons)];
  const nameOf = (address) => frame.view?.locomotives.find((each) => each.address === address)?.name ?? address;
  return panel("desk", t("Driver's desk"),
    h("select", { "aria-label": term("field", "locomotive"), onchange: changing(({ target }) => (chosen = Number(target.value))) },
      page.setup.locomotives.map((address) => h("option", { value: address }, nameOf(address)))),
    h(".handles",
      group(t("Mode"), null, ["manual", "automatic", "driverless"].map((mode) =>
        press(mode, capital(term("mode", mode)), { pressed: report?.mode === mode }))),
      group(t("Reverser"), null, handle("reverser", -1, t("Back")), handle("reverser", 0), handle("reverser", 1, t("Forward"))),
      group(t("Notch"), "S W", steps("notch")),
      group(t("Brake"), "A D", steps("brake")),
      group(t("Held"), null, toggle("sand", t("Sand")), toggle("uncouple", t("Uncouple"))),
      group(t("Buttons"), null, ["pull-up", "wagons-in-sight"].map((button) => press(button, term("command", button))))),
    h(".row.last",
      press("restart", t("Restart"), { look: report?.stop_reason && "primary" }),
      press("stop", [t("STOP"), h("kbd", "F9")], { look: "stop" })),
    h("p.faint", t("The handles drive the locomotive in manual mode only.")));
}
