// Announces each change by tone and speech. The display shows the same events.

import { sound, speak } from "../pages/sound.js";
import { language, say, t, term } from "../pages/words.js";

const ALERTS = ["notice", "warning", "alarm"];
const REPEAT_MS = 2000;

let last = null;
let soundedAtMs = 0;

export const eventWords = ({ text, detail }) => (detail ? `${say(text)}: ${say(detail)}` : say(text));

function announce(alert, sentences) {
  const unit = language === "ru" ? "километров в час" : "kilometres an hour";
  sound(alert);
  speak(sentences.join(". ").replaceAll(t("km/h"), unit), alert);
  soundedAtMs = performance.now();
}

export function announceChanges({ number, status, events }) {
  if (!status) return;
  // What happened before the page was opened is not news. After a restart the numbers begin again.
  const heard = !last ? Infinity : number < last.number ? 0 : last.event;
  const news = events.filter((event) => event.number > heard).map((event) => [event.alert, eventWords(event)]);
  if (last && status.aspect !== last.aspect && status.aspect !== "none") {
    news.unshift([status.aspect === "red" ? "warning" : "notice", `${t("Hump signal")}: ${term("aspect", status.aspect)}`]);
  }
  last = { number, aspect: status.aspect, event: events.at(-1)?.number ?? 0 };
  if (news.length) {
    news.sort(([a], [b]) => ALERTS.indexOf(b) - ALERTS.indexOf(a));
    announce(news[0][0], news.map(([, words]) => words));
  } else if (status.rung !== "none" && performance.now() - soundedAtMs > REPEAT_MS) {
    sound(status.rung === "warning" ? "warning" : "alarm");
    soundedAtMs = performance.now();
  }
}

export const announceNoData = () => announce("alarm", [t("NO DATA")]);
