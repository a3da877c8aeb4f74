// The frame of every page: sign-in, the header with its stop button, and the warning that no data comes.

import { confirmation, give, hasRole, trouble } from "./commands.js";
import { h, patch } from "./dom.js";
import { ask, follow, pause } from "./server.js";
import { changing, closeDialog, dismiss, drawWith, isStale, page, redraw } from "./state.js";
import { clock, language, loadWords, setLanguage, t, term } from "./words.js";

const STOP_KEY = "F9";
const root = document.documentElement;
let signInTrouble = null;
let signingIn = false;
let started = false;

/**
 * `app` has title() and main(), and may have: subtitle(), tools(), stop {label(), command}, details(command) for a
 * confirmation, onSetup(), onFrame(), onStale() and onEscape().
 */
export async function start(app) {
  const prefersDay = matchMedia("(prefers-color-scheme: light)").matches;
  root.dataset.theme = localStorage.getItem("theme") ?? (prefersDay ? "day" : "night");
  await loadWords();
  drawWith(() => {
    document.title = `${app.title()} · mals`;
    const draw = () => patch(document.body, page.user ? signedIn(app) : started && signIn(app));
    try {
      draw();
    } catch (error) {
      // The last picture must not stay on the screen as if it were new.
      Object.assign(page, { frame: null, ageMs: () => Infinity, dialog: null });
      page.confirming?.settle(false);
      draw();
      reportError(error);
    }
  });
  addEventListener("keydown", (event) => onKey(app, event), { capture: true });
  let wasStale = true;
  setInterval(() => {
    if (isStale() && !wasStale && page.user) app.onStale?.();
    wasStale = isStale();
    if (wasStale) redraw();
  }, 100);
  const { status, body } = sessionStorage.getItem("token") ? await ask("session") : {};
  started = true;
  if (status === 200) watch(app, body);
  redraw();
}

async function watch(app, user) {
  page.user = user;
  const wanted = () => page.user === user;
  const readSetup = async () => {
    const { status, body } = await ask("setup");
    if (status === 200 && JSON.stringify(body) !== JSON.stringify(page.setup)) {
      Object.assign(page, { setup: body, frame: null });
      app.onSetup?.();
    }
    return status === 200;
  };
  // A stop needs the setup, and must be possible even if no state ever comes.
  await readSetup();
  redraw();
  await follow({
    wanted,
    reconnected: readSetup,
    take(frame, ageMs) {
      Object.assign(page, { frame, ageMs });
      redraw();
      queueMicrotask(() => app.onFrame?.());
    },
  });
  if (wanted()) leave();
}

function leave() {
  sessionStorage.removeItem("token");
  page.confirming?.settle(false);
  Object.assign(page, { user: null, frame: null, ageMs: () => Infinity, dialog: null, notes: [] });
  redraw();
}

function onKey(app, event) {
  if (event.key === STOP_KEY && app.stop && page.user) {
    event.preventDefault();
    if (!event.repeat) give(app.stop.command);
  } else if (event.key === "Escape") {
    if (page.confirming) page.confirming.settle(false);
    else if (page.dialog) closeDialog();
    else app.onEscape?.();
    redraw();
  }
}

function preferences() {
  const other = root.dataset.theme === "day" ? "night" : "day";
  const setTheme = () => localStorage.setItem("theme", (root.dataset.theme = other));
  return [
    h("button.quiet", { id: "language", onclick: changing(() => setLanguage(language === "ru" ? "en" : "ru")) },
      language === "ru" ? "English" : "Русский"),
    h("button.quiet", { id: "theme", onclick: changing(setTheme) }, other === "day" ? t("Day") : t("Night")),
  ];
}

function signIn(app) {
  async function submit(event) {
    event.preventDefault();
    const form = event.target;
    signingIn = true;
    redraw();
    const answer = await ask("session", { json: Object.fromEntries(new FormData(form)), timeoutMs: 20000 });
    signingIn = false;
    signInTrouble = answer.status === 200 ? null : answer;
    form.elements.password.value = "";
    if (answer.status === 200) {
      sessionStorage.setItem("token", answer.body.token);
      watch(app, { name: answer.body.name, roles: answer.body.roles });
    }
    redraw();
  }
  return h(".sign-in", { key: "sign-in" },
    h("form.dialog", { onsubmit: submit },
      h("p.kicker", "mals"),
      h("h1", app.title()),
      h("label", t("Name"),
        h("input", { name: "name", required: true, maxlength: 120, autocomplete: "username", autocapitalize: "none",
          onmount: (node) => node.focus() })),
      h("label", t("Password"),
        h("input", { name: "password", type: "password", required: true, autocomplete: "current-password" })),
      h("p.trouble", { role: "alert" }, signInTrouble && trouble(signInTrouble)),
      h("button.primary", { disabled: signingIn }, t("Sign in")),
      h("p.faint", t("Not certified for use on a railway.")),
    ),
    h(".row", preferences()),
  );
}

function signedIn(app) {
  const stale = isStale();
  const covered = Boolean(page.dialog || page.confirming);
  return [
    header(app),
    // Dialogs cover the work area only, so the stop button is one press away at all times.
    h(".work", { key: "work", class: stale && "stale" },
      h("main", { key: "main", inert: covered }, page.frame && app.main()),
      page.dialog && h(".veil", { key: "dialog", inert: Boolean(page.confirming) }, page.dialog()),
      page.confirming && confirmation(app.details ?? (() => null)),
      stale && noData(),
      h(".notes", { key: "notes", role: "status" },
        page.notes.map((entry) =>
          h("button.note", { class: entry.bad && "bad", onclick: changing(() => dismiss(entry)) },
            h("b", entry.bad ? "✕" : "✓"), entry.words()))),
    ),
  ];
}

function noData() {
  const seconds = Math.floor(page.ageMs() / 1000);
  return h(".no-data", { key: "no-data", role: "alert" },
    h("strong", t("NO DATA")),
    h("span", page.frame ? t("The picture is out of date. Only stop commands can be given.") : t("Connecting…")),
    page.frame && h("span", { "aria-hidden": true }, t("Reconnecting: {seconds} s", { seconds })),
  );
}

function header(app) {
  const { name, roles } = page.user;
  async function signOut() {
    await Promise.race([ask("session", { method: "DELETE" }), pause(2000)]);
    leave();
  }
  return h("header", { key: "header" },
    // First in the document, so the first press of Tab reaches it.
    app.stop && h("button.stop.master",
      { id: "stop", disabled: !hasRole(app.stop.command.kind), "aria-keyshortcuts": STOP_KEY,
        onclick: () => give(app.stop.command) },
      app.stop.label(), h("kbd", { "aria-hidden": true }, STOP_KEY)),
    h(".title", h("h1", app.title()), h("span", page.setup && app.subtitle?.())),
    h("time.clock", page.frame && !isStale() ? clock(page.frame.time_s) : "--:--:--"),
    h(".row.tools", page.frame && app.tools?.()),
    h(".row", preferences()),
    h(".user", h("b", name), h("span", roles.map((role) => term("role", role)).join(", "))),
    h("button.quiet", { onclick: signOut }, t("Sign out")),
  );
}
