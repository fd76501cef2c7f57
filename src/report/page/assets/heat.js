// The heat map: sites run across and outputs down. Where they do not fit, a cell stands for several.
const HEAT = { height: 420, least: 3, most: 26, left: 118, bottom: 124, line: 13 };

// The cell with the highest EPP at each place, and the sites and outputs of each column and row.
function heatCells(shown, mostColumns) {
  const used = new Set();
  for (const site of shown) for (const [output] of outputsOf(site)) used.add(output);
  const outputs = [...used].sort((one, other) => one - other);
  const [columns, rows] = [Math.min(shown.length, mostColumns), Math.min(outputs.length, HEAT.height / HEAT.least)];
  const rowOf = new Map(outputs.map((output, place) => [output, Math.floor((place * rows) / outputs.length)]));
  const columnOf = (place) => Math.floor((place * columns) / shown.length);
  const cells = new Array(columns * rows);
  shown.forEach((site, place) => {
    for (const [output, epp] of outputsOf(site)) {
      const at = columnOf(place) * rows + rowOf.get(output);
      if (!cells[at] || epp > cells[at].epp) cells[at] = { site, output, epp };
    }
  });
  const firsts = (items, count) => Array.from({ length: count }, (_, at) => items[Math.ceil((at * items.length) / count)]);
  const names = [firsts(shown, columns).map((site) => site.name), firsts(outputs, rows).map((output) => data.outputs[output][0])];
  return { cells, columns, rows, columnOf, names, isGrouped: columns < shown.length || rows < outputs.length };
}

function drawHeatAxes(pen, [siteNames, outputNames], [width, height]) {
  Object.assign(pen, { fillStyle: getComputedStyle(document.body).color, font: "12px system-ui, sans-serif", textAlign: "right", textBaseline: "middle" });
  const write = (names, size, place) => {
    const every = Math.ceil(HEAT.line / size);
    const short = labels(names.filter((_, at) => at % every === 0), 14);
    names.forEach((name, at) => at % every || pen.fillText(short.get(name), ...place((at + 0.5) * size)));
  };
  write(outputNames, height, (middle) => [HEAT.left - 6, HEAT.line / 2 + middle]);
  pen.rotate(-Math.PI / 2);
  write(siteNames, width, (middle) => [-outputNames.length * height - HEAT.line, HEAT.left + middle]);
}

// Returns a function that marks a site's column.
function drawHeatMap(shown, select) {
  const [map, marker] = [byId("heat"), byId("heat-marker")];
  const room = Math.max(HEAT.most, map.parentElement.clientWidth - HEAT.left - HEAT.line / 2);
  const { cells, columns, rows, columnOf, names, isGrouped } = heatCells(shown, Math.floor(room / HEAT.least));
  const [width, height] = [room / columns, HEAT.height / rows].map((size) => Math.min(HEAT.most, Math.floor(size)));
  const size = [HEAT.left + columns * width + HEAT.line / 2, rows * height + HEAT.bottom];
  [map.width, map.height] = size.map((length) => length * devicePixelRatio);
  map.style.width = `${size[0]}px`;
  const pen = map.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  cells.forEach(({ epp }, at) => {
    pen.fillStyle = colour(epp);
    pen.fillRect(HEAT.left + Math.floor(at / rows) * width, HEAT.line / 2 + (at % rows) * height, width - (width > 8), height - (height > 8));
  });
  drawHeatAxes(pen, names, [width, height]);

  const cellAt = ({ offsetX, offsetY }) => {
    const [column, row] = [Math.floor((offsetX - HEAT.left) / width), Math.floor((offsetY - HEAT.line / 2) / height)];
    return row >= 0 && row < rows ? cells[column * rows + row] : undefined;
  };
  map.onpointermove = (event) => {
    const cell = cellAt(event);
    byId("heat-cell").textContent = cell ? `${cell.site.name} at ${data.outputs[cell.output][0]}: EPP ${digits(cell.epp)}` : "No path.";
  };
  map.onclick = (event) => cellAt(event) && select(cellAt(event).site);
  const grouped = isGrouped ? " A cell stands for several pairs and shows the highest EPP; a label is that of the first." : "";
  byId("heat-hint").textContent = `Sites run across and outputs down. Blank where there is no path.${grouped}`;
  return (site) => {
    const place = shown.indexOf(site);
    marker.hidden = place < 0;
    marker.style.cssText = `left: ${HEAT.left + columnOf(place) * width}px; top: ${HEAT.line / 2}px; width: ${width}px; height: ${rows * height}px`;
  };
}
