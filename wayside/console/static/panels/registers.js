// Trains, routes, bowl tracks and the register of brake shoes, each with its commands.

import { commandButton } from "../../pages/commands.js";
import { h } from "../../pages/dom.js";
import { chip, empty, table } from "../../pages/parts.js";
import { page } from "../../pages/state.js";
import { capital, metres, number, say, t, term } from "../../pages/words.js";
import { formButton } from "../forms.js";
import { fenceButtons } from "../selection.js";

const row = (key, ...cells) => h("tr", { key }, cells.map((cell) => h("td", cell)));
const actions = (...buttons) => h(".row.wrap.actions", buttons);
const footer = (kind) => h(".row.footer", { key: "footer" }, formButton(`${term("command", kind)}…`, { kind }));

export function trainsTab({ view }) {
  const rows = view.trains.map((train, index) => {
    const { track } = train;
    const locomotive = view.locomotives.find((each) => each.address === train.locomotive);
    return row(`${index} ${track}`, h("b", train.name), track, `${train.wagons_left} / ${train.wagons}`, number(train.mass_t),
      locomotive?.name ?? actions(
        formButton(t("Hump it…"), { kind: "start-work", track }),
        commandButton(t("Withdraw"), { kind: "withdraw-train", track })));
  });
  const headings = [t("Train"), t("Track"), t("Wagons"), t("Mass, t"), ""];
  return [rows.length ? table(headings, rows) : empty(t("No train is announced.")), footer("announce-train")];
}

function routeState(route) {
  if (route.releases_in_s !== null) return chip("warning", t("releases in {seconds} s", { seconds: route.releases_in_s }));
  if (route.lacks_consent) return chip("warning", t("no consent"));
  if (route.signals_closed) return chip("warning", t("signals closed"));
  return route.entered ? t("in use") : t("set");
}

export function routesTab({ view }) {
  const rows = view.routes.map((route) => {
    const button = (label, kind) => commandButton(label, { kind, route: route.id }, { title: term("command", kind) });
    return row(route.id, route.id, [h("b", `${route.start} → ${route.end}`), h("div.faint", term("route-kind", route.kind))],
      routeState(route),
      actions(
        route.signals_closed ? button(t("Open"), "open-signals") : button(t("Close"), "close-signals"),
        route.entered ? button(t("Release"), "release-route") : button(t("Cancel"), "cancel-route")));
  });
  return [rows.length ? table(["№", t("Route"), t("State"), ""], rows) : empty(t("No route is set.")), footer("set-route")];
}

export function bowlTab({ view }) {
  if (!view.hump) return empty(say("This yard has no hump"));
  return table([t("Track"), t("Free"), t("State"), ""], view.hump.tracks.map((track) => {
    const share = track.free_m === null ? 0 : Math.max(1 - track.free_m / track.length_m, 0);
    return row(track.track, h("b", track.track),
      h(".row.room", h("svg", { viewBox: "0 0 100 10", preserveAspectRatio: "none" },
        h("rect", { x: 100 - 100 * share, width: 100 * share, height: 10 })),
      track.free_m === null ? chip("warning", t("no reading")) : metres(track.free_m)),
      [track.fence ? chip("warning", term("fence", track.fence)) : capital(say(track.closed)),
        track.cover_wagons_needed > 0 && chip("warning", t("cover: {count} more", { count: track.cover_wagons_needed }))],
      actions(fenceButtons(track)));
  }));
}

/** The server refuses a confirmation by the person who reported, so the page does not offer one. */
function shoeAction({ number: shoe, state, placed_by: placedBy, removed_by: removedBy }) {
  const shoes = [shoe];
  const remove = commandButton(t("Removed"), { kind: "report-shoes-removed", shoes }, { title: term("command", "report-shoes-removed") });
  if (state === "placed") return remove;
  const [kind, reporter] = state === "placing" ? ["confirm-shoes-placed", placedBy] : ["confirm-shoes-removed", removedBy];
  const isOwn = reporter === page.user.name;
  const title = isOwn ? t("Another person must confirm it") : term("command", kind);
  return commandButton(t("Confirm"), { kind, shoes }, { disabled: isOwn, title, look: "primary" });
}

export function shoesTab({ view }) {
  const rows = view.shoes.map((shoe) => {
    const people = shoe.state === "removing" ? [shoe.removed_by, null] : [shoe.placed_by, shoe.confirmed_by];
    return row(`${shoe.number} ${shoe.state}`, h("b", shoe.number), shoe.track,
      chip(shoe.state === "placed" ? "good" : "warning", term("shoe", shoe.state)),
      people[0], people[1] ?? "—", actions(shoeAction(shoe)));
  });
  const headings = ["№", t("Track"), t("State"), t("Reported"), t("Confirmed"), ""];
  return [rows.length ? table(headings, rows) : empty(t("No shoes are on the rails.")), footer("report-shoes-placed")];
}
