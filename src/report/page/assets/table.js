// A table of any length. It draws the rows near the view, and more as one scrolls; on paper, as many as the reader allows.
// Its body is one stop of the Tab key: the arrow keys move within it, and Enter chooses a row.
const ROWS_AT_ONCE = 40;
const collator = new Intl.Collator("en", { numeric: true });

// A column has a `title`, the value `of` an item, and for numbers how to `print` it. It may `draw` its cells itself.
// A `name` or `prose` may take several lines. A table that is too wide scrolls sideways, under its first column.
function makeTable(table, columns, { pick, noun = "row" } = {}) {
  const box = table.parentElement;
  const [body, leftOut] = [table.createTBody(), html("p", { class: "left-out" })];
  box.after(leftOut);
  let [items, total, chosen, sorting] = [[], 0, undefined, null];
  let [first, end] = [0, 0];

  const classOf = (column) => column.kind ?? (column.print ? "number" : "word");
  function cellOf(column, item) {
    const value = column.of(item);
    const contents = column.draw?.(item) ?? [value === null ? "" : (column.print ?? String)(value)];
    return html("td", { class: classOf(column) }, ...(["name", "prose"].includes(column.kind) ? [html("div", {}, ...contents)] : contents));
  }
  const rowOf = (item) => html("tr", { tabindex: -1, "aria-current": item === chosen }, ...columns.map((column) => cellOf(column, item)));
  const rows = (from, to) => items.slice(from, to).map(rowOf);
  const positionOf = (row) => first + row.sectionRowIndex;

  function makeStop(row) {
    body.querySelector('[tabindex="0"]')?.setAttribute("tabindex", -1);
    row?.setAttribute("tabindex", 0);
  }

  function drawAround(position) {
    [first, end] = [Math.max(0, position - ROWS_AT_ONCE), Math.min(items.length, position + ROWS_AT_ONCE)];
    body.replaceChildren(...rows(first, end));
    const row = body.rows[position - first];
    makeStop(row);
    if (position > 0) box.scrollTop = row.offsetTop - box.clientHeight / 3;
  }

  box.onscroll = () => {
    if (isPrinting) return;
    if (end < items.length && box.scrollHeight - box.scrollTop < 3 * box.clientHeight) {
      body.append(...rows(end, (end = Math.min(items.length, end + ROWS_AT_ONCE))));
    }
    if (first > 0 && box.scrollTop < box.clientHeight) {
      const [below, earlier] = [box.scrollHeight - box.scrollTop, Math.max(0, first - ROWS_AT_ONCE)];
      body.prepend(...rows(earlier, first));
      first = earlier;
      box.scrollTop = box.scrollHeight - below;
    }
  };

  whenPrinted(() => {
    if (!isPrinting) return drawAround(Math.max(0, items.indexOf(chosen)));
    [first, end] = [0, Math.min(items.length, Number(byId("paper-rows").value))];
    body.replaceChildren();
    for (const row of rows(first, end)) body.append(row);
    leftOut.textContent = end < total ? `${whole(end)} of ${counted(total, noun)} are printed, and ${whole(total - end)} left out.` : "";
  });

  function moveTo(wanted) {
    const position = Math.max(0, Math.min(items.length - 1, wanted));
    if (position < first || position >= end) drawAround(position);
    makeStop(body.rows[position - first]);
    body.rows[position - first].focus();
  }

  table.classList.toggle("pickable", Boolean(pick));
  table.classList.toggle("wide", columns.length > 13);
  body.onclick = ({ target }) => target.closest("tr") && pick?.(items[positionOf(target.closest("tr"))]);
  body.onkeydown = (event) => {
    const position = positionOf(event.target.closest("tr"));
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: items.length, Home: -items.length }[event.key];
    if (step) moveTo(position + step);
    else if (event.key === "Enter" || event.key === " ") pick?.(items[position]);
    else return;
    event.preventDefault();
  };

  // `all` is how many rows there would be if the page held each.
  function show(shown, all = shown.length) {
    if (items.length) box.scrollTop = 0;
    [items, total] = [[...shown], all];
    if (sorting) {
      const { column: { of, print }, sign } = sorting;
      const compare = print ? (one, other) => one - other : collator.compare;
      const keyed = items.map((item) => [of(item), item]);
      keyed.sort(([one], [other]) => (one === null || other === null ? (one === null) - (other === null) : sign * compare(one, other)));
      items = keyed.map(([, item]) => item);
    }
    drawAround(0);
  }

  function sortBy(column) {
    sorting = { column, sign: column === sorting?.column ? -sorting.sign : column.print ? -1 : 1 };
    const direction = sorting.sign > 0 ? "ascending" : "descending";
    columns.forEach((other, index) => headings[index].setAttribute("aria-sort", other === column ? direction : "none"));
    show(items, total);
  }

  function highlight(item) {
    chosen = item;
    const position = item === undefined ? -1 : items.indexOf(item);
    const row = body.rows[position - first];
    const isInView = row && row.offsetTop >= box.scrollTop && row.offsetTop < box.scrollTop + box.clientHeight;
    if (position >= 0 && !isInView) drawAround(position);
    for (const each of body.rows) each.setAttribute("aria-current", items[positionOf(each)] === item);
    if (position >= 0) makeStop(body.rows[position - first]);
  }

  const headings = columns.map((column) =>
    html("th", { class: classOf(column), scope: "col", "data-title": column.title }, html("button", { onclick: () => sortBy(column) }, column.title)));
  table.createTHead().append(html("tr", {}, ...headings));
  return { show, sortBy, highlight };
}

// A column of shares, each with its bar.
const shareColumn = (title, of, background = () => undefined) =>
  ({ title, of, kind: "number bars", print: percent, draw: (item) => (of(item) === null ? [] : [shareBar(of(item), background(item))]) });
