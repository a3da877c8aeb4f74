// Each retarder's state, and the hump master's steps by hand.

import { commandButton } from "../../pages/commands.js";
import { h } from "../../pages/dom.js";
import { chip } from "../../pages/parts.js";
import { closeDialog, openDialog, page } from "../../pages/state.js";
import { number, t } from "../../pages/words.js";

function state({ reported, out_of_service: isOut }) {
  if (isOut) return chip("bad", t("out of service"));
  if (reported === undefined) return chip("plain", t("reports nothing"));
  if (reported === null) return chip("bad", t("state unknown"));
  return reported ? chip("warning", t("at step {step}", { step: reported })) : chip("good", t("released"));
}

function row(retarder) {
  const command = { kind: "set-retarder", retarder: retarder.id };
  const steps = Array.from({ length: retarder.steps + 1 }, (_, step) =>
    commandButton(step, { ...command, step }, { pressed: retarder.by_hand && retarder.step === step }));
  return h(".retarder", { key: retarder.id, role: "group", "aria-label": retarder.id },
    h("b", retarder.id), h("span", state(retarder)),
    h(".choice", commandButton(t("Auto"), command, { pressed: !retarder.by_hand }), steps));
}

const automaticShare = ({ automatic_share: share }) =>
  share == null ? "" : t("{share} % of this train's passages were automatic", { share: number(100 * share) });

function openRetarders() {
  const focusFirst = (node) => node.querySelector(".buttons button").focus({ preventScroll: true });
  openDialog(() => {
    const hump = page.frame.view?.hump ?? { retarders: [] };
    return h(".dialog.retarder-list", { key: "retarders", role: "dialog", "aria-label": t("Retarders"), onmount: focusFirst },
      h("h2", t("Retarders")),
      h(".retarders", hump.retarders.toSorted((a, b) => a.position - b.position).map(row)),
      h(".buttons", h("span.faint", automaticShare(hump)), h("button", { onclick: closeDialog }, t("Close"))));
  });
}

export function retardersButton({ retarders = [] }) {
  const byHand = retarders.filter((each) => each.by_hand).length;
  return retarders.length > 0 && h("button.retarders-button", { onclick: openRetarders, class: byHand && "deviation" },
    byHand ? t("Retarders: {count} by hand", { count: byHand }) : `${t("Retarders")}…`);
}
