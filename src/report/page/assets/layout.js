// Which nodes to draw, and where. It is a layered drawing after Sugiyama: each box has a rank, which is its column, and a
// wire that crosses a column gets a lane of its own there. So every wire runs from left to right, and none behind a box.
const [ROW, LANE] = [46, 8];
const SWEEPS = 6;
// How many nodes of a cone are tried for a place in its drawing.
const MOST_TRIED = 120;

// Puts the slots of a column in the order of where they are wanted, and as near to that as their heights allow.
// Neighbours that would overlap are pooled, and move as one.
function stack(column, height) {
  column.sort((one, other) => one.wanted - other.wanted);
  const pools = [];
  let used = 0;
  for (const slot of column) {
    slot.offset = used + slot.height / 2;
    used += slot.height;
    let pool = { sum: slot.wanted - slot.offset, count: 1 };
    while (pools.length && pools.at(-1).sum / pools.at(-1).count > pool.sum / pool.count) {
      const { sum, count } = pools.pop();
      pool = { sum: sum + pool.sum, count: count + pool.count };
    }
    pools.push(pool);
  }
  const shifts = pools.flatMap(({ sum, count }) => Array(count).fill(Math.max(0, Math.min(height - used, sum / count))));
  column.forEach((slot, at) => (slot.y = shifts[at] + slot.offset));
}

// Gives each box its `y`, and each link the `slots` that it passes, its ends included. The wires of one net share lanes.
function arranged(boxes, links) {
  const columns = [];
  const put = (slot, height) => ((columns[slot.rank] ??= []).push(Object.assign(slot, { height, before: [], after: [], lanes: [] })), slot);
  const join = (left, right) => (left.after.push(right), right.before.push(left), right);
  for (const box of boxes) put(box, ROW);
  for (const link of links) {
    link.slots = [link.from];
    for (let rank = link.from.rank + 1; rank < link.to.rank; rank += 1) {
      link.slots.push((link.from.lanes[rank] ??= join(link.slots.at(-1), put({ rank }, LANE))));
    }
    link.slots.push(join(link.slots.at(-1), link.to));
  }
  const filled = columns.filter(Boolean);
  const height = Math.max(0, ...filled.map((column) => column.reduce((sum, slot) => sum + slot.height, 0)));
  const settle = (column, wanted) => {
    column.forEach((slot, at) => (slot.wanted = wanted(slot, at)));
    stack(column, height);
  };
  const mean = (slots, otherwise) => (slots.length ? slots.reduce((sum, slot) => sum + slot.y, 0) / slots.length : otherwise);
  for (const column of filled) settle(column, (_, at) => ((at + 0.5) * height) / column.length);
  for (let sweep = 0; sweep <= SWEEPS; sweep += 1) {
    for (const column of sweep % 2 ? filled.toReversed() : filled) settle(column, (slot) => mean(sweep % 2 ? slot.after : slot.before, slot.y));
  }
  // A box that is listed last stays at the bottom.
  for (const column of filled) settle(column, (slot) => (slot.more ? height : mean([...slot.before, ...slot.after], slot.y)));
  return { boxes, links, ranks: columns.length, height };
}

// A flip-flop stands twice: where it is read, and where it takes its value for the next cycle.
function wholeLayout() {
  const boxes = nodes.map((node) => ({ node }));
  const after = (ids) => Math.max(0, ...ids.map((id) => (boxes[id].rank ??= after(nodes[id].pins)) + 1));
  after(nodes.map(({ id }) => id));
  const loaded = nodes.filter(({ loads }) => loads.length).map((node) => ({ node, rank: after(node.loads), isLater: true }));
  const into = (to, ids, kind) => [...new Set(ids)].map((id) => ({ from: boxes[id], to, kind }));
  const links = [...boxes.flatMap((box) => into(box, box.node.pins, "")), ...loaded.flatMap((box) => into(box, box.node.loads, "later"))];
  return arranged([...boxes, ...loaded], links);
}

