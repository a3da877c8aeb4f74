// Injects any fault that the simulator knows, and lists those in force.

import { mayGive } from "../pages/commands.js";
import { h } from "../pages/dom.js";
import { chip, panel } from "../pages/parts.js";
import { changing, page } from "../pages/state.js";
import { say, t, term } from "../pages/words.js";
import { act, actionButton } from "./actions.js";

const THINGS = { signal: "signals", switch: "switches", section: "sections", retarder: "retarders" };

let fault = "radio-loss";

export function faultWords({ fault: kind, options }) {
  const settings = Object.entries(options).map(([name, value]) => `${term("option", name).toLowerCase()} ${value}`);
  return term("fault", kind) + (settings.length ? ` (${settings.join(", ")})` : "");
}

function optionInput(name, { thing, among, lowest, highest, whole, default: usual }) {
  if (!thing && !among) return h("input", { name, type: "number", min: lowest, max: highest, step: whole ? 1 : "any", value: usual });
  return h("select", { name }, h("option", { value: "" }, "—"),
    (among ?? page.setup.plan[THINGS[thing]].map(({ id }) => id)).map((id) => h("option", { value: id }, id)));
}

function inject(event) {
  event.preventDefault();
  const { seconds, ...options } = Object.fromEntries([...new FormData(event.target)].filter(([, text]) => text !== ""));
  act({ kind: "inject", fault, seconds: seconds ? Number(seconds) : null, options });
}

export function faultsPanel({ faults }) {
  const { about, momentary, options } = page.setup.faults[fault];
  return panel("faults", t("Faults"),
    actionButton(term("command", "clear-faults"), { kind: "clear-faults" }, { disabled: !faults.length }),
    h("form", { onsubmit: inject },
      h("select", { "aria-label": t("Fault"), onchange: changing(({ target }) => (fault = target.value)) },
        Object.keys(page.setup.faults).map((kind) => h("option", { value: kind, selected: kind === fault }, term("fault", kind)))),
      h("p.faint", say(about).replaceAll("`", "")),
      h(".options", { key: fault },
        Object.entries(options).map(([name, option]) => h("label", term("option", name), optionInput(name, option))),
        !momentary && h("label", t("Lasts, s"), h("input", { name: "seconds", type: "number", min: 0.1, step: "any", placeholder: "∞" }))),
      h("button.primary", { key: "inject", disabled: !mayGive("inject") }, term("command", "inject"))),
    h(".in-force", faults.length
      ? faults.map((each) => chip("bad", faultWords(each) + (each.left_s === null ? "" : ` · ${each.left_s} ${t("s")}`)))
      : h("span.faint", t("No fault is in force."))));
}
