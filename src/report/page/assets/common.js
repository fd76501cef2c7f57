// The data, and what every page needs. Names reach the page only as text nodes.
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

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => `${(100 * share).toFixed(1)}%`;

// Only 0 prints as 0, and only 1 as 1.
function digits(value) {
  if (value === null) return "";
  if (Number.isInteger(value)) return String(value);
  if (value < 1e-3 || value >= 1e6) return value.toExponential(2);
  const places = value > 0.9999 && value < 1 ? Math.ceil(-Math.log10(1 - value)) + 1 : 4;
  return value >= 10 ? value.toFixed(1) : value.toFixed(Math.min(places, 16));
}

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

// A button that shows a share as a bar behind its text.
function shareButton({ name, share, figure, isPressed, depth = 0 }, onclick) {
  const style = `--share: ${percent(share)}; margin-left: ${Math.min(depth, 6) * 14}px`;
  return html("li", {}, html("button", { class: "share", style, "aria-pressed": isPressed, onclick },
    html("span", {}, name), html("span", { class: "number" }, figure)));
}

// Replaces the buttons of a list, and keeps the focus at its place.
function refill(list, items) {
  const focused = [...list.children].findIndex((item) => item.contains(document.activeElement));
  list.replaceChildren(...items);
  list.children[focused]?.firstChild.focus();
}

function drawFrame() {
  document.title = `${data.name}: errprop ${data.kind}`;
  for (const key of ["name", "summary", "command"]) byId(key).textContent = data[key];
  byId("version").textContent = `errprop ${data.version}. Numbers are rounded; --format csv has every digit.`;
  byId("notes").hidden = !data.notes.length;
  byId("notes").querySelector("ul").append(...data.notes.map((note) => html("li", {}, note)));
}
