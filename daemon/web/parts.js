// Elements, colours and wording that the panels share. Strings only ever become text nodes.

const COLOURS = 12;
const colours = new Map();

export const $ = (selector) => document.querySelector(selector);
export const byName = new Intl.Collator("en", { numeric: true }).compare;
export const whole = (value) => (value === null ? "–" : Math.round(value).toLocaleString("en"));
export const count = (n, noun) => `${whole(n)} ${noun}${n === 1 ? "" : "s"}`;
export const short = (name) => ([...name].length > 18 ? `${[...name].slice(0, 17).join("")}…` : name);
export const apOf = (client) => (client.connected && client.decision?.linked ? client.decision.ap : null);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// An AP keeps its colour for as long as it is on the page; a new one takes the least used.
export function assignColours(aps) {
  const present = new Set(aps.filter((ap) => ap !== null));
  for (const ap of colours.keys()) if (!present.has(ap)) colours.delete(ap);
  const uses = Array(COLOURS).fill(0);
  for (const index of colours.values()) uses[index]++;
  for (const ap of [...present].filter((ap) => !colours.has(ap)).sort(byName)) {
    colours.set(ap, uses.indexOf(Math.min(...uses)));
    uses[colours.get(ap)]++;
  }
}

export const colour = (ap) => (colours.has(ap) ? `c${colours.get(ap)}` : "unlinked");
export const apLabel = (ap, text = ap ?? "no link") => html("bdi", { class: `ap ${colour(ap)}`, title: text }, text);

export function duration(seconds) {
  if (seconds === null) return "–";
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${whole(seconds)} s`;
  if (seconds < 7200) return `${whole(seconds / 60)} min`;
  return seconds < 172800 ? `${whole(seconds / 3600)} h` : `${whole(seconds / 86400)} days`;
}

// The smallest of 1, 2 or 5 times a power of ten that is at least `least`.
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].find((factor) => factor * power >= least) * power;
}

export function ticks(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

// Splits `items` wherever `together(previous, next)` is false.
export function runs(items, together) {
  const found = [];
  items.forEach((item, i) => (i && together(items[i - 1], item) ? found.at(-1).push(item) : found.push([item])));
  return found;
}
