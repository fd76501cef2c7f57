// The summary, the table, the details and the heat map, tied together by the chosen site.
const TABLE_ROWS = 300;
const columns = [
  { title: "site", of: (site) => site.name },
  { title: "type", of: (site) => site.type },
  { title: "EPP", of: (site) => site.epp, print: digits },
  { title: "FNR", of: (site) => 1 - site.epp, print: digits },
  { title: "lower", of: (site) => site.lower, print: digits },
  { title: "upper", of: (site) => site.upper, print: digits },
  { title: "method", of: (site) => site.method },
  { title: "outputs", of: (site) => site.reached, print: String },
  ...data.models.map((title, index) => ({ title, of: (site) => site.models[index], print: digits })),
];
const collator = new Intl.Collator("en", { numeric: true });
const ordered = [...sites];
let sorting = { column: null, sign: 1 };
let chosen;

function drawTable() {
  const wanted = byId("search").value.trim().toLowerCase();
  const found = ordered.filter((site) => [site.name, site.type, site.method].some((text) => text.toLowerCase().includes(wanted)));
  byId("sites").tBodies[0].replaceChildren(...found.slice(0, TABLE_ROWS).map((site) => {
    const cells = columns.map(({ of, print }) => (print ? html("td", { class: "number" }, print(of(site))) : html("td", {}, of(site))));
    cells[0].prepend(html("span", { class: "swatch", style: `background: ${colour(site.epp)}` }));
    const row = html("tr", { class: site === chosen ? "chosen" : "", tabindex: 0 }, ...cells);
    row.onclick = () => select(site, true);
    row.onkeydown = ({ key }) => key === "Enter" && select(site, true);
    return row;
  }));
  const cut = found.length > TABLE_ROWS ? `The first ${TABLE_ROWS} of ` : "";
  byId("shown").textContent = `${cut}${counted(found.length, "site")}. Click a heading to sort, or a row to see its paths.`;
}

function sortBy(column) {
  sorting = { column, sign: column === sorting.column ? -sorting.sign : column.print ? -1 : 1 };
  const compare = column.print ? (one, other) => one - other : collator.compare;
  ordered.sort((one, other) => sorting.sign * compare(column.of(one), column.of(other)));
  const direction = sorting.sign > 0 ? "ascending" : "descending";
  for (const other of columns) other.heading.setAttribute("aria-sort", other === column ? direction : "none");
  drawTable();
}

function drawDetails(node) {
  const table = (rows) => html("table", {}, ...rows.map(([name, value]) =>
    html("tr", {}, html("td", { title: name }, name), html("td", { class: "number" }, digits(value)))));
  if (!node) return [html("p", { class: "hint" }, "Choose a gate in the schematic, the table or the heat map.")];
  const role = node.outputs.length ? `, drives ${node.outputs.slice(0, 3).join(", ")}` : "";
  const heading = [html("h3", {}, node.name), html("p", { class: "hint" }, node.type + role)];
  if (node.epp === undefined) return [...heading, html("p", {}, "Not a fault site in this run.")];
  const ends = node.lower === node.upper ? [] : [["lower", node.lower], ["upper", node.upper]];
  return [
    ...heading,
    html("h4", {}, `At any output (${node.method})`),
    table([["EPP", node.epp], ...ends, ["FNR", 1 - node.epp]]),
    html("h4", {}, `${node.reached > node.worst.length ? "The most exposed of" : "At"} its ${counted(node.reached, "output")}`),
    table(node.worst.map(([output, epp]) => [data.outputs[output][0], epp])),
    ...(data.models.length ? [html("h4", {}, "By the analytic models")] : []),
    table(data.models.map((model, index) => [model, node.models[index]])),
  ];
}

function select(node, reveal = false) {
  chosen = node;
  showPaths(node);
  byId("details").replaceChildren(...drawDetails(node));
  drawTable();
  if (reveal) canvas.scrollIntoView({ block: "nearest", behavior: "smooth" });
}

