// Gives commands. The server decides which need a second step; the page then asks the person, and repeats the command.

import { h } from "./dom.js";
import { ask } from "./server.js";
import { changing, isStale, note, page, redraw } from "./state.js";
import { say, t, term } from "./words.js";

const STOPS = new Set(["stop", "stop-all", "close-hump-signal"]);
const STOP_TRIES = 3;
const DOUBLE_PRESS_MS = 400;

export const hasRole = (kind) => page.setup?.forms[kind].roles.some((role) => page.user?.roles.includes(role));

/** A stop is worth trying whatever the page knows. Everything else needs a true picture. */
export const mayGive = (kind) => Boolean(hasRole(kind)) && (STOPS.has(kind) || !(isStale() || page.looksAway));

const newId = () => crypto.getRandomValues(new Uint32Array(3)).join("-");

/** Resolves to null if the command was carried out, and otherwise to a function that words the reason. */
export async function give(command, { quietly = false, withId = true } = {}) {
  if (!mayGive(command.kind)) return () => t("This command cannot be given now");
  const json = withId ? { id: newId(), ...command } : command;
  const isStop = STOPS.has(command.kind);
  if (isStop) page.confirming?.settle(false);
  let answer = await ask("commands", { json, timeoutMs: isStop ? 3000 : 8000 });
  for (let tries = 1; isStop && [0, 503].includes(answer.status) && tries < STOP_TRIES; tries++) {
    answer = await ask("commands", { json, timeoutMs: 3000 });
  }
  if (answer.status === 428) {
    const { ticket, within_s: withinS } = answer.body.detail;
    if (!(await confirmed(command, withinS))) return () => "";
    answer = await ask("commands", { json, ticket });
  }
  const name = () => term("command", command.kind);
  if (answer.status !== 200) {
    note(() => `${name()}: ${trouble(answer)}`, true);
    return () => trouble(answer);
  }
  if (answer.body.recorded === false) note(() => `${name()}: ${t("carried out, but not yet in the journal")}`, true);
  else if (!quietly) note(() => `${name()}: ${t("accepted")}`);
  return null;
}

export function trouble({ status, body }) {
  if (status === 0) return t("No answer from the server. Check whether it took effect.");
  const reason = body?.text ?? body?.detail;
  return typeof reason === "string" ? say(reason) : t("The server refused the request ({status})", { status });
}

function confirmed(command, withinS) {
  page.confirming?.settle(false);
  return new Promise((resolve) => {
    const timer = setTimeout(() => asked.settle(false), withinS * 1000);
    const asked = {
      command,
      armed: false,
      settle(answer) {
        clearTimeout(timer);
        if (page.confirming === asked) page.confirming = null;
        redraw();
        resolve(answer);
      },
    };
    // The second half of a double press must not count as the confirmation.
    setTimeout(changing(() => (asked.armed = true)), DOUBLE_PRESS_MS);
    page.confirming = asked;
    redraw();
  });
}

export function confirmation(details) {
  const { command, armed, settle } = page.confirming;
  return h(".veil", { key: "confirm" },
    h(".dialog.confirm", { role: "alertdialog", "aria-labelledby": "confirm-title" },
      h("p.kicker", t("This command permits movement")),
      h("h2", { id: "confirm-title" }, term("command", command.kind)),
      details(command),
      h(".buttons",
        h("button", { onclick: () => settle(false), onmount: (node) => node.focus() }, t("Cancel")),
        h("button.primary", { disabled: !armed || !mayGive(command.kind), onclick: () => settle(true) }, t("Confirm")),
      ),
    ),
  );
}

/** `onclick` may open a form in place of giving the command. `pressed` marks the choice that is in force. */
export function commandButton(label, command, { pressed, look, disabled, title, onclick, ...options } = {}) {
  const roles = page.setup.forms[command.kind].roles.map((role) => term("role", role)).join(", ");
  return h("button", {
    type: "button",
    class: look,
    "data-command": command.kind,
    "aria-pressed": pressed,
    disabled: Boolean(disabled) || !mayGive(command.kind),
    title: hasRole(command.kind) ? title : t("Needs the role: {roles}", { roles }),
    onclick: onclick ?? (() => give(command, options)),
  }, label);
}
