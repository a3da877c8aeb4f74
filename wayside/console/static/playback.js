// Shows the journal's pictures in place of the present. Meanwhile only stops can be given.

import { trouble } from "../pages/commands.js";
import { h } from "../pages/dom.js";
import { ask } from "../pages/server.js";
import { changing, note, page, redraw } from "../pages/state.js";
import { clock, day, t } from "../pages/words.js";

const WINDOW_S = 3600;
const RATES = [1, 4, 16];
const STEP_MS = 250;

/** `frame` is null while the present is shown. */
export const playback = { frame: null };

let span = null;
let windowS = [0, 0];
let [atS, rate, loading, timer] = [0, 0, false, null];

export async function togglePlayback() {
  if (playback.frame) return leave();
  const answer = await ask("playback/span", { timeoutMs: 30000 });
  if (answer.status !== 200) return note(() => trouble(answer), true);
  if (answer.body.to_s === null) return note(() => t("The journal is empty."), true);
  span = answer.body;
  page.looksAway = true;
  playback.frame = { ...page.frame, view: null, lines: [], conditions: [], channels: {} };
  windowS = [0, 0];
  seek(span.to_s);
  clearInterval(timer);
  timer = setInterval(() => rate && seek(atS + (rate * STEP_MS) / 1000), STEP_MS);
}

function leave() {
  clearInterval(timer);
  [playback.frame, page.looksAway, rate] = [null, false, 0];
  redraw();
}

function seek(timeS) {
  const [firstS, lastS] = [Math.floor(span.from_s), Math.floor(span.to_s)];
  atS = Math.min(Math.max(timeS, firstS), lastS);
  if (atS === lastS) rate = 0;
  if (atS < windowS[0] || atS > windowS[1]) {
    const toS = Math.min(Math.round(atS) + WINDOW_S / 2, lastS);
    windowS = [Math.max(toS - WINDOW_S, firstS), toS];
  }
  load();
  redraw();
}

/** One question at a time, always for the latest place of the slider. */
async function load() {
  if (loading) return;
  loading = true;
  for (let shownS = null; playback.frame && page.user && shownS !== Math.floor(atS);) {
    shownS = Math.floor(atS);
    const answer = await ask(`playback?at_s=${shownS + 0.999}`, { timeoutMs: 30000 });
    if (!playback.frame) break;
    const moment = answer.status === 200 ? answer.body : { time_s: shownS, view: null, lines: [] };
    playback.frame = { ...moment, conditions: [], channels: {} };
    if (answer.status !== 200) {
      rate = 0;
      note(() => trouble(answer), true);
    }
    redraw();
  }
  loading = false;
}

export function playbackBar() {
  const slider = document.getElementById("playback-time");
  if (slider) Object.assign(slider, { min: windowS[0], max: windowS[1], value: atS });
  const jump = (event) => event.target.value && seek(new Date(event.target.value).getTime() / 1000);
  const step = (words, seconds) => h("button", { onclick: () => seek(atS + seconds) }, words);
  const play = (words, speed) =>
    h("button", { "aria-pressed": rate === speed, onclick: changing(() => (rate = speed)) }, words);
  const shownS = playback.frame.time_s;
  return h(".bar.playback", { key: "playback" },
    h("strong", t("PLAYBACK")),
    h("time", `${day(shownS)} ${clock(shownS)}`),
    h(".choice", play(t("Pause"), 0), RATES.map((speed) => play(`▶ ${speed}×`, speed))),
    h(".choice", step(`−10 ${t("s")}`, -10), step("−1", -1), step("+1", 1), step(`+10 ${t("s")}`, 10)),
    h("span.faint", clock(windowS[0])),
    h("input.grow", { id: "playback-time", type: "range", "aria-label": t("Time"), "aria-valuetext": clock(atS),
      oninput: (event) => seek(Number(event.target.value)), onmount: redraw }),
    h("span.faint", clock(windowS[1])),
    h("input", { type: "datetime-local", step: 1, "aria-label": t("Go to a date and time"), onchange: jump }),
    h("button.primary", { onclick: leave }, t("Back to the present")));
}
