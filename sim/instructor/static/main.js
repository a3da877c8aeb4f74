// The instructor's panel: the locomotive's handles, faults, and how the system responds.

import { Diagram } from "../console/diagram/diagram.js";
import { h } from "../pages/dom.js";
import { start } from "../pages/page.js";
import { empty } from "../pages/parts.js";
import { page } from "../pages/state.js";
import { t } from "../pages/words.js";
import { actionButton } from "./actions.js";
import { deskPanel, driveByKey } from "./desk.js";
import { faultsPanel } from "./faults.js";
import { record, responsePanel } from "./response.js";

let diagram = null;

function main() {
  const { frame } = page;
  return h(".instructor",
    frame.view ? diagram.draw(frame.view) : h(".panel.diagram.absent", { key: "absent" }, empty(t("The wayside server does not answer."))),
    h(".panels", { key: "panels" }, deskPanel(frame), faultsPanel(frame), responsePanel(frame)));
}

function tools() {
  const button = (label, onDuty) =>
    actionButton(label, { kind: "officers", on_duty: onDuty }, { pressed: page.frame.officers_on_duty === onDuty });
  return [h("span.faint", t("Duty officers")), h(".choice", button(t("Simulated"), true), button(t("At the console"), false))];
}

addEventListener("keydown", driveByKey);

start({
  title: () => t("Instructor's panel"),
  subtitle: () => `${page.setup.plan.name} · ${t("simulation")}`,
  main,
  tools,
  onSetup: () => (diagram = new Diagram(page.setup.plan)),
  onFrame: () => record(page.frame),
});
