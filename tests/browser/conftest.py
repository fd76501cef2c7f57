"""Pages of the command, in headless Chromium and Firefox."""

import csv
import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ERRPROP = Path(os.environ.get("ERRPROP", ROOT / "target" / "debug" / "errprop"))
AXE = ROOT / "target" / "node_modules" / "axe-core" / "axe.min.js"


def need(is_there, what):
    if not is_there:
        (pytest.fail if "CI" in os.environ else pytest.skip)(f"it needs {what}")


@pytest.fixture(scope="package")
def playwright():
    if "CI" not in os.environ:
        pytest.importorskip("playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as started:
        yield started


@pytest.fixture(scope="package", params=["chromium", "firefox-esr"])
def tab(request, playwright):
    """One tab of each browser, and what it has complained of. The channel drives Firefox by WebDriver BiDi."""
    from playwright.sync_api import Error

    program = shutil.which(request.param)
    need(program, request.param)
    if request.param == "chromium":
        browser = playwright.chromium.launch(executable_path=program)
    else:
        browser = playwright.firefox.launch(executable_path=program, channel="moz-firefox")
    try:
        page, complaints = browser.new_page(has_touch=True), []
    except Error as error:
        browser.close()
        need(False, f"the Playwright that scripts/test installs: {error}")
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda own: own.url.startswith(("file:", "data:", "about:")) or complaints.append(own.url))
    yield page, complaints
    browser.close()


@pytest.fixture(scope="package")
def earlier_runs():
    return {}


@pytest.fixture
def errprop(tmp_path, earlier_runs):
    """Runs the command on a netlist's text or path, if any, and returns the rows of any CSV.

    The second browser gets the output and the page of the first one's run.
    """
    page = tmp_path / "page.html"

    def run(command, netlist, *flags):
        design, text = (["-"], netlist) if isinstance(netlist, str) else ([netlist] if netlist else [], "")
        files = sorted((path.name, path.read_bytes()) for path in tmp_path.glob("*.csv"))
        key = (command, netlist, flags, tuple(files))
        if key not in earlier_runs:
            words = [ERRPROP, command, *design, *flags]
            done = subprocess.run(words, input=text, text=True, check=True, stdout=subprocess.PIPE, cwd=tmp_path)
            earlier_runs[key] = done.stdout, page.read_bytes() if page.name in flags else None
        printed, written = earlier_runs[key]
        if written:
            page.write_bytes(written)
        return list(csv.DictReader(printed.splitlines()))

    return run


@pytest.fixture
def shell(tmp_path):
    """Runs a line that a page shows, and returns what it prints."""

    def run(line):
        path = {"PATH": f"{ERRPROP.parent}{os.pathsep}{os.environ['PATH']}"}
        options = {"env": os.environ | path, "cwd": tmp_path, "stdout": subprocess.PIPE}
        return subprocess.run(["sh", "-c", line], text=True, check=True, **options).stdout

    return run


@pytest.fixture
def open_page(tab, errprop, tmp_path):
    """Opens the page of a netlist, and checks afterwards that it was quiet and stayed offline."""
    page, complaints = tab
    complaints.clear()

    def open_(netlist, *flags, command="report", width=1400):
        errprop(command, netlist, "-o", "page.html", *flags)
        page.goto("about:blank")
        page.set_viewport_size({"width": width, "height": 900})
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_
    assert complaints == []


@pytest.fixture
def public():
    """The path of a file of the public data."""
    need("ERRPROP_DATA" in os.environ, "ERRPROP_DATA")
    return lambda name: Path(os.environ["ERRPROP_DATA"]).absolute() / "data" / name


@pytest.fixture
def on_paper(tmp_path):
    """Prints a page, and returns the text of each sheet."""
    need(shutil.which("pdftotext"), "pdftotext")

    def print_(page):
        (tmp_path / "page.pdf").write_bytes(page.pdf(format="A4"))
        words = ["pdftotext", "-layout", tmp_path / "page.pdf", "-"]
        return subprocess.run(words, text=True, check=True, stdout=subprocess.PIPE).stdout.split("\f")[:-1]

    return print_


@pytest.fixture
def serious_findings():
    """What axe-core finds serious or critical on a page: in light, and in dark where the browser can be told to."""
    need(AXE.exists(), "axe-core, which scripts/test installs with npm")

    def find(page):
        page.evaluate(AXE.read_text())
        found = []
        for scheme in ("dark", "light"):
            page.emulate_media(color_scheme=scheme)
            if page.evaluate(f"matchMedia('(prefers-color-scheme: {scheme})').matches"):
                violations = page.evaluate("axe.run({resultTypes: ['violations']}).then((all) => all.violations)")
                serious = [each for each in violations if each["impact"] in ("serious", "critical")]
                found += [(scheme, each["id"], each["nodes"][0]["html"]) for each in serious]
        return found

    return find
