// The heat map: sites run across and outputs down. Where they do not fit, a cell stands for several.
const HEAT = { height: 420, least: 3, most: 26 };
const LONGEST_LABEL = 14;

// The pixels that an axis needs for its labels.
const marginFor = (names) => 14 + 7.5 * Math.min(LONGEST_LABEL, names.reduce((most, name) => Math.max(most, name.length), 0));

// The cell with the highest EPP at each place, and the sites and outputs of each column and row.
function heatCells(shown, mostColumns) {
  const used = new Set();
  for (const site of shown) for (const [output] of outputsOf(site)) used.add(output);
  const outputs = [...used].sort((one, other) => one - other);
  const [columns, rows] = [Math.min(shown.length, mostColumns), Math.min(outputs.length, HEAT.height / HEAT.least)];
  const rowOf = new Map(outputs.map((output, place) => [output, Math.floor((place * rows) / outputs.length)]));
  const cells = new Array(columns * rows);
  shown.forEach((site, place) => {
    for (const [output, epp] of outputsOf(site)) {
      const at = Math.floor((place * columns) / shown.length) * rows + rowOf.get(output);
      if (!cells[at] || epp > cells[at].epp) cells[at] = { site, output: data.outputs[output][0], epp };
    }
  });
  const firsts = (items, count) => Array.from({ length: count }, (_, at) => items[Math.ceil((at * items.length) / count)]);
  const names = [firsts(shown, columns).map((site) => site.name), firsts(outputs, rows).map((output) => data.outputs[output][0])];
  return { cells, columns, rows, names, isGrouped: columns < shown.length || rows < outputs.length };
}

function drawHeatAxes(pen, [siteNames, outputNames], [width, height], left) {
  const write = (names, size, place) => {
    const every = Math.ceil(LABEL_LINE / size);
    const short = labels(names.filter((_, at) => at % every === 0), LONGEST_LABEL);
    names.forEach((name, at) => at % every || pen.fillText(short.get(name), ...place((at + 0.5) * size)));
  };
  write(outputNames, height, (middle) => [left - 6, LABEL_LINE / 2 + middle]);
  pen.rotate(-Math.PI / 2);
  write(siteNames, width, (middle) => [-outputNames.length * height - LABEL_LINE, left + middle]);
}

function setUpHeatMap() {
  const box = byId("heat");
  const drawGrid = makeGrid(box, "A heat map of EPP by site and output.");
  function draw() {
    const left = Math.round(marginFor(data.outputs.map(([name]) => name)));
    const room = Math.max(HEAT.most, roomIn(box) - left - LABEL_LINE / 2);
    const { cells, columns, rows, names, isGrouped } = heatCells(chosenGroup()?.sites ?? sites, Math.floor(room / HEAT.least));
    const [width, height] = [room / columns, HEAT.height / rows].map((size) => Math.min(HEAT.most, Math.floor(size)));
    const pick = (cell) => cell && choose({ ...choiceOf(cell.site.node), output: cell.output });
    function describe(column, row) {
      const cell = cells[column * rows + row];
      if (!cell) return [`${names[0][column]} has no path to ${names[1][row]}.`];
      const button = html("button", { onclick: () => (pick(cell), reveal(byId("paths"))) }, "Show the way");
      return [html("span", {}, `${cell.site.name} at ${cell.output}: EPP ${digits(cell.epp)}`), button];
    }
    drawGrid({
      columns, rows, width, height, left, top: LABEL_LINE / 2, bottom: marginFor(names[0]), describe,
      fill: (column, row) => cells[column * rows + row] && colour(cells[column * rows + row].epp, data.top),
      pick: (column, row) => pick(cells[column * rows + row]),
      axes: (pen) => drawHeatAxes(pen, names, [width, height], left),
    });
    const grouped = isGrouped ? " A cell stands for several pairs and shows the highest EPP; a label is that of the first." : "";
    byId("heat-hint").textContent = `Sites run across and outputs down. Blank where there is no path.${grouped}`;
  }
  byId("heat-legend").append(...legend("EPP", data.top));
  whenChosen(["by", "group"], draw);
  whenReshaped(draw);
}