function drawHeatMap() {
  const { rows, columns, cells, grouped } = data.heat;
  const map = byId("heat");
  // Sites run across and outputs down, which suits a page that is wider than it is high.
  const [left, width, height] = [130, Math.min(44, Math.floor(1120 / rows)), Math.max(4, Math.min(26, Math.floor(480 / columns)))];
  const [labelsSites, labelsOutputs] = [width >= 12 && !grouped, height >= 11 && !grouped];
  const size = [left + rows * width, columns * height + (labelsSites ? 90 : 22)];
  [map.width, map.height] = size.map((length) => length * devicePixelRatio);
  map.style.width = `${size[0]}px`;
  const pen = map.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [siteAt, outputAt] = [new Map(), new Map()];
  cells.forEach((cell, index) => {
    if (!cell) return;
    const [row, column] = [Math.floor(index / columns), index % columns];
    pen.fillStyle = colour(cell[2]);
    pen.fillRect(left + row * width, column * height, width - (width > 8), height - (height > 8));
    siteAt.set(row, sites[cell[0]].name);
    outputAt.set(column, data.outputs[cell[1]][0]);
  });
  Object.assign(pen, { fillStyle: getComputedStyle(document.body).color, font: "12px system-ui, sans-serif", textAlign: "right", textBaseline: "middle" });
  const every = labelsOutputs ? 1 : Math.ceil(24 / height);
  for (const [column, name] of outputAt) {
    if (column % every === every >> 1) pen.fillText(shortened(name, 15), left - 6, (column + 0.5) * height);
  }
  if (labelsSites) {
    pen.rotate(-Math.PI / 2);
    for (const [row, name] of siteAt) pen.fillText(shortened(name, 12), -columns * height - 6, left + (row + 0.5) * width);
  } else {
    pen.fillText("sites, in the order of the netlist →", size[0], size[1] - 9);
  }
  const cellAt = ({ offsetX, offsetY }) => {
    const scale = size[0] / map.clientWidth;
    const [row, column] = [Math.floor((offsetX * scale - left) / width), Math.floor(offsetY * scale / height)];
    return row >= 0 && column < columns && cells[row * columns + column];
  };
  map.onpointermove = (event) => {
    const cell = cellAt(event);
    byId("heat-cell").textContent = cell ? `${sites[cell[0]].name} at ${data.outputs[cell[1]][0]}: EPP ${digits(cell[2])}` : "No path.";
  };
  map.onclick = (event) => cellAt(event) && select(sites[cellAt(event)[0]], true);
  byId("heat-hint").textContent = `Blank where there is no path.${grouped ? " A cell stands for several pairs, and shows the highest EPP." : ""}`;
}

document.title = `${data.name}: errprop report`;
for (const key of ["name", "summary", "command"]) byId(key).textContent = data[key];
byId("version").textContent = `errprop ${data.version}. Numbers are rounded; errprop predict --format csv has every digit.`;
byId("counts").append(...Object.entries(data.counts).map(([name, count]) =>
  html("div", {}, html("dt", {}, name), html("dd", {}, count.toLocaleString("en")))));
byId("ramp").style.background = `linear-gradient(to right, ${data.colours})`;
byId("ramp-top").textContent = data.top;
byId("models").hidden = !data.models.length;
for (const column of columns) {
  column.heading = html("th", { class: column.print ? "number" : "" }, html("button", {}, column.title));
  column.heading.onclick = () => sortBy(column);
  byId("sites").tHead.rows[0].append(column.heading);
}
byId("search").oninput = drawTable;
matchMedia("(prefers-color-scheme: dark)").onchange = drawHeatMap;
setUpSchematic(select);
sortBy(columns[2]);
// A large circuit opens on the cone of a site that is both exposed and far-reaching.
const weight = (site) => site.epp * Math.min(site.reached, 12);
select(data.layout ? undefined : ordered.reduce((best, site) => (weight(site) > weight(best) ? site : best), ordered[0]));
drawHeatMap();

const filled = (tag, content) => {
  const made = document.createElement(tag);
  made.append(...content);
  return made;
};
const textRow = (tag) => (cells) => filled("tr", cells.map((cell) => filled(tag, [cell])));
byId("assumptions").hidden = !data.notes.length;
byId("assumptions").querySelector("ul").append(...data.notes.map((note) => filled("li", [note])));
byId("groups").hidden = !data.groups.length;
byId("groups").querySelector("thead").append(textRow("th")(data.groupColumns));
byId("groups").querySelector("tbody").append(...data.groups.map(textRow("td")));
byId("ser").hidden = !data.ser.length;
byId("ser").querySelector("thead").append(textRow("th")(data.serColumns));
byId("ser").querySelector("tbody").append(...data.ser.map(textRow("td")));
