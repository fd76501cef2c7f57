// The data, and small helpers. Names reach the page only as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const nodes = data.nodes.map(([name, type, pins], id) => ({ id, name, type, pins, readers: [], outputs: [] }));
for (const node of nodes) for (const pin of node.pins) nodes[pin].readers.push(node.id);
for (const [name, id] of data.outputs) if (id !== null) nodes[id].outputs.push(name);
const sites = data.sites.map(([id, epp, lower, upper, method, models, reached, worst]) =>
  Object.assign(nodes[id], { epp, lower, upper, method, models, reached, worst }));

const filler = (create) => (tag, attributes = {}, ...children) => {
  const element = create(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
};
const html = filler((tag) => document.createElement(tag));
const svg = filler((tag) => document.createElementNS(byId("schematic").namespaceURI, tag));

const colour = (epp) => data.colours[Math.round(Math.min(1, epp / data.top) * (data.colours.length - 1))];
const digits = (value) =>
  value === null ? "" : value === 0 ? "0" : value < 1e-3 ? value.toExponential(2) : value.toFixed(4);
const shortened = (name, most) => (name.length > most ? "…" + name.slice(1 - most) : name);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// The nodes that a fault has a path to, the nearest first.
function cone(node) {
  const found = new Set([node.id]);
  for (const id of found) for (const reader of nodes[id].readers) found.add(reader);
  return found;
}
