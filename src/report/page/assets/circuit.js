// The circuit as a graph, its sites, and where a fault can go.
const nodes = data.nodes.map(([name, type, pins, loads], id) => ({ id, name, type, pins, loads, readers: [], loaders: [], outputs: [] }));
for (const node of nodes) {
  for (const pin of node.pins) nodes[pin].readers.push(node.id);
  for (const pin of node.loads ?? []) nodes[pin].loaders.push(node.id);
}
for (const [name, id] of data.outputs) nodes[id].outputs.push(name);

// `pairs` has an output's position and the EPP there, for each output in turn.
const sites = data.sites.map(([id, module, epp, lower, upper, method, rate, latched, models, state, reached, pairs]) => {
  const { name, type } = nodes[id];
  const facts = { epp, lower, upper, method, rate, latched, models, state, reached, pairs };
  return { node: nodes[id], name, type, module: data.modules[module], failures: rate * (latched?.value ?? epp), ...facts };
});
for (const site of sites) site.node.site = site;
// With glitches in time, the failure rate is of those that are latched.
const isTimed = sites.some((site) => site.latched !== null);

function* outputsOf({ pairs }) {
  for (let at = 0; at < pairs.length; at += 2) yield [pairs[at], pairs[at + 1]];
}

const colour = (epp) => data.colours[Math.round(Math.min(1, epp / data.top) * (data.colours.length - 1))];

// The nodes that a fault has a path to, the nearest first: each with the one before it, and the cycles on the way.
function cone(node) {
  const found = new Map([[node.id, { from: null, cycle: 0 }]]);
  for (let [cycle, open] = [0, [node.id]]; open.length; cycle += 1) {
    const visit = (from, successors, into, when) => {
      for (const id of successors.filter((id) => !found.has(id))) {
        found.set(id, { from, cycle: when });
        into.push(id);
      }
    };
    const later = [];
    for (const id of open) visit(id, nodes[id].readers, open, cycle);
    if (cycle + 1 < data.cycles) for (const id of open) visit(id, nodes[id].loaders, later, cycle + 1);
    open = later;
  }
  return found;
}

// A shortest path to an output, from the fault on. It is empty if there is none.
function wayOut(reached) {
  const path = [];
  let id = [...reached.keys()].find((id) => nodes[id].outputs.length) ?? null;
  for (; id !== null; id = reached.get(id).from) path.push(id);
  return path.reverse();
}
