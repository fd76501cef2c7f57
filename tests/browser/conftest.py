"""Pages of the command, in headless Chromium."""

import csv
import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ERRPROP = os.environ.get("ERRPROP", ROOT / "target" / "debug" / "errprop")
AXE = ROOT / "target" / "node_modules" / "axe-core" / "axe.min.js"


def need(is_there, what):
    if not is_there:
        (pytest.fail if "CI" in os.environ else pytest.skip)(f"it needs {what}")


@pytest.fixture(scope="module")
def browser():
    need(shutil.which("chromium"), "chromium")
    if "CI" not in os.environ:
        pytest.importorskip("playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def errprop(tmp_path):
    """Runs the command on a netlist's text, and returns the rows of any CSV."""

    def run(command, netlist, *flags):
        words = [ERRPROP, command, "-", *flags]
        done = subprocess.run(words, input=netlist, text=True, check=True, stdout=subprocess.PIPE, cwd=tmp_path)
        return list(csv.DictReader(done.stdout.splitlines()))

    return run


@pytest.fixture
def open_page(browser, errprop, tmp_path):
    """Opens the page of a netlist, and checks afterwards that it was quiet and stayed offline."""
    complaints = []
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: request.is_navigation_request() or complaints.append(request.url))

    def open_(netlist, *flags, command="report", width=1400):
        errprop(command, netlist, "-o", "page.html", *flags)
        page.goto("about:blank")
        page.set_viewport_size({"width": width, "height": 900})
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_
    page.close()
    assert complaints == []


@pytest.fixture
def public():
    """The text of a file of the public data."""
    need("ERRPROP_DATA" in os.environ, "ERRPROP_DATA")
    return lambda name: (Path(os.environ["ERRPROP_DATA"]) / "data" / name).read_text()


@pytest.fixture
def serious_findings():
    """What axe-core finds serious or critical on a page, in light and in dark."""
    need(AXE.exists(), "axe-core, which scripts/test installs with npm")

    def find(page):
        page.evaluate(AXE.read_text())
        found = []
        for scheme in ("light", "dark"):
            page.emulate_media(color_scheme=scheme)
            violations = page.evaluate("axe.run({resultTypes: ['violations']}).then((all) => all.violations)")
            serious = [each for each in violations if each["impact"] in ("serious", "critical")]
            found += [(scheme, each["id"], each["nodes"][0]["html"]) for each in serious]
        return found

    return find
