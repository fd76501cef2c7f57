// The schematic: the whole circuit if it came with a layout, else the chosen gate's cone.
const CONE_NODES = 70;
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

function draw(boxes, wires) {
  drawn = {
    wires: wires.map(([from, to, d]) => ({ from, to, element: svg("path", { class: "wire", d }) })),
    boxes: boxes.map(([id, box]) => drawNode(nodes[id], box)),
  };
  canvas.replaceChildren(...[...drawn.wires, ...drawn.boxes].map(({ element }) => element));
  fit();
}

// A column per distance from the gate, each in the order of the nodes that feed it.
function drawCone(node, reached) {
  const [width, height, across, down] = [100, 38, 160, 50];
  const columnOf = new Map([...node.pins.slice(0, 12).map((pin) => [pin, -1]), [node.id, 0]]);
  for (const id of [...reached].slice(0, CONE_NODES).slice(1)) {
    const feeding = nodes[id].pins.filter((pin) => reached.has(pin) && columnOf.has(pin));
    columnOf.set(id, 1 + Math.max(...feeding.map((pin) => columnOf.get(pin))));
  }
  const columns = [];
  for (const [id, column] of columnOf) (columns[column + 1] ??= []).push(id);
  const places = new Map();
  const pull = (id) => {
    const heights = nodes[id].pins.filter((pin) => places.has(pin)).map((pin) => places.get(pin)[1]);
    return heights.reduce((sum, y) => sum + y, 0) / (heights.length || 1);
  };
  columns.forEach((ids, column) => {
    ids.sort((one, other) => pull(one) - pull(other));
    ids.forEach((id, row) => places.set(id, [column * across, (row - (ids.length - 1) / 2) * down, width, height]));
  });
  const wires = [...places].flatMap(([to, [x, y]]) => nodes[to].pins.filter((pin) => places.has(pin)).map((from) => {
    const [start, level] = [places.get(from)[0] + width / 2, places.get(from)[1]];
    return [from, to, `M${start} ${level}C${start + 35} ${level} ${x - width / 2 - 35} ${y} ${x - width / 2} ${y}`];
  }));
  draw([...places], wires);
  const part = reached.size > CONE_NODES ? `The nearest ${CONE_NODES} of the ${counted(reached.size, "gate")} in the` : "The";
  byId("schematic-hint").textContent = `${part} chosen site's cone. Click a gate to follow it; drag to pan.`;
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
    draw(data.layout.boxes.map((box, id) => [id, box]), data.layout.wires);
    byId("schematic-hint").textContent = "Click a gate to see its paths. Outputs have a heavy outline. Drag to pan; Ctrl-scroll to zoom.";
  }
}
