// Russian and English. The catalogues under words/ have three parts:
//   labels   the pages' own text, by its English
//   terms    codes by group, each with its English and its Russian
//   phrases  sentences that a server composes in English, found again by their wording
// In a phrase, {name} is kept as it is, {name:say} is a phrase itself, {name:number} a number, {name:GROUP} a term.

const HOLE = /\{(\w+)(?::([\w-]+))?\}/g;
const MOST_REMEMBERED = 2000;

let words = { labels: {}, terms: {}, phrases: {} };
let patterns = [];
const said = new Map();

export let language = localStorage.getItem("language") ?? (navigator.language.startsWith("ru") ? "ru" : "en");

export async function loadWords() {
  words = await (await fetch("/static/pages/words.json")).json();
  patterns = Object.entries(words.phrases).map(([en, ru]) => ({ en, ru, ...compile(en) }));
  patterns.sort((a, b) => b.weight - a.weight);
  document.documentElement.lang = language;
}

export function setLanguage(chosen) {
  language = document.documentElement.lang = chosen;
  localStorage.setItem("language", chosen);
  said.clear();
}

const lookUp = (table, key) => (table && Object.hasOwn(table, key) ? table[key] : undefined);

export function t(label, values = {}) {
  const template = (language === "ru" && lookUp(words.labels, label)) || label;
  return template.replace(HOLE, (_, name) => values[name]);
}

export function term(group, code, otherwise = String(code ?? "—")) {
  return lookUp(words.terms[group], code)?.[language === "ru" ? 1 : 0] ?? otherwise;
}

/** A server's sentence in the chosen language. One that no phrase fits stays in English. */
export function say(sentence) {
  if (!sentence) return "";
  if (said.size > MOST_REMEMBERED) said.clear();
  if (!said.has(sentence)) said.set(sentence, translate(sentence));
  return said.get(sentence);
}

function translate(sentence) {
  for (const { en, ru, expression, holes } of patterns) {
    const found = expression.exec(sentence);
    if (!found) continue;
    const values = Object.fromEntries(holes.map(([name, kind], index) => [name, fill(kind, found[index + 1])]));
    return (language === "ru" ? ru : en).replace(HOLE, (_, name) => values[name]);
  }
  return sentence;
}

function fill(kind, value) {
  if (kind === "say") return say(value);
  if (kind === "number") return language === "ru" ? value.replace(".", ",") : value;
  return kind ? term(kind, value) : value;
}

function compile(template) {
  const holes = [...template.matchAll(HOLE)].map(([, name, kind]) => [name, kind]);
  const pieces = template.split(/\{[\w:-]+\}/);
  const source = pieces.map((piece, index) => {
    const hole = index === holes.length ? "" : holes[index][1] === "number" ? "(-?[\\d.]+%?)" : "(.+?)";
    return piece.replace(/[.*+?^${}()|[\]\\]/g, "\\$&") + hole;
  });
  return { holes, expression: new RegExp(`^${source.join("")}$`, "s"), weight: pieces.join("").length };
}

export function number(value, decimals = 0) {
  if (typeof value !== "number") return "—";
  const text = value.toFixed(decimals).replace(/^-(?=[0.]+$)/, "");
  return language === "ru" ? text.replace(".", ",") : text;
}

export const metres = (value, decimals = 0) => (value == null ? "—" : `${number(value, decimals)} ${t("m")}`);
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const two = (value) => String(value).padStart(2, "0");

/** Both are in the local time of the computer that shows the page. */
export function clock(timeS) {
  const time = new Date(timeS * 1000);
  return `${two(time.getHours())}:${two(time.getMinutes())}:${two(time.getSeconds())}`;
}

export function day(timeS) {
  const time = new Date(timeS * 1000);
  return `${time.getFullYear()}-${two(time.getMonth() + 1)}-${two(time.getDate())}`;
}
