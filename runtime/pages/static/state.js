// What every page knows, and the one way to have it drawn again.

import { STALE_AFTER_MS } from "./server.js";

const MOST_NOTES = 3;

export const page = {
  user: null,
  setup: null,
  frame: null,
  ageMs: () => Infinity,
  /** While it is true, only stops can be given. A page sets it when it shows something other than the present. */
  looksAway: false,
  dialog: null,
  confirming: null,
  notes: [],
};

export const isStale = () => page.ageMs() > STALE_AFTER_MS;

let draw = () => {};
let scheduled = false;

export function drawWith(drawing) {
  draw = drawing;
}

export function redraw() {
  if (scheduled) return;
  scheduled = true;
  requestAnimationFrame(() => {
    scheduled = false;
    draw();
  });
}

/** An event handler that changes something which the page shows. */
export const changing = (change) => (event) => {
  change(event);
  redraw();
};

/** `words` is a function, so that the note follows a change of language. */
export function note(words, bad = false) {
  const entry = { words, bad };
  page.notes = [...page.notes.filter((other) => other.bad), entry].slice(-MOST_NOTES);
  setTimeout(changing(() => dismiss(entry)), bad ? 15000 : 2500);
  redraw();
}

export function dismiss(entry) {
  page.notes = page.notes.filter((other) => other !== entry);
}

export function openDialog(view) {
  page.dialog = view;
  redraw();
}

export const closeDialog = () => openDialog(null);
