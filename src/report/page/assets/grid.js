// A map of coloured cells on a canvas, which can be read by pointing, by tapping, and with the arrow keys.
const LABEL_LINE = 13;

// Fills `box` with the canvas and a line for the cell that is read. Returns a function that draws a grid, which has its
// `columns` and `rows`, a cell's `width` and `height`, and the margins `left`, `top` and `bottom`. Its functions give the
// `fill` of a cell, `describe` one, `pick` one, and write the `axes`.
function makeGrid(box, label) {
  const map = html("canvas", { tabindex: 0, role: "application", "aria-label": `${label} The arrow keys read its cells, and Enter chooses one.` });
  const [marker, line] = [html("div", { class: "marker", hidden: "" }), html("p", { class: "reading", "aria-live": "polite" })];
  box.append(html("div", { class: "grid" }, map, marker), line);
  let [grid, cursor, isPicked] = [];

  function read(cell) {
    marker.hidden = !cell;
    if (!cell) return line.replaceChildren(html("span", { class: "hint" }, "Point at a cell, tap it, or use the arrow keys to read it."));
    const [column, row] = cell;
    marker.style.cssText = `left: ${grid.left + column * grid.width}px; top: ${grid.top + row * grid.height}px; width: ${grid.width}px; height: ${grid.height}px`;
    line.replaceChildren(...grid.describe(column, row));
  }

  function cellAt({ offsetX, offsetY }) {
    const [column, row] = [Math.floor((offsetX - grid.left) / grid.width), Math.floor((offsetY - grid.top) / grid.height)];
    return column >= 0 && column < grid.columns && row >= 0 && row < grid.rows ? [column, row] : undefined;
  }

  function pick(cell) {
    if (!cell) return;
    [cursor, isPicked] = [cell, true];
    grid.pick(...cell);
    read(cell);
  }

  map.onpointermove = (event) => read(cellAt(event));
  map.onpointerleave = () => read(isPicked ? cursor : undefined);
  map.onclick = (event) => pick(cellAt(event));
  map.onfocus = () => map.matches(":focus-visible") && grid.rows && grid.columns && read((cursor ??= [0, 0]));
  map.onkeydown = (event) => {
    if (!grid.rows || !grid.columns) return;
    const far = Math.max(grid.columns, grid.rows);
    const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1], PageUp: [0, -10], PageDown: [0, 10], Home: [-far, 0], End: [far, 0] };
    const within = (count, axis) => Math.max(0, Math.min(count - 1, (cursor?.[axis] ?? 0) + steps[event.key][axis]));
    if (steps[event.key]) read((cursor = [grid.columns, grid.rows].map(within)));
    else if (event.key === "Enter" || event.key === " ") pick(cursor);
    else return;
    event.preventDefault();
  };

  return (next) => {
    [grid, cursor, isPicked] = [next, undefined, false];
    const { columns, rows, width, height, left, top, bottom } = grid;
    const size = [left + columns * width + LABEL_LINE / 2, top + rows * height + bottom];
    const sharpness = isPrinting ? 3 : devicePixelRatio;
    [map.width, map.height] = size.map((length) => length * sharpness);
    map.style.width = `${size[0]}px`;
    const pen = map.getContext("2d");
    pen.scale(sharpness, sharpness);
    for (let column = 0; column < columns; column += 1) {
      for (let row = 0; row < rows; row += 1) {
        const fill = grid.fill(column, row);
        if (!fill) continue;
        pen.fillStyle = fill;
        pen.fillRect(left + column * width, top + row * height, width - (width > 6), height - (height > 6));
      }
    }
    const fillStyle = isPrinting ? "#000" : getComputedStyle(document.body).color;
    grid.axes(Object.assign(pen, { fillStyle, font: "12px system-ui, sans-serif", textAlign: "right", textBaseline: "middle" }));
    read(undefined);
  };
}

// The width that a drawing in `box` may take. On paper it is that of A4 and of Letter within their margins.
const roomIn = (box) => (isPrinting ? 690 : box.clientWidth);
