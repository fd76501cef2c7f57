// The schematic: the whole circuit if it came with a layout, else the chosen gate's cone.
const CONE_NODES = 36;
const CONE_ROWS = 12;
const canvas = byId("schematic");
let view = { x: 0, y: 0, width: 1, height: 1 };
let drawn = { boxes: [], wires: [] };

function setView(next) {
  view = next;
  canvas.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${view.height}`);
}

function fit() {
  const box = canvas.getBBox();
  const scale = Math.max(0.75, (box.width + 40) / canvas.clientWidth, (box.height + 40) / canvas.clientHeight);
  const [width, height] = [canvas.clientWidth * scale, canvas.clientHeight * scale];
  setView({ x: box.x + (box.width - width) / 2, y: box.y + (box.height - height) / 2, width, height });
}

function zoom(factor, across = 0.5, down = 0.5) {
  const [width, height] = [view.width * factor, view.height * factor];
  setView({ x: view.x + (view.width - width) * across, y: view.y + (view.height - height) * down, width, height });
}

function drawNode(node, [x, y, width, height]) {
  const isSite = node.epp !== undefined;
  const ink = isSite && node.epp < 0.6 * data.top ? "#fff" : "#111";
  const classes = `node${isSite ? "" : " plain"}${node.outputs.length ? " output" : ""}`;
  const radius = node.pins.length ? 5 : height / 2;
  const element = svg("g", { class: classes, transform: `translate(${x} ${y})`, fill: ink, "data-node": node.id },
    svg("title", {}, isSite ? `${node.name}: EPP ${digits(node.epp)}` : node.name),
    svg("rect", { x: -width / 2, y: -height / 2, width, height, rx: radius, fill: isSite ? colour(node.epp) : "none" }),
    svg("text", { y: -1 }, shortened(node.name, 11)),
    svg("text", { y: 13, class: "type" }, shortened(node.type, 13)));
  return { id: node.id, element };
}

// Draws columns of nodes, spread out to the shape of the canvas.
function draw(columns) {
  const [width, height] = [100, 38];
  const rows = Math.max(...columns.map((ids) => ids.length));
  const across = Math.max(150, (rows * 48 * canvas.clientWidth) / canvas.clientHeight / (columns.length + 0.5));
  const places = new Map(columns.flatMap((ids, column) => {
    const down = Math.min(96, Math.max(48, (rows * 48) / ids.length));
    return ids.map((id, row) => [id, [column * across, (row - (ids.length - 1) / 2) * down, width, height]]);
  }));
  const wire = (from, to) => {
    const [[left, start], [right, end]] = [places.get(from), places.get(to)];
    const [x0, x1] = [left + width / 2, right - width / 2];
    // A long level wire bows out, or it would seem to end at the first gate in its way.
    const [middle, bow] = [(x0 + x1) / 2, right - left > 1.5 * across && Math.abs(start - end) < height ? height : 0];
    const d = `M${x0} ${start}C${middle} ${start - bow} ${middle} ${end - bow} ${x1} ${end}`;
    return { from, to, element: svg("path", { class: "wire", d }) };
  };
  drawn = {
    wires: [...places.keys()].flatMap((to) => nodes[to].pins.filter((pin) => places.has(pin)).map((from) => wire(from, to))),
    boxes: [...places].map(([id, box]) => drawNode(nodes[id], box)),
  };
  canvas.replaceChildren(...[...drawn.wires, ...drawn.boxes].map(({ element }) => element));
  fit();
}

// Each gate goes after those that feed it, and about level with them.
function drawCone(node, reached) {
  const shown = new Set([node.id]);
  for (let level = [node.id]; level.length && shown.size < CONE_NODES; ) {
    level = [...new Set(level.flatMap((id) => nodes[id].readers))].filter((id) => !shown.has(id)).slice(0, CONE_ROWS);
    for (const id of level) shown.add(id);
  }
  const depths = new Map([[node.id, 1]]);
  const depth = (id) => {
    if (!depths.has(id)) depths.set(id, 1 + Math.max(...nodes[id].pins.filter((pin) => shown.has(pin)).map(depth)));
    return depths.get(id);
  };
  const columns = [[...new Set(node.pins)].slice(0, CONE_ROWS)];
  for (const id of shown) (columns[depth(id)] ??= []).push(id);
  const levels = new Map();
  const pull = (id) => {
    const feeding = nodes[id].pins.filter((pin) => levels.has(pin));
    return feeding.reduce((sum, pin) => sum + levels.get(pin), 0) / (feeding.length || 1);
  };
  for (const ids of columns) {
    ids.sort((one, other) => pull(one) - pull(other));
    ids.forEach((id, row) => levels.set(id, (row + 0.5) / ids.length));
  }
  draw(columns);
  const part = reached.size > shown.size ? `${shown.size} of the ${counted(reached.size, "gate")} in the` : "The";
  byId("schematic-hint").textContent = `${part} chosen site's cone. Click a gate to follow it.`;
}

function showPaths(node) {
  const reached = node ? cone(node) : new Set();
  if (!data.layout && node) drawCone(node, reached);
  for (const { id, element } of drawn.boxes) {
    element.classList.toggle("chosen", id === node?.id);
    element.classList.toggle("off", Boolean(node) && !reached.has(id) && !node.pins.includes(id));
  }
  for (const { from, to, element } of drawn.wires) {
    element.classList.toggle("on", reached.has(from));
    element.classList.toggle("off", Boolean(node) && !reached.has(from) && to !== node.id);
  }
}

function setUpSchematic(select) {
  let dragged = 0;
  canvas.addEventListener("pointerdown", () => { dragged = 0; });
  canvas.addEventListener("pointermove", ({ buttons, movementX, movementY }) => {
    if (!buttons) return;
    const scale = view.width / canvas.clientWidth;
    dragged += Math.abs(movementX) + Math.abs(movementY);
    setView({ ...view, x: view.x - movementX * scale, y: view.y - movementY * scale });
  });
  canvas.addEventListener("click", ({ target }) => {
    const node = nodes[target.closest(".node")?.dataset.node];
    if (dragged < 5 && (node || data.layout)) select(node);
  });
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const { left, top, width, height } = canvas.getBoundingClientRect();
    zoom(event.deltaY > 0 ? 1.2 : 1 / 1.2, (event.clientX - left) / width, (event.clientY - top) / height);
  }, { passive: false });
  byId("zoom-in").onclick = () => zoom(1 / 1.5);
  byId("zoom-out").onclick = () => zoom(1.5);
  byId("zoom-fit").onclick = fit;
  if (data.layout) {
    draw(data.layout);
    byId("schematic-hint").textContent = "Click a gate to see its paths. Outputs have a heavy outline. Drag to pan; Ctrl-scroll to zoom.";
  }
}
