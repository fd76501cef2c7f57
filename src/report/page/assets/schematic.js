// The schematic: the chosen node's cone, or the whole of a small circuit.
const MOST_WHOLE_NODES = 300;
const [BOX_WIDTH, BOX_HEIGHT, COLUMN, MARGIN] = [116, 38, 168, 24];
// The drawing's units in a pixel, at most, while labels can be read.
const READABLE_SCALE = 1.25;
const wholeDrawing = nodes.length <= MOST_WHOLE_NODES ? wholeLayout() : undefined;
// The page opens on the whole circuit if a wide window can show that legibly.
const isCompact = wholeDrawing?.ranks <= 11 && wholeDrawing.height <= 1100;
const isWhole = () => Boolean(wholeDrawing) && (choices.view ? choices.view === "whole" : isCompact);
const canvas = byId("schematic");
let view = { x: 0, y: 0, width: 1, height: 1 };
let drawn = { boxes: [], links: [], width: 1, height: 1 };
// What colours a node: a `title`, the value `of` a node if it has one, the `top` of the scale, and how to `print` one.
let shade;

function setView(next) {
  view = next;
  canvas.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${view.height}`);
}

const wholeView = () => ({ x: -BOX_WIDTH / 2 - MARGIN / 2, y: -MARGIN / 2, width: drawn.width + MARGIN, height: drawn.height + MARGIN });

// Shows all, or if that takes more than `mostScale`, as much as lies around the box `anchor`.
function fit(anchor, mostScale = Infinity) {
  const all = wholeView();
  const scale = Math.min(mostScale, Math.max(0.9, all.width / canvas.clientWidth, all.height / canvas.clientHeight));
  const [width, height] = [canvas.clientWidth * scale, canvas.clientHeight * scale];
  const start = (least, size, shown, wanted) => (size <= shown + 1 ? least + (size - shown) / 2 : Math.max(least, Math.min(least + size - shown, wanted)));
  const { x = 0, y = 0 } = anchor ?? {};
  setView({ x: start(all.x, all.width, width, x - width / 4), y: start(all.y, all.height, height, y - height / 2), width, height });
}

function zoom(factor, across = 0.5, down = 0.5) {
  const [width, height] = [view.width * factor, view.height * factor];
  setView({ x: view.x + (view.width - width) * across, y: view.y + (view.height - height) * down, width, height });
}

function pan(right, down) {
  const scale = view.width / canvas.clientWidth;
  setView({ ...view, x: view.x + right * scale, y: view.y + down * scale });
}

function drawBox({ node, more, noun, hidden, isLater, x, y }, short) {
  const shape = { x: -BOX_WIDTH / 2, y: -BOX_HEIGHT / 2, width: BOX_WIDTH, height: BOX_HEIGHT, rx: 5 };
  const transform = `translate(${x} ${y})`;
  if (more) {
    return svg("g", { class: "more", transform, "data-list": `${noun}s` }, svg("rect", shape),
      svg("text", { y: -1 }, `${whole(more)} more`), svg("text", { y: 14, class: "type" }, more > 1 ? `${noun}s` : noun));
  }
  const value = shade.of(node);
  const isShaded = value !== undefined;
  const classes = `node${isShaded ? "" : " plain"}${node.outputs.length && !isLater ? " output" : ""}`;
  return svg("g", { class: classes, transform, fill: value < 0.6 * (shade.top || 1) ? "#fff" : "#111", "data-node": node.id },
    svg("title", {}, isShaded ? `${node.name}: ${shade.title} ${shade.print(value)}` : node.name),
    svg("rect", { ...shape, rx: node.pins.length ? 5 : BOX_HEIGHT / 2, fill: isShaded ? colour(value, shade.top) : "none" }),
    svg("text", { y: -1 }, short.get(node.name)),
    svg("text", { y: 14, class: "type" }, isLater ? "next cycle" : labels([node.type], 14).get(node.type)),
    ...(hidden ? [svg("text", { x: BOX_WIDTH / 2 + 4, y: -7, class: "hidden" }, `+${hidden}`)] : []));
}

function drawWire({ slots, kind }, across) {
  const bend = (across - BOX_WIDTH) / 2;
  const steps = slots.slice(1).map(({ rank, y }, at) => {
    const left = rank * across - BOX_WIDTH / 2;
    return `C${left - bend} ${slots[at].y} ${left - bend} ${y} ${left} ${y}`;
  });
  return svg("path", { class: `wire ${kind}`, d: `M${slots[0].x + BOX_WIDTH / 2} ${slots[0].y}${steps.join(`h${BOX_WIDTH}`)}` });
}

// The columns of a tall drawing are spread out, towards the shape of the canvas.
function draw({ boxes, links, ranks, height }) {
  const width = (Math.max(height, canvas.clientHeight) * canvas.clientWidth) / canvas.clientHeight - BOX_WIDTH - 4 * MARGIN;
  const across = Math.max(COLUMN, Math.min(isWhole() ? 2.5 * COLUMN : 1.3 * COLUMN, width / (ranks - 1)));
  const short = labels(boxes.map(({ node }) => node?.name ?? ""), 12);
  for (const box of boxes) box.element = drawBox(Object.assign(box, { x: box.rank * across }), short);
  for (const link of links) link.element = drawWire(link, across);
  const marks = boxes.some(({ hidden, rank }) => hidden && rank === ranks - 1) ? 30 : 0;
  drawn = { boxes, links, width: Math.max(0, ranks - 1) * across + BOX_WIDTH + marks, height };
  canvas.replaceChildren(...[...links, ...boxes].map(({ element }) => element));
}

// Marks a node, its cone `reached`, and in it a `way`.
function showPaths(node, reached, way) {
  if (!canvas.clientWidth) return;
  const columns = Math.floor((canvas.clientWidth * READABLE_SCALE + COLUMN - BOX_WIDTH - MARGIN - 30) / COLUMN);
  const room = { columns: Math.max(3, Math.min(6, columns)), height: canvas.clientHeight - MARGIN };
  if (isWhole()) draw(wholeDrawing);
  else if (node) draw(coneLayout(node, reached, way, room));
  byId("view").textContent = isWhole() ? "Cone" : "Whole circuit";
  const isReached = (box) => !box.isInput && (!box.node || reached.has(box.node.id));
  const isChosen = (box) => Boolean(node) && box.node === node && !box.isLater && !box.isInput;
  for (const box of drawn.boxes) {
    box.element.classList.toggle("chosen", isChosen(box));
    box.element.classList.toggle("off", isWhole() && Boolean(node) && !isReached(box) && !node.pins.includes(box.node.id));
  }
  const stepOf = new Map(way.map((id, step) => [id, step]));
  for (const { from, to, kind, element } of drawn.links) {
    const [isOn, steps] = [isReached(from) && isReached(to), stepOf.get(to.node?.id) - stepOf.get(from.node?.id)];
    element.classList.toggle("on", isOn);
    element.classList.toggle("way", isOn && (steps === 1 || (kind === "skipped" && steps > 1)));
    element.classList.toggle("off", Boolean(node) && !isOn && !isChosen(to));
  }
  fit(drawn.boxes.find(isChosen), node && isWhole() ? READABLE_SCALE : Infinity);
  byId("schematic-hint").textContent = [
    isWhole() ? "" : `The start of a cone of ${counted(reached.size, "node")}: +2 is two readers that are not drawn, and a dotted wire skips nodes.`,
    drawn.links.some(({ kind }) => kind === "later") ? "A dashed wire leads into the next cycle." : "",
    "Outputs have a heavy outline.",
  ].join(" ");
}

// `pick` takes the node that the reader chose, or nothing.
function setUpSchematic(ownShade, pick) {
  shade = ownShade;
  byId("schematic-legend").append(...legend(shade.title, shade.print(shade.top)));
  let dragged = 0;
  canvas.onpointerdown = () => { dragged = 0; };
  canvas.onpointermove = ({ buttons, movementX, movementY }) => {
    if (!buttons) return;
    dragged += Math.abs(movementX) + Math.abs(movementY);
    pan(-movementX, -movementY);
  };
  canvas.onclick = ({ target }) => {
    if (dragged >= 5) return;
    const [node, list] = [nodes[target.closest(".node")?.dataset.node], target.closest(".more")?.dataset.list];
    if (list) reveal(Object.assign(byId(list), { open: true }));
    else if (node || isWhole()) pick(node);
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
  whenPrinted(() => isPrinting && setView(wholeView()));
  byId("view").hidden = !wholeDrawing;
  byId("view").onclick = () => choose({ view: isWhole() ? "cone" : "whole" });
}

// A list of nodes that opens on demand, each a button. Its items are made only then, as a clock can have very many.
function nodeList(id, title, ids, pick, tag = "ul") {
  const follow = (node) => () => (pick(node), byId("details").focus({ preventScroll: true }));
  const item = (node) => html("li", {}, html("button", { onclick: follow(node) }, node.name || node.type));
  const list = html(tag);
  const ontoggle = () => list.firstChild || ids.forEach((own) => list.append(item(nodes[own])));
  return ids.length ? [html("details", { id, class: "nodes", ontoggle }, html("summary", {}, title), list)] : [];
}

const neighbourLists = (node, pick) => [
  ...nodeList("readers", `Its ${counted(readersOf(node).length, "reader")}`, readersOf(node), pick),
  ...nodeList("inputs", `Its ${counted(inputsOf(node).length, "input")}`, inputsOf(node), pick),
];

// The node of the address. One without a name of its own goes by its number.
const chosenNode = () => (choices.site === undefined ? nodes[choices.node] : nodes.find(({ name }) => name === choices.site));
const choiceOf = (node) => (node && (node.isGlue || !node.name) ? { site: undefined, node: node.id } : { site: node?.name, node: undefined });
