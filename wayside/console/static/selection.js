// What was pressed on the diagram: its state in words, and the commands that concern it.

import { commandButton, give } from "../pages/commands.js";
import { h, remembered } from "../pages/dom.js";
import { changing, note, page } from "../pages/state.js";
import { capital, language, metres, number, say, t, term } from "../pages/words.js";
import { formButton } from "./forms.js";
import { locomotiveCommands } from "./panels/locomotives.js";

/** `aiming` is a command that waits for its goal to be pressed. */
export const selection = { thing: null, aiming: null };

export function pick(thing) {
  const { aiming } = selection;
  if (aiming && thing && !["signal", "track"].includes(thing.type)) return;
  Object.assign(selection, { thing: aiming ? null : thing, aiming: null });
  if (aiming && thing) give({ ...aiming, [thing.type]: thing.id });
}

const named = (command, make = commandButton, label = term("command", command.kind)) =>
  make(make === formButton ? `${label}…` : label, command);

const aimButton = (label, command) =>
  commandButton(label, command, { onclick: changing(() => (selection.aiming = command)) });

function signalCard(id, view) {
  const signal = page.setup.plan.signals.find((each) => each.id === id);
  const aspect = view.signals[id] ?? "unknown";
  const state = signal.kind === "shunt" && aspect === "red" ? t("closed") : term("aspect", aspect);
  if (signal.kind === "hump") {
    return [[state], [named({ kind: "close-hump-signal" }), named({ kind: "set-hump-signal" }, formButton)]];
  }
  const route = view.routes.find((each) => each.start === id);
  const commands = route
    ? [route.signals_closed ? "open-signals" : "close-signals", "cancel-route", "release-route"]
      .map((kind) => named({ kind, route: route.id }))
    : [aimButton(t("Shunting route from here…"), { kind: "set-route", start: id }),
      signal.kind === "repeater" && ["main-push", "pull-up", "following-push"].map((kind) =>
        commandButton(capital(term("route-kind", kind)), { kind: "set-route", start: id, route_kind: kind }))];
  return [[state, route && `${term("route-kind", route.kind)}: ${route.start} → ${route.end}`], commands];
}

function switchCard(id, view) {
  const { legs } = page.setup.plan.switches.find((each) => each.id === id);
  const onHump = view.hump?.switches.find((each) => each.id === id);
  const [kind, lies] = [onHump ? "throw-hump-switch" : "throw-switch", view.switches[id]];
  const state = view.trailed.includes(id) ? t("trailed") : lies === null ? t("not detected") : term("position", lies);
  return [
    [state, onHump?.by_hand && t("by hand"), onHump?.locked && t("locked")],
    [h(".choice", legs.map((_, position) =>
      commandButton(term("position", position), { kind, switch: id, position }, { pressed: position === lies }))),
    onHump?.by_hand && commandButton(t("Give back to the system"), { kind, switch: id })],
  ];
}

function sectionCard(section, view) {
  const [occupied, limit] = [view.occupied[section], view.speed_limits_kmh[section]];
  const isClosed = view.closed.includes(section);
  return [
    [occupied === null ? t("circuit failed") : occupied ? t("occupied") : t("clear"),
      Object.hasOwn(view.locked, section) && t("locked"), isClosed && t("closed to traffic"),
      limit != null && `≤ ${number(limit)} ${t("km/h")}`],
    [named({ kind: isClosed ? "open-section" : "close-section", section }),
      named({ kind: "limit-speed", section }, formButton)],
  ];
}

function trackCard(track, view) {
  const { kind } = page.setup.plan.tracks.find((each) => each.id === track);
  const [facts, commands] = Object.hasOwn(view.occupied, track) ? sectionCard(track, view) : [[], []];
  const bowl = view.hump?.tracks.find((each) => each.id === track);
  const train = view.trains.find((each) => each.track === track && !each.coupled);
  const shoes = view.shoes.filter((shoe) => shoe.track === track).length;
  const own = [
    bowl && fenceButtons(bowl),
    kind === "receiving" && !train && named({ kind: "announce-train", track }, formButton),
    train && named({ kind: "start-work", track }, formButton),
    kind === "push" && named({ kind: view.consent[track] ? "withdraw-consent" : "give-consent", track }),
    named({ kind: "go-to", track }, formButton),
    named({ kind: "report-shoes-placed", track }, formButton),
  ];
  const more = [train?.name, bowl && t("free: {length}", { length: metres(bowl.free_m) }), say(bowl?.closed),
    shoes > 0 && t("shoes: {count}", { count: shoes })];
  return [[term("track-kind", kind), ...facts, ...more], [own, commands]];
}

export function fenceButtons({ track, fence }) {
  const kinds = { requested: ["consent-fence", "remove-fence"], fenced: ["remove-fence"] }[fence] ?? ["request-fence"];
  return kinds.map((kind) => named({ kind, track }));
}

function locomotiveCard(address, view) {
  const locomotive = view.locomotives.find((each) => each.address === address);
  if (!locomotive) return [[], []];
  const goTo = aimButton(t("Send to a track or signal…"), { kind: "go-to", locomotive: address });
  return [[term("stage", locomotive.stage)], [h(".row.wrap", locomotiveCommands(locomotive)), goTo,
    locomotive.wagons > 0 && named({ kind: "uncouple", locomotive: address })]];
}

const CARDS = { signal: signalCard, switch: switchCard, section: sectionCard, track: trackCard, locomotive: locomotiveCard };

export function selectionCard(view) {
  const { thing, aiming } = selection;
  if (!thing) return null;
  const [facts, commands] = CARDS[thing.type](thing.id, view);
  const name = thing.type === "locomotive" ? view.locomotives.find((each) => each.address === thing.id)?.name : thing.id;
  return h(".selection", { key: `${thing.type} ${thing.id}`, role: "group", "aria-label": t("Selection") },
    h(".row", h("h3.grow", `${term("field", thing.type)} ${name}`),
      h("button.quiet", { "aria-label": t("Close"), onclick: changing(() => pick(null)) }, "✕")),
    h("p.faint", facts.filter(Boolean).join(" · ")),
    aiming ? h("p.aiming", t("Now press the signal or track at which it is to end.")) : commands);
}

const things = (plan) => [["track", plan.tracks], ["signal", plan.signals], ["switch", plan.switches], ["section", plan.sections]]
  .flatMap(([type, items]) => items.map(({ id }) => ({ type, id, words: `${id} · ${term("field", type)}` })));

/** Reaches everything on the diagram from the keyboard. */
export const finder = (diagram) => finderFor(diagram, language);

const finderFor = remembered((diagram) => {
  const all = things(page.setup.plan);
  function find({ target }) {
    const typed = target.value.trim().toLowerCase();
    if (!typed) return;
    const found = all.find(({ id, words }) => [id, words].some((text) => text.toLowerCase() === typed));
    if (!found) return note(() => t("Nothing is named {name}", { name: typed }), true);
    diagram.show(found);
    pick(found);
    target.value = "";
  }
  return h(".finder",
    h("input", { list: "things", placeholder: t("Find…"), "aria-label": t("Find a track, signal or switch"), onchange: changing(find) }),
    h("datalist", { id: "things" }, all.map(({ words }) => h("option", { value: words }))));
});
