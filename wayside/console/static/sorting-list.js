// Loads a sorting list: shows what the server reads in the file, and then announces the train.

import { give, mayGive, trouble } from "../pages/commands.js";
import { h } from "../pages/dom.js";
import { chip, table } from "../pages/parts.js";
import { ask } from "../pages/server.js";
import { closeDialog, openDialog, page, redraw } from "../pages/state.js";
import { capital, number, say, t, term } from "../pages/words.js";

const LIMIT_BYTES = 1_000_000;

const sum = (wagons, field) => wagons.reduce((total, wagon) => total + wagon[field], 0);

export const markChips = (marks) => [...new Set(marks)].map((mark) => chip("warning", term("mark", mark)));

export function openSortingList(givenTrack) {
  let [file, preview, refusal] = [null, null, null];

  async function read(event) {
    const chosen = (file = event.target.files[0] ?? file);
    // Choosing the same file again, once it is mended, must count as a change.
    event.target.value = "";
    [preview, refusal] = [null, null];
    redraw();
    if (chosen.size > LIMIT_BYTES) {
      refusal = () => t("The file is larger than the limit of 1 MB.");
      return;
    }
    const answer = await ask(`preview?name=${encodeURIComponent(chosen.name)}`, { body: chosen, timeoutMs: 60000 });
    if (chosen !== file) return;
    if (answer.status === 200) preview = answer.body;
    else refusal = () => trouble(answer);
    redraw();
  }

  async function submit(event) {
    event.preventDefault();
    refusal = await give({ kind: "announce-train", track: event.target.elements.track.value, train: preview.train });
    if (refusal || page.dialog !== view) redraw();
    else closeDialog();
  }

  function view() {
    const isReady = preview?.train && !preview.advice.some((advice) => advice.blocks) && mayGive("announce-train");
    return h("form.dialog.sorting-list", { key: view, role: "dialog", "aria-label": t("Sorting list"), onsubmit: submit },
      h("h2", t("Sorting list")),
      h(".row",
        h("label.grow", t("File: CSV, XLSX or message 02"),
          h("span.file", h("b", t("Choose a file…")), file?.name),
          h("input", { type: "file", name: "file", onchange: read, onmount: (node) => node.focus() })),
        h("label", t("Receiving track"), h("select", { name: "track", required: true }, trackOptions(givenTrack)))),
      h(".preview", preview ? (preview.train ? trainPreview(preview) : errorList(preview)) : file && !refusal && t("Reading…")),
      h("p.trouble", { role: "alert" }, refusal?.()),
      h(".buttons",
        h("button", { type: "button", onclick: closeDialog }, t("Cancel")),
        h("button.primary", { "data-command": "announce-train", disabled: !isReady }, term("command", "announce-train"))));
  }
  openDialog(view);
}

function trackOptions(given) {
  const { view } = page.frame;
  const options = page.setup.plan.tracks.filter((track) => track.kind === "receiving").map(({ id }) => {
    const train = view?.trains.find((each) => each.track === id && !each.coupled);
    const state = train ? train.name : view?.occupied[id] ? t("occupied") : "";
    return h("option", { key: id, value: id, selected: id === given }, state ? `${id} · ${state}` : id);
  });
  return [h("option", { key: "", value: "" }, "—"), options];
}

function errorList({ errors, more_errors: more }) {
  return [
    h("p.trouble", t("The list cannot be used. Errors: {count}", { count: errors.length + more })),
    table([t("Row"), t("Column"), t("Error")], errors.map(({ row, column, cause }) =>
      h("tr", h("td", row ?? "—"), h("td", column || "—"), h("td", capital(say(cause)))))),
  ];
}

function trainPreview({ train, advice }) {
  const wagons = train.cuts.flatMap((cut) => cut.wagons);
  const totals = { cuts: train.cuts.length, wagons: wagons.length,
    mass: number(sum(wagons, "mass_t")), length: number(sum(wagons, "length_m")) };
  return [
    h("p", h("b", train.name), " · ", t("cuts: {cuts}, wagons: {wagons}, {mass} t, {length} m", totals)),
    advice.map(({ text, blocks }) =>
      h("p.advice", chip(blocks ? "bad" : "warning", blocks ? t("Refused") : t("Before humping")), " ", say(text))),
    train.notices.map((notice) => h("p.faint", say(notice))),
    table([t("Cut"), t("Track"), t("Wagons"), t("Mass, t"), t("Last wagon"), t("Marks")], train.cuts.map((cut) =>
      h("tr", h("td", cut.number), h("td", h("b", cut.track)), h("td", cut.wagons.length),
        h("td", number(sum(cut.wagons, "mass_t"))), h("td", cut.wagons.at(-1).number || "—"),
        h("td", markChips(cut.wagons.flatMap((wagon) => wagon.marks)))))),
  ];
}
