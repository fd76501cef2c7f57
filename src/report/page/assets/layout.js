// Which nodes to draw, in columns from left to right.
const CONE_COLUMNS = 6;
const CONE_ROWS = 9;
const SWEEPS = 4;

// Orders each column so that nodes are about level with their neighbours.
function untangled(columns, links) {
  const [levels, neighbours] = [new Map(), new Map(columns.flat().map((id) => [id, []]))];
  for (const { from, to } of links) {
    neighbours.get(from).push(to);
    neighbours.get(to).push(from);
  }
  const note = (ids) => ids.forEach((id, row) => levels.set(id, (row + 0.5) / ids.length));
  const pull = (id) => neighbours.get(id).reduce((sum, other) => sum + levels.get(other), levels.get(id)) / (neighbours.get(id).length + 1);
  columns.forEach(note);
  for (let sweep = 0; sweep < SWEEPS; sweep += 1) {
    for (const ids of sweep % 2 ? columns.toReversed() : columns) note(ids.sort((one, other) => pull(one) - pull(other)));
  }
  return { columns, links };
}

function linksAmong(ids) {
  const into = (to, pins, kind) => [...new Set(pins)].filter((from) => ids.has(from)).map((from) => ({ from, to, kind }));
  return [...ids].flatMap((to) => [...into(to, nodes[to].pins, ""), ...into(to, nodes[to].loads ?? [], "later")]);
}

function wholeLayout() {
  const [depths, columns] = [new Map(), []];
  const depth = (id) => {
    if (!depths.has(id)) depths.set(id, Math.max(0, ...nodes[id].pins.map((pin) => depth(pin) + 1)));
    return depths.get(id);
  };
  for (const { id } of nodes) (columns[depth(id)] ??= []).push(id);
  return untangled(columns, linksAmong(new Set(depths.keys())));
}

// The node's pins, its nearest readers, and a way to an output, of which the middle may be left out.
function coneLayout(node, reached) {
  const way = wayOut(reached);
  const kept = way.length < CONE_COLUMNS ? way : [...way.slice(0, CONE_COLUMNS - 2), way.at(-1)];
  const [columns, shown] = [[[node.id]], new Set([node.id, ...kept])];
  const unseen = (ids) => [...new Set(ids)].filter((id) => !shown.has(id)).slice(0, CONE_ROWS - 1);
  while (columns.length < CONE_COLUMNS - 1) {
    const next = unseen(columns.at(-1).flatMap((id) => [...nodes[id].readers, ...nodes[id].loaders]).filter((id) => reached.has(id)));
    next.forEach((id) => shown.add(id));
    columns.push([...kept.slice(columns.length, columns.length + 1), ...next]);
  }
  columns.unshift(unseen([...node.pins, ...(node.loads ?? [])]));
  const skipped = kept === way ? [] : [{ from: kept.at(-2), to: kept.at(-1), kind: "skipped" }];
  return untangled(columns.filter((ids) => ids.length), [...linksAmong(new Set(columns.flat())), ...skipped]);
}
