// A form for every command, built from what the server says of its fields.

import { commandButton, give, mayGive } from "../pages/commands.js";
import { h } from "../pages/dom.js";
import { closeDialog, openDialog, page, redraw } from "../pages/state.js";
import { capital, number, say, t, term } from "../pages/words.js";
import { openSortingList } from "./sorting-list.js";

const GROUPS = {
  locomotives: /^(stop|restart|set-mode|start|go-to|couple|uncouple|cancel-work|write-off)/,
  hump: /hump|tempo|routing|type-tracks|reroute|retarder|fence|consent/,
  routes: /route|signals|switch|section|limit-speed/,
  shoes: /shoes/,
  other: /./,
};
const TRACK_KINDS = { consent: "push", couple: "receiving", "start-work": "receiving", train: "receiving" };
const CHOICE_TERMS = { mode: "mode", route_kind: "route-kind", aspect: "aspect", tempo: "tempo", direction: "direction" };

const fieldsOf = (kind) => page.setup.forms[kind]?.fields.filter(({ name }) => name !== "latch_id") ?? [];

export function requestWords(request) {
  const track = request.bowl_track ?? request.track;
  const locomotive = page.frame.view?.locomotives.find((each) => each.address === request.locomotive)?.name;
  const facts = [
    track != null && t("track {track}", { track }),
    request.wagons > 0 && `${request.wagons} ${t("wag.")}`,
    track == null && locomotive,
  ];
  return say(request.advice) || `${capital(term("request", request.kind))}: ${facts.filter(Boolean).join(", ")}`;
}

/** The things that a field can name, as [value, words]. Null for a field that is typed. */
function choicesOf(kind, field) {
  const { plan } = page.setup;
  const view = page.frame.view ?? { locomotives: [], routes: [], requests: [], alarms: [] };
  const named = (things) => things.map(({ id }) => [id, id]);
  if (field.choices) return field.choices.map((code) => [code, capital(term(CHOICE_TERMS[field.name], code))]);
  switch (field.name) {
    case "locomotive":
      return view.locomotives.map(({ address, name }) => [address, name]);
    case "track": {
      if (field.type === "integer") return Object.keys(plan.descents).map((track) => [Number(track), track]);
      const wanted = Object.entries(TRACK_KINDS).find(([part]) => kind.includes(part))?.[1];
      return named(plan.tracks.filter((track) => !wanted || track.kind === wanted));
    }
    case "start":
    case "signal":
      return named(plan.signals);
    case "section":
      return named(plan.sections);
    case "retarder":
      return named(plan.retarders);
    case "switch": {
      const onHump = new Set(view.hump?.switches.map(({ id }) => id));
      return named(plan.switches.filter(({ id }) => onHump.has(id) === kind.includes("hump")));
    }
    case "position": {
      const legs = Math.max(2, ...plan.switches.map((each) => each.legs.length));
      return Array.from({ length: legs }, (_, position) => [position, term("position", position)]);
    }
    case "route":
      return view.routes.map(({ id, start, end }) => [id, `${id}: ${start} → ${end}`]);
    case "request":
      return view.requests.map((request) => [request.id, requestWords(request)]);
    case "alarm":
      return view.alarms.map(({ id, text }) => [id, say(text)]);
  }
  return null;
}

const blankOf = (kind, field) => term("blank", `${kind}.${field.name}`, "");

/** A command's fields as [name, value] in words. */
export function wordedFields({ kind, ...values }) {
  return fieldsOf(kind).flatMap((field) => {
    const value = values[field.name];
    const typed = Array.isArray(value) ? value.join(", ") : typeof value === "number" && value % 1 ? number(value, 1) : value;
    const words = value == null ? blankOf(kind, field) : choicesOf(kind, field)?.find(([v]) => v === value)?.[1] ?? typed;
    return words === "" || field.type === "object" ? [] : [[term("field", field.name), words]];
  });
}

export function commandDetails(command) {
  const locomotive = page.frame.view?.locomotives.find((each) => each.address === command.locomotive);
  const fields = wordedFields(command);
  if (command.kind === "restart" && locomotive?.stop_reason) {
    fields.push([t("Stopped because"), term("stop", locomotive.stop_reason)]);
  }
  return h("dl", fields.map(([name, words]) => [h("dt", name), h("dd", words)]));
}

export const formButton = (label, command, options) =>
  commandButton(label, command, { ...options, onclick: () => openForm(command) });

/** `given` holds the command's kind, and any fields that are known already. */
export function openForm(given) {
  const { kind } = given;
  if (kind === "announce-train") return openSortingList(given.track);
  let refusal = null;
  async function submit(event) {
    event.preventDefault();
    const typed = new FormData(event.target);
    const values = fieldsOf(kind).map((field) => [field.name, valueOf(field, typed.get(field.name))]);
    refusal = await give({ kind, ...Object.fromEntries(values) });
    if (refusal || page.dialog !== view) redraw();
    else closeDialog();
  }
  const focusFirst = (node) => node.querySelector("input, select, .primary").focus();
  const view = () =>
    h("form.dialog", { key: view, role: "dialog", "aria-label": term("command", kind), onsubmit: submit, onmount: focusFirst },
      h("h2", term("command", kind)),
      fieldsOf(kind).map((field) => h("label", term("field", field.name), input(kind, field, given[field.name]))),
      h("p.trouble", { role: "alert" }, refusal?.()),
      h(".buttons",
        h("button", { type: "button", onclick: closeDialog }, t("Cancel")),
        h("button.primary", { "data-command": kind, disabled: !mayGive(kind) }, t("Give the command"))));
  openDialog(view);
}

function input(kind, field, given) {
  const { name, required, lowest, highest } = field;
  const chosen = given ?? field.default;
  const choices = choicesOf(kind, field);
  if (choices) {
    // Nothing is chosen for the officer, unless there is only one choice.
    const blank = field.default == null && !(required && choices.length === 1);
    return h("select", { name, required },
      blank && h("option", { key: "", value: "" }, blankOf(kind, field) || "—"),
      choices.map(([value, words]) => h("option", { key: value, value, selected: value === chosen }, words)));
  }
  const placeholder = field.type === "array" ? t("with commas or spaces between") : blankOf(kind, field);
  const numeric = ["integer", "number"].includes(field.type) &&
    { type: "number", min: lowest, max: highest, step: field.type === "integer" ? 1 : "any" };
  return h("input", { name, required, placeholder, value: chosen, autocomplete: "off", ...numeric });
}

function valueOf(field, text) {
  const typed = (type, part) => (type === "string" ? part : Number(part));
  if (field.type === "array") return text.split(/[\s,;]+/).filter(Boolean).map((part) => typed(field.items, part));
  return text === "" || text === null ? null : typed(field.type, text);
}

export function openCommandList() {
  const groupOf = (kind) => Object.keys(GROUPS).find((group) => GROUPS[group].test(kind));
  const kinds = Object.keys(page.setup.forms);
  const focusFirst = (node) => node.querySelector("button:enabled").focus();
  openDialog(() =>
    h(".dialog.command-list", { key: "list", role: "dialog", "aria-label": t("All commands"), onmount: focusFirst },
      h("h2", t("All commands")),
      h(".groups", Object.keys(GROUPS).map((group) =>
        h("section", h("h3.kicker", term("group", group)),
          kinds.filter((kind) => groupOf(kind) === group).map((kind) =>
            (fieldsOf(kind).length ? formButton : commandButton)(term("command", kind), { kind }))))),
      h(".buttons", h("button", { onclick: closeDialog }, t("Close")))));
}
