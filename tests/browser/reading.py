"""Reads a page as its reader would, and numbers as the command prints them."""

from pathlib import Path

CIRCUITS = Path(__file__).parents[2] / "circuits"

_ALL_ROWS = """async (table) => {
    const box = table.parentElement;
    for (let rows; rows !== table.rows.length; ) {
        rows = table.rows.length;
        box.scrollTop = box.scrollHeight;
        box.dispatchEvent(new Event("scroll"));
    }
    box.scrollTop = 0;
    return [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent));
}"""


def rows(page, table):
    """Scrolls a table to its end, and returns each row by the titles of its columns."""
    titles, *cells = page.eval_on_selector(table, _ALL_ROWS)
    return [dict(zip(titles, row, strict=True)) for row in cells]


def column(page, table, title):
    return [row[title] for row in rows(page, table)]


def pick(page, table, text):
    """Clicks the row of a table that has a cell with just this text."""
    page.locator(table).get_by_text(text, exact=True).first.click()


def listed(page):
    """The number of faults or sites that the filters leave."""
    return int(page.text_content("#shown").split()[0].replace(",", ""))


def significant(text):
    value = float(text)
    if value.is_integer():
        return str(int(value))
    if value < 1e-3:
        digits, exponent = f"{value:.3e}".split("e")
        return f"{digits}e{int(exponent)}"
    places = next(places for places, least in enumerate([100, 10, 1, 0.1, 0.01, 0.001], 1) if value >= least)
    return f"{value:.{places}f}"


def percent(text):
    share = float(text)
    return f"{share:.0%}" if share in (0, 1) else f"{min(max(100 * share, 0.01), 99.99):.2f}%"


def unreachable_columns(page):
    """The titles of those that no scrolling of their table brings into view, beside its first column."""
    return page.evaluate("""() => [...document.querySelectorAll("thead th")].filter((title) => {
        if (title.closest("[hidden]")) return false;
        const [box, first] = [title.closest(".scroll"), title.parentElement.querySelector(".name")];
        box.scrollLeft = 0;
        box.scrollLeft = title.getBoundingClientRect().right - box.getBoundingClientRect().right + 20;
        const { right, width } = title.getBoundingClientRect();
        const isAfterFirst = first && first.cellIndex < title.cellIndex;
        const isCovered = isAfterFirst && right - first.getBoundingClientRect().right < Math.min(width - 2, 100);
        return !width || right > innerWidth || isCovered;
    }).map((title) => title.textContent)""")
