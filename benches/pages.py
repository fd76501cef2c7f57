"""How long the page of 100,000 upsets in PicoRV32 with its RAM takes to open, and whether its shares are the CSV's.

    ERRPROP_DATA=FOLDER ERRPROP_PICORV32=picorv32.v python benches/pages.py [ERRPROP [OTHER_PAGE ...]]

The core is that of the PyPI package `pythondata-cpu-picorv32`. The time runs until Chromium has drawn the page, and is
the best of several. The report of the core's netlist, and any other pages, are timed beside it.
"""

import csv
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

ROUNDS = 7
UPSETS = """--module soc --done done --result 'result when result_valid' --alarm trap --initial 0 --unknown 0
    --fault-model flip --sites flip-flops,memories --injections 100000"""
REPORT = """netlist.v.gz --patterns trace.vcd.gz --cycles 50 --start 100 --sites flip-flops --fault-model flip
    --initial 0 --unknown 0"""
OUTCOMES = ["masked", "mistimed", "corrupted", "hung", "detected"]


def seconds_to_open(browser: Browser, page: Path) -> tuple[float, float]:
    """By the clock, and in CPU time of the tab's main thread."""
    tab = browser.new_page(viewport={"width": 1400, "height": 900})
    session, start = tab.context.new_cdp_session(tab), time.perf_counter()
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    tab.goto(page.absolute().as_uri())
    tab.evaluate("new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)))")
    seconds = time.perf_counter() - start
    metrics = {own["name"]: own["value"] for own in session.send("Performance.getMetrics")["metrics"]}
    tab.close()
    return seconds, metrics["TaskDuration"]


def check_shares(browser: Browser, page: Path, table: Path) -> None:
    """Each group's row on the page has the shares of the faults of the CSV."""
    groups: dict[str, list[str]] = {}
    for row in csv.DictReader(table.read_text().splitlines()):
        name = row["site"].rsplit("[", 2 if row["site"].endswith("]") and "][" in row["site"] else 1)[0]
        groups.setdefault(name, []).append(row["outcome"])
    failures = sum(own.count("corrupted") + own.count("hung") for own in groups.values())
    tab = browser.new_page()
    tab.goto(page.as_uri() + "#by=bus")
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    titles, *rows = tab.evaluate(
        "[...byId('groups').rows].map((row) => [...row.cells].map((cell) => cell.textContent))"
    )
    assert sorted(row[0] for row in rows) == sorted(groups)
    for shown in (dict(zip(titles, row, strict=True)) for row in rows):
        own = groups[shown["group"]]
        wanted = {outcome: own.count(outcome) / len(own) for outcome in OUTCOMES}
        wanted["share of the failures"] = (own.count("corrupted") + own.count("hung")) / failures
        for title, share in wanted.items():
            assert abs(float(shown[title].rstrip("%")) - 100 * share) <= (0.00501 if 1e-4 < share < 0.9999 else 0.01)
    print(f"the shares of all {len(groups)} registers and memories are those of the CSV")


def main() -> None:
    data, core = Path(os.environ["ERRPROP_DATA"]) / "data", Path(os.environ["ERRPROP_PICORV32"]).absolute()
    errprop = Path(sys.argv[1]).absolute() if sys.argv[1:] else "errprop"
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        upsets, table, report = (Path(folder, name) for name in ("upsets.html", "upsets.csv", "report.html"))
        for out in (upsets, table):
            words = ["campaign", "soc.v", str(core), *shlex.split(UPSETS)]
            subprocess.run([errprop, *words, "-o", out], cwd=data / "system", check=True)
        subprocess.run([errprop, "report", *REPORT.split(), "-o", report], cwd=data / "cpu", check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        check_shares(browser, upsets, table)
        pages = [upsets, report, *map(Path, sys.argv[2:])]
        rounds = [[seconds_to_open(browser, page) for page in pages] for _ in range(ROUNDS)]
        for page, times in zip(pages, zip(*rounds, strict=True), strict=True):
            clock, cpu = map(min, zip(*times, strict=True))
            print(f"{page.name:20} {page.stat().st_size / 1e6:5.1f} MB {clock:6.2f} s, {cpu:6.2f} s of CPU")


if __name__ == "__main__":
    main()