// The boxes and links of some nodes of a cone. A wire that leads back to a node which the fault has reached already is
// left out, and a dotted one stands for the steps of the way that are not among the nodes.
function partOfCone(ids, reached, way, firstRank) {
  const boxes = new Map(ids.map((id) => [id, { node: nodes[id], cycle: reached.get(id).cycle, sources: [] }]));
  const links = [];
  const link = (from, to, kind) => (to.sources.push(from), links.push({ from, to, kind }));
  for (const to of boxes.values()) {
    for (const id of new Set(to.node.pins)) if (boxes.get(id)?.cycle === to.cycle) link(boxes.get(id), to, "");
    for (const id of new Set(to.node.loads)) if (boxes.get(id)?.cycle < to.cycle) link(boxes.get(id), to, "later");
  }
  const steps = way.flatMap((id, step) => (boxes.has(id) ? [step] : []));
  steps.forEach((step, at) => at && step > steps[at - 1] + 1 && link(boxes.get(way[steps[at - 1]]), boxes.get(way[step]), "skipped"));
  const rankOf = (box) => (box.rank ??= Math.max(firstRank, ...box.sources.map((source) => rankOf(source) + 1)));
  boxes.forEach(rankOf);
  return { boxes: [...boxes.values()], links };
}

// Whether they have room, beside one more box for the readers of the first that are left out.
function hasRoom({ boxes, links }, room) {
  const heights = Array(room.columns).fill(0);
  heights[boxes[0].rank + 1] = ROW;
  for (const box of boxes) {
    if (box.rank >= room.columns) return false;
    heights[box.rank] += ROW;
    const farthest = Math.max(0, ...links.filter(({ from }) => from === box).map(({ to }) => to.rank));
    for (let rank = box.rank + 1; rank < farthest; rank += 1) heights[rank] += LANE;
  }
  return heights.every((height) => !(height > room.height));
}

// As much of a node's surroundings as fits the `columns` and the `height` of `room`: the ends of the way, the node's
// readers, the rest of the way, and then the nearest nodes of its cone. Each box tells how many readers it has `hidden`.
function coneLayout(node, reached, way, room) {
  const firstRank = room.columns >= 5 && inputsOf(node).length ? 1 : 0;
  let [ids, tries] = [[...new Set([node.id, ...way.slice(-1)])], 0];
  function add(id) {
    if (ids.includes(id)) return true;
    if (!reached.has(id) || (tries += 1) > MOST_TRIED) return false;
    const fits = hasRoom(partOfCone([...ids, id], reached, way, firstRank), room);
    if (fits) ids.push(id);
    return fits;
  }
  const rows = Math.floor(room.height / ROW);
  [...way.slice(1, 2), ...readersOf(node).slice(0, 2 * rows)].forEach(add);
  way.every(add);
  for (let at = 1; at < ids.length; at += 1) {
    const isFed = (id) => reached.get(id)?.from === ids[at];
    readersOf(nodes[ids[at]]).filter(isFed).slice(0, 3).forEach(add);
  }

  const { boxes, links } = partOfCone(ids, reached, way, firstRank);
  const [chosen, inputs] = [boxes[0], firstRank ? inputsOf(node) : []];
  for (const box of boxes) box.hidden = readersOf(box.node).length - links.filter(({ from, kind }) => from === box && kind !== "skipped").length;
  const attach = (box, link) => (boxes.push(box), links.push(link(box)));
  if (chosen.hidden) attach({ more: chosen.hidden, noun: "reader", rank: firstRank + 1 }, (to) => ({ from: chosen, to, kind: "skipped" }));
  chosen.hidden = 0;
  const drawn = inputs.length > rows ? inputs.slice(0, rows - 1) : inputs;
  for (const id of drawn) attach({ node: nodes[id], rank: 0, isInput: true }, (from) => ({ from, to: chosen, kind: node.pins.includes(id) ? "" : "later" }));
  if (drawn !== inputs) attach({ more: inputs.length - drawn.length, noun: "input", rank: 0, isInput: true }, (from) => ({ from, to: chosen, kind: "skipped" }));
  return arranged(boxes, links);
}
