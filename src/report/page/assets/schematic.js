// The schematic: the whole of a small circuit, else the chosen node's cone.
const MOST_WHOLE_NODES = 300;
const [BOX_WIDTH, BOX_HEIGHT] = [112, 38];
// The drawing's units in a pixel, at most, while labels can be read.
const READABLE_SCALE = 1.25;
const isWhole = nodes.length <= MOST_WHOLE_NODES;
const canvas = byId("schematic");
const svg = filler((tag) => document.createElementNS(canvas.namespaceURI, tag));
let view = { x: 0, y: 0, width: 1, height: 1 };
let drawn = { places: new Map(), boxes: [], wires: [] };

function setView(next) {
  view = next;
  canvas.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${view.height}`);
}

// Shows all, or if that takes more than `mostScale`, as much as lies around `anchor`.
function fit(anchor, mostScale = Infinity) {
  const box = canvas.getBBox();
  const whole = Math.max(0.75, (box.width + 30) / canvas.clientWidth, (box.height + 30) / canvas.clientHeight);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((pixels) => pixels * Math.min(whole, mostScale));
  const start = (least, size, shown, wanted) =>
    size + 30 <= shown + 1 ? least + (size - shown) / 2 : Math.max(least - 15, Math.min(least + size + 15 - shown, wanted));
  const [x, y] = drawn.places.get(anchor?.id) ?? [0, 0];
  setView({ x: start(box.x, box.width, width, x - width / 4), y: start(box.y, box.height, height, y - height / 2), width, height });
}

function zoom(factor, across = 0.5, down = 0.5) {
  const [width, height] = [view.width * factor, view.height * factor];
  setView({ x: view.x + (view.width - width) * across, y: view.y + (view.height - height) * down, width, height });
}

function pan(right, down) {
  const scale = view.width / canvas.clientWidth;
  setView({ ...view, x: view.x + right * scale, y: view.y + down * scale });
}

function drawNode(node, [x, y], label) {
  const { site } = node;
  const ink = site && site.epp < 0.6 * data.top ? "#fff" : "#111";
  const classes = `node${site ? "" : " plain"}${node.outputs.length ? " output" : ""}`;
  const shape = { x: -BOX_WIDTH / 2, y: -BOX_HEIGHT / 2, width: BOX_WIDTH, height: BOX_HEIGHT, rx: node.pins.length ? 5 : BOX_HEIGHT / 2 };
  const element = svg("g", { class: classes, transform: `translate(${x} ${y})`, fill: ink, "data-node": node.id },
    svg("title", {}, site ? `${node.name}: EPP ${digits(site.epp)}` : node.name),
    svg("rect", { ...shape, fill: site ? colour(site.epp) : "none" }),
    svg("text", { y: -1 }, label),
    svg("text", { y: 14, class: "type" }, labels([node.type], 14).get(node.type)));
  return { id: node.id, element };
}

function drawWire(link, places) {
  const [[left, start], [right, end]] = [places.get(link.from), places.get(link.to)];
  const [x0, x1] = [left + BOX_WIDTH / 2, right - BOX_WIDTH / 2];
  // A long level wire bows out, or it would seem to end at the first gate in its way.
  const bow = Math.abs(right - left) > 2.5 * BOX_WIDTH && Math.abs(start - end) < BOX_HEIGHT ? BOX_HEIGHT : 0;
  const reach = x1 > x0 ? (x1 - x0) / 2 : BOX_WIDTH;
  const d = `M${x0} ${start}C${x0 + reach} ${start - bow} ${x1 - reach} ${end - bow} ${x1} ${end}`;
  return { ...link, element: svg("path", { class: `wire ${link.kind}`, d }) };
}

// Draws columns of nodes, spread out to the shape of the canvas.
function draw({ columns, links }) {
  const rows = Math.max(0, ...columns.map((ids) => ids.length));
  const across = Math.max(160, isWhole ? (rows * 48 * canvas.clientWidth) / canvas.clientHeight / (columns.length + 0.5) : 0);
  const places = new Map(columns.flatMap((ids, column) => {
    const down = Math.min(96, (rows * 48) / ids.length);
    return ids.map((id, row) => [id, [column * across, (row - (ids.length - 1) / 2) * down]]);
  }));
  const short = labels([...places.keys()].map((id) => nodes[id].name), 12);
  const boxes = [...places].map(([id, place]) => drawNode(nodes[id], place, short.get(nodes[id].name)));
  drawn = { places, boxes, wires: links.map((link) => drawWire(link, places)) };
  canvas.replaceChildren(...[...drawn.wires, ...drawn.boxes].map(({ element }) => element));
}

function showPaths(node, reached) {
  if (!isWhole && node) draw(coneLayout(node, reached));
  for (const { id, element } of drawn.boxes) {
    element.classList.toggle("chosen", id === node?.id);
    element.classList.toggle("off", Boolean(node) && !reached.has(id) && !node.pins.includes(id));
  }
  for (const { from, to, element } of drawn.wires) {
    const isOn = reached.has(from) && reached.has(to);
    element.classList.toggle("on", isOn);
    element.classList.toggle("off", Boolean(node) && !isOn && to !== node.id);
  }
  if (node) fit(node, READABLE_SCALE);
  const shown = isWhole ? "Click a gate to see its paths." : `The start of a cone of ${counted(reached.size, "node")}; a dotted wire skips some.`;
  const later = data.cycles ? " A dashed wire leads into the next cycle." : "";
  byId("schematic-hint").textContent = `${shown}${later} Outputs have a heavy outline. Drag or use the arrow keys to pan.`;
}

function setUpSchematic(select) {
  let dragged = 0;
  canvas.onpointerdown = () => { dragged = 0; };
  canvas.onpointermove = ({ buttons, movementX, movementY }) => {
    if (!buttons) return;
    dragged += Math.abs(movementX) + Math.abs(movementY);
    pan(-movementX, -movementY);
  };
  canvas.onclick = ({ target }) => {
    const node = nodes[target.closest(".node")?.dataset.node];
    if (dragged < 5 && (node || isWhole)) select(node?.site ?? (node && { node }));
  };
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: [-80, 0], ArrowRight: [80, 0], ArrowUp: [0, -80], ArrowDown: [0, 80] }[event.key];
    if (!step) return;
    event.preventDefault();
    pan(...step);
  };
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const { left, top, width, height } = canvas.getBoundingClientRect();
    zoom(event.deltaY > 0 ? 1.2 : 1 / 1.2, (event.clientX - left) / width, (event.clientY - top) / height);
  }, { passive: false });
  byId("zoom-in").onclick = () => zoom(1 / 1.5);
  byId("zoom-out").onclick = () => zoom(1.5);
  byId("zoom-fit").onclick = () => fit();
  if (isWhole) {
    draw(wholeLayout());
    fit();
  }
}
