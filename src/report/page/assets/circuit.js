// The circuit as a graph, its sites, and where a fault can go. `circuit.rs` writes the data.
const nodes = (() => {
  const [types, modules] = [unpacked(data.types), unpacked(data.modules)];
  return data.nodes.map(([name, pins = [], loads = []], id) =>
    ({ id, name, type: types[id], module: modules[id], pins, loads, readers: [], loaders: [], outputs: [] }));
})();
for (const node of nodes) {
  for (const pin of node.pins) nodes[pin].readers.push(node.id);
  for (const pin of node.loads) nodes[pin].loaders.push(node.id);
}
for (const [name, id] of data.outputs) nodes[id].outputs.push(name);
for (const id of data.glue) nodes[id].isGlue = true;
for (const memory of data.memories) for (const id of memory.data) nodes[id].memory = memory;

// A site is a net, the branch of a net into a `reader`, a bit of a memory, or several of those that fail together.
// The schematic shows it at its `node`. Each page gives it `failures`, its part of the failure rate.
function siteOf(record, id) {
  if (typeof record === "number") return { id, name: nodes[record].name, net: nodes[record], node: nodes[record] };
  if (record.parts) {
    const parts = record.parts.map(siteOf);
    return { ...parts[0], id, parts, name: parts.map((part) => part.name).join(" ") };
  }
  const [net, place, last] = [nodes[record[0]], record[1], record[2]];
  if (typeof last === "string") return { id, name: last, net, node: net, isPin: true, reader: nodes[place] };
  const { memory } = net;
  return { id, name: `${memory.name}[${place}][${last}]`, net, node: nodes[memory.node], memory, address: place, bit: last };
}
const sites = data.sites.map(siteOf);

// The nodes that a fault has a path to within so many cycles, the nearest first: each with the one before it, and
// the cycles on the way.
function cone(node, cycles) {
  const found = new Map([[node.id, { from: null, cycle: 0 }]]);
  for (let [cycle, open] = [0, [node.id]]; open.length; cycle += 1) {
    const visit = (from, successors, into, when) => {
      for (const id of successors) {
        if (found.has(id)) continue;
        found.set(id, { from, cycle: when });
        into.push(id);
      }
    };
    const later = [];
    for (const id of open) visit(id, nodes[id].readers, open, cycle);
    if (cycle + 1 < cycles) for (const id of open) visit(id, nodes[id].loaders, later, cycle + 1);
    open = later;
  }
  return found;
}

// A shortest path from the fault to a node of its cone.
function wayTo(reached, end) {
  const path = [];
  for (let id = end; id !== null; id = reached.get(id).from) path.push(id);
  return path.reverse();
}

const readersOf = (node) => [...new Set([...node.readers, ...node.loaders])];
const inputsOf = (node) => [...new Set([...node.pins, ...node.loads])];
