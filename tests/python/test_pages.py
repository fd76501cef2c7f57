"""The web pages that Python writes. `tests/browser` uses them."""

import json
import re
from pathlib import Path

import errprop

CIRCUITS = Path(__file__).parents[2] / "circuits"


def data_of(page):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page.read_text())[1])


def test_a_page_tells_its_call_without_an_absolute_path(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    (tmp_path / "rates.csv").write_text("gate,rate\n*,2\n")
    monkeypatch.chdir(tmp_path / "work")
    netlist, page = errprop.read(CIRCUITS / "safety" / "accumulator.v", module="parity"), Path("it's.html").absolute()
    errprop.campaign(netlist, cycles=20, alarm=["alarm"], rates=tmp_path / "rates.csv", page=page, reset={"step[0]": 1})
    data = data_of(page)
    keywords = 'cycles=20, alarm=["alarm"], rates="rates.csv", page="it\'s.html", reset=reset'
    assert (data["name"], data["command"]) == ("parity", f"errprop.campaign(netlist, {keywords})")
    assert data["replay"]["explain"] == ["reset=reset"]
    assert str(CIRCUITS) not in page.read_text() and str(tmp_path) not in page.read_text()


def test_a_report_by_outcomes_has_the_failure_rate_of_harden(tmp_path):
    netlist = errprop.read(CIRCUITS / "system" / "computer.v")
    program = {"done": "halted", "result": "out when out_valid", "alarm": "trap", "injections": 2000}
    errprop.report(netlist, page=tmp_path / "page.html", **program)
    data, chosen = data_of(tmp_path / "page.html"), errprop.harden(netlist, 1, **program)
    assert data["hardening"]["failureRate"] == chosen.attrs["failure_rate"]
    assert [row[4] for row in data["hardening"]["rows"]] == list(chosen.epp)
    assert data["breakdowns"][0]["column"] == "outcome"
