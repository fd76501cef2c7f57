// The data, the reader's choices, and what every page needs. Names reach the page only as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

const filler = (create) => (tag, attributes = {}, ...children) => {
  const element = create(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
};
const html = filler((tag) => document.createElement(tag));
const svg = filler((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));

// The values of a column as `column.rs` packs it: perhaps as positions in a list of words, and perhaps in runs.
function unpacked({ words, values, runs }) {
  const plain = words ? JSON.parse(values).map((position) => words[position] ?? null) : JSON.parse(values);
  if (!runs) return plain;
  const all = [];
  JSON.parse(runs).forEach((run, at) => {
    for (let left = run; left > 0; left -= 1) all.push(plain[at]);
  });
  return all;
}

// The reader's choices are kept in the address, so that Back, a reload and a link all return to them.
let choices = {};
const views = [];

// Calls `draw` when the page opens and whenever one of these choices changes, in the order of these calls.
const whenChosen = (keys, draw) => views.push({ keys, draw });

function followAddress(isFirst) {
  const before = choices;
  choices = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  for (const { keys, draw } of views) if (isFirst || keys.some((key) => before[key] !== choices[key])) draw();
}

// A change to `undefined` takes a choice back. With `isStep` false, Back skips the state that it replaces.
function choose(changes, isStep = true) {
  const address = (all) => `#${new URLSearchParams(Object.entries(all).filter(([, value]) => value !== undefined))}`;
  const next = address({ ...choices, ...changes });
  if (next !== address(choices)) history[isStep ? "pushState" : "replaceState"](null, "", next);
  followAddress(false);
}

const reveal = (element) => element.scrollIntoView({ block: "nearest" });

// On paper nothing scrolls and the ink is dark, so some views are drawn anew.
let isPrinting = false;
const whenPrinted = (draw) => ["beforeprint", "afterprint"].forEach((event) => addEventListener(event, () => draw()));

// Calls `draw` when a drawing's width or colours may have changed.
function whenReshaped(draw) {
  let width = innerWidth;
  addEventListener("resize", () => isPrinting || width === innerWidth || ((width = innerWidth), draw()));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => draw());
  whenPrinted(draw);
}

addEventListener("beforeprint", () => (isPrinting = true));
addEventListener("afterprint", () => (isPrinting = false));

// The colour of a value from 0 to `top`.
const colour = (value, top) => data.colours[Math.round(Math.min(1, value / (top || 1)) * (data.colours.length - 1))];
const swatch = (background) => html("span", { class: "swatch", style: `background: ${background}` });
const legend = (title, end) =>
  [`${title} 0 `, html("span", { class: "ramp", style: `background: linear-gradient(to right, ${data.colours})` }), ` ${end}`];

// A bar as long as a share, with that share in percent beside it.
const shareBar = (share, background = "var(--accent)") => html("span", { class: "share" },
  html("span", { class: "track" }, html("span", { style: `width: ${100 * share}%; background: ${background}` })),
  html("span", {}, percent(share)));

// A short label for each name. It keeps the end, and where ends agree, the place at which the names part.
function labels(names, most) {
  const end = (name, length) => (name.length > length ? `…${name.slice(1 - length)}` : name);
  const found = new Map();
  for (const alike of Map.groupBy(new Set(names), (name) => end(name, most)).values()) {
    let parting = 0;
    while (alike.length > 1 && alike.every((name) => name[parting] === alike[0][parting])) parting += 1;
    const own = (name) => `${name.slice(Math.max(0, parting - 2), parting + 3)}${end(name, most - 5)}`;
    const isEnough = new Set(alike.map(own)).size === alike.length;
    const apart = (name, index) => (isEnough ? own(name) : `${index + 1}:${end(name, most - 3)}`);
    alike.forEach((name, index) => found.set(name, alike.length > 1 ? apart(name, index) : end(name, most)));
  }
  return found;
}

// The messages of the library put names between backticks.
const withCode = (text) => text.split("`").map((part, at) => (at % 2 ? html("code", {}, part) : part));

// A command's line breaks between its words, and not after the dashes of a flag.
const withWholeFlags = (text) => text.split(/(?<= )(--[\w-]{1,24})/).map((part, at) => (at % 2 ? html("span", {}, part) : part));

// Draws what all pages have, and then every view.
function openPage() {
  document.title = `${data.name}: errprop ${data.kind}`;
  for (const key of ["name", "summary"]) byId(key).textContent = data[key];
  byId("command").append(...withWholeFlags(data.command));
  byId("kind").textContent = `errprop ${data.kind}`;
  byId("version").textContent = `errprop ${data.version}. Numbers are rounded; --format csv has every digit.` +
    (data.hasShortPaths ? " Files outside the working folder go by their names alone." : "");
  byId("counts").append(...Object.entries(data.counts).map(([name, count]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, whole(count)))));
  byId("notes").hidden = !data.notes.length;
  byId("notes").querySelector("ul").append(...data.notes.map((note) => html("li", {}, ...withCode(note))));
  byId("print").onclick = () => print();
  for (const section of document.querySelectorAll("main > section:not([hidden])")) {
    const { textContent } = section.querySelector("h2");
    byId("contents").append(html("button", { onclick: () => section.scrollIntoView() }, section.dataset.short ?? textContent));
  }
  onpopstate = () => followAddress(false);
  followAddress(true);
}
