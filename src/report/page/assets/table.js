// A table of any length. It draws the rows near the view, and more as one scrolls.
// Its body is one stop of the Tab key: the arrow keys move within it, and Enter chooses a row.
const ROWS_AT_ONCE = 100;
const collator = new Intl.Collator("en", { numeric: true });

// A column has a `title`, the value `of` an item, and for numbers how to `print` it. A narrow page hides
// `minor` ones, and breaks all text but a `word`.
function makeTable(table, columns, { choose = () => {}, mark = () => "" } = {}) {
  const [box, body] = [table.parentElement, table.createTBody()];
  let [items, chosen, sorting] = [[], undefined, null];
  let [first, end] = [0, 0];

  const classes = (column) => `${column.print ? "number" : ""} ${column.minor ? "minor" : ""} ${column.word ? "word" : ""}`;
  function rowOf(item) {
    const cells = columns.map((column) => html("td", { class: classes(column) }, (column.print ?? String)(column.of(item))));
    cells[0].prepend(mark(item));
    return html("tr", { tabindex: -1, "aria-current": item === chosen }, ...cells);
  }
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
    box.scrollTop = row ? row.offsetTop - box.clientHeight / 3 : 0;
  }

  box.onscroll = () => {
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

  function moveTo(wanted) {
    const position = Math.max(0, Math.min(items.length - 1, wanted));
    if (position < first || position >= end) drawAround(position);
    makeStop(body.rows[position - first]);
    body.rows[position - first].focus();
  }

  body.onclick = ({ target }) => choose(items[positionOf(target.closest("tr"))]);
  body.onkeydown = (event) => {
    const position = positionOf(event.target.closest("tr"));
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: items.length, Home: -items.length }[event.key];
    if (step) moveTo(position + step);
    else if (event.key === "Enter" || event.key === " ") choose(items[position]);
    else return;
    event.preventDefault();
  };

  function show(shown) {
    items = [...shown];
    if (sorting) {
      const { column: { of, print }, sign } = sorting;
      const compare = print ? (one, other) => one - other : collator.compare;
      items.sort((one, other) => sign * compare(of(one), of(other)));
    }
    drawAround(0);
  }

  function sortBy(column) {
    sorting = { column, sign: column === sorting?.column ? -sorting.sign : column.print ? -1 : 1 };
    const direction = sorting.sign > 0 ? "ascending" : "descending";
    columns.forEach((other, index) => headings[index].setAttribute("aria-sort", other === column ? direction : "none"));
    show(items);
  }

  function highlight(item) {
    chosen = item;
    const position = items.indexOf(item);
    const row = body.rows[position - first];
    const isInView = row && row.offsetTop >= box.scrollTop && row.offsetTop < box.scrollTop + box.clientHeight;
    if (position >= 0 && !isInView) drawAround(position);
    for (const each of body.rows) each.setAttribute("aria-current", items[positionOf(each)] === item);
    if (position >= 0) makeStop(body.rows[position - first]);
  }

  const headings = columns.map((column) =>
    html("th", { class: classes(column), scope: "col" }, html("button", { onclick: () => sortBy(column) }, column.title)));
  table.createTHead().append(html("tr", {}, ...headings));
  return { show, sortBy, highlight };
}
