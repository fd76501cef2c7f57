// Each memory as a map of its words, coloured by their shares of the failures. In a large one a cell stands for several.
const MAP = { mostCells: 8192, mostSize: 26, leastSize: 5, left: 64 };
const NO_FAILURE = "#8b95a759";

// The faults and failures of each `step` words of a memory.
function cellsOf(memory, step) {
  const cells = Array.from({ length: Math.ceil(memory.words / step) }, () => ({ faults: 0, failed: 0, failures: 0 }));
  for (const site of sites) {
    if (site.memory !== memory) continue;
    const cell = cells[Math.floor((site.address - memory.first) / step)];
    cell.faults += site.faults;
    cell.failed += site.failed;
    cell.failures += site.failures;
  }
  return cells;
}

// `list` is the section that choosing a word filters.
function drawMemory(memory, all, list) {
  const powerOfTwo = (value, round) => 2 ** Math.max(0, round(Math.log2(value)));
  const step = powerOfTwo(memory.words / MAP.mostCells, Math.ceil);
  const cells = cellsOf(memory, step);
  if (!cells.some(({ faults }) => faults)) return [];
  const [most, failures] = [Math.max(...cells.map((cell) => cell.failures)), cells.reduce((sum, cell) => sum + cell.failures, 0)];
  const size = `${counted(memory.words, "word")} of ${counted(memory.width, "bit")}${step > 1 ? `, ${whole(step)} in a cell` : ""}`;
  const box = html("div", { class: "memory", "data-memory": memory.name }, html("div", { class: "bar" }, html("h3", {}, memory.name),
    html("span", { class: "hint" }, `${size}; ${percent(shareOf(failures, all))} of the failures`),
    html("span", { class: "legend" }, ...(most ? legend("share", percent(shareOf(most, all))) : []))));
  byId("maps").append(box);
  const drawGrid = makeGrid(box, `The words of ${memory.name}.`);

  function draw() {
    const room = roomIn(box) - MAP.left - LABEL_LINE;
    const columns = Math.min(cells.length, powerOfTwo(Math.max(16, 2 * Math.sqrt(cells.length)), Math.floor), powerOfTwo(room / MAP.leastSize, Math.floor));
    const [rows, side] = [Math.ceil(cells.length / columns), Math.min(MAP.mostSize, Math.floor(room / columns))];
    const firstOf = (column, row) => memory.first + (row * columns + column) * step;
    function nameOf(column, row) {
      const [first, last] = [firstOf(column, row), Math.min(firstOf(column + 1, row), memory.first + memory.words) - 1];
      return `${memory.name}[${first}${step > 1 ? `:${last}` : ""}]`;
    }
    const pick = (column, row) => cells[row * columns + column]?.faults && choose({ search: nameOf(column, row), group: undefined });
    function describe(column, row) {
      const cell = cells[row * columns + column];
      if (!cell?.faults) return [cell ? `${nameOf(column, row)} has no fault in this campaign.` : "The memory ends before this cell."];
      const text = `${nameOf(column, row)}: ${whole(cell.failed)} of ${counted(cell.faults, "fault")} fail, which is ${percent(shareOf(cell.failures, all))} of the failures`;
      return [html("span", {}, text), html("button", { onclick: () => (pick(column, row), reveal(list)) }, "List them")];
    }
    function fill(column, row) {
      const cell = cells[row * columns + column];
      return cell?.faults && (cell.failures ? colour(cell.failures, most) : NO_FAILURE);
    }
    function axes(pen) {
      for (let row = 0; row < rows; row += powerOfTwo(LABEL_LINE / side, Math.ceil)) pen.fillText(firstOf(0, row), MAP.left - 6, 18 + (row + 0.5) * side);
      pen.textAlign = "left";
      for (let column = 0; column < columns; column += powerOfTwo(60 / side, Math.ceil)) pen.fillText(`+${column * step}`, MAP.left + column * side, 8);
    }
    drawGrid({ columns, rows, width: side, height: side, left: MAP.left, top: 18, bottom: 4, fill, describe, pick, axes });
  }
  whenChosen([], draw);
  whenReshaped(draw);
  return [box];
}

function setUpMemories(list) {
  const all = allFailures();
  byId("memories").hidden = !data.memories.flatMap((memory) => drawMemory(memory, all, list)).length;
}
