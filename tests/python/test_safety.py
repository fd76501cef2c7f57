"""Ties, tests, waivers, proofs, bursts and the FMEDA."""

import re
import zipfile
from xml.etree import ElementTree

import pandas as pd
import pytest

import errprop

GUARDED = """
INPUT(a)\nINPUT(b)\nINPUT(shift)\nOUTPUT(y)\nOUTPUT(z)\nOUTPUT(differ)
y = OR(a, b)\ntwin = OR(a, b)\ndiffer = XOR(y, twin)
-scan = NOT(a)\nshifted = AND(shift, -scan)\nrare = AND(a, b)\nz = OR(shifted, rare)
"""
FIRST = {"a": [0, 1], "b": [0, 0]}
SECOND = {"a": [0], "b": [1]}
METRICS = ["rate_total", "diagnostic_coverage", "spfm_low", "spfm_high", "lfm_low", "lfm_high"]
SPREADSHEET = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


@pytest.fixture
def design(tmp_path):
    (tmp_path / "guarded.bench").write_text(GUARDED)
    return tmp_path / "guarded.bench"


def test_a_safety_case_is_that_of_the_command(command, design, tmp_path):
    tests = [tmp_path / "first.csv", tmp_path / "second.csv"]
    for path, columns in zip(tests, [FIRST, SECOND], strict=True):
        pd.DataFrame(columns).to_csv(path, index=False)
    waivers = pd.DataFrame({"site": ["rare"], "fault": ["sa0"], "reason": ["never both"]})
    waivers.to_csv(tmp_path / "w.csv", index=False)
    table = errprop.campaign(design, patterns=tests, tie={"shift": 0}, alarm="differ", prove=True, waive=waivers)
    flags = f"--patterns {tests[0]} --patterns {tests[1]} --tie shift=0 --alarm differ --prove --waive {tmp_path}/w.csv"
    assert table.to_csv() == command(f"campaign {design} {flags}")
    assert (table.attrs["waived"], table.attrs["proofs"]) == (1, {"proved": 3, "refuted": 1, "undecided": 0})


def test_tests_have_names_and_only_a_campaign_takes_several(design):
    tests = {"first": pd.DataFrame(FIRST), "both": {"a": [1], "b": [1]}}
    table = errprop.campaign(design, patterns=tests, tie="shift=0", only="rare")
    assert list(table["test"]) == ["both", "first"]
    with pytest.raises(errprop.OptionError, match="several tests"):
        errprop.predict(design, patterns=tests)
    with pytest.raises(errprop.InputError, match="contradict the tie b=0"):
        errprop.campaign(design, patterns=tests, tie={"shift": 0, "b": 0})


def test_bursts_and_upsets_are_those_of_the_command(command):
    netlist, path = errprop.read("circuits/safety/accumulator.v", module="parity"), "circuits/safety/accumulator.v"
    table = errprop.campaign(netlist, cycles=30, alarm="alarm", fault_model="flip", injections=50, burst=2, upsets=2)
    flags = "--module parity --cycles 30 --alarm alarm --fault-model flip --injections 50 --burst 2 --upsets 2"
    assert table.to_csv() == command(f"campaign {path} {flags}")
    assert max(len(sites.split()) for sites in table["site"]) == 4


def cells(path, number):
    """By its place, each cell of a sheet: its formula, and its text or value."""
    sheet = ElementTree.fromstring(zipfile.ZipFile(path).read(f"xl/worksheets/sheet{number}.xml"))
    parts = {
        cell.get("r"): [cell.findtext(f".//{SPREADSHEET}{tag}") for tag in "ftv"]
        for cell in sheet.iter(f"{SPREADSHEET}c")
    }
    return {place: (formula, text or value) for place, (formula, text, value) in parts.items()}


def computed(sheet, place):
    """The value of a cell, from the formulas alone."""
    formula, value = sheet[place]
    if formula is None:
        return float(value)

    def total(found):
        columns, rows = range(ord(found[1]), ord(found[3]) + 1), range(int(found[2]), int(found[4]) + 1)
        return f"({'+'.join(f'{chr(column)}{row}' for column in columns for row in rows)})"

    sums = re.sub(r"SUM\((\w)(\d+):(\w)(\d+)\)", total, re.sub(r'IF\(.*>0,(.*),""\)', r"\1", formula))
    return eval(re.sub(r"[A-Z]\d+", lambda found: repr(computed(sheet, found[0])), sums))


def test_the_formulas_of_an_fmeda_give_the_metrics(design, tmp_path):
    path, rates = tmp_path / "fmeda.xlsx", {"*": 1, "y": 5, "z": 0.25, "differ": 3}
    waive = {"site": ["-scan"], "fault": ["sa1"], "reason": ["=1+1"]}
    settings = {"patterns": FIRST, "tie": "shift=0", "alarm": "differ", "rates": rates, "waive": waive}
    table = errprop.campaign(design, **settings, group_by="cell", fmeda=path)
    sheet = cells(path, 1)
    letters = {text: place[0] for place, (_, text) in sheet.items() if place[1:] == "1"}
    last = len(table["group"]) + 2
    assert [computed(sheet, f"{letters[name]}{last}") for name in METRICS] == pytest.approx(
        [table.attrs[name] for name in METRICS]
    )
    assert len({table.attrs[name] for name in METRICS}) == len(METRICS)
    undefined = [row for row, value in enumerate(table["diagnostic_coverage"], 2) if value != value]
    assert undefined and not any(sheet[f"{letters['diagnostic_coverage']}{row}"][1] for row in undefined)
    assert [cells(path, 4)[place] for place in ("A2", "C2")] == [(None, "-scan"), (None, "=1+1")]
    open_rates = [float(value) for place, (_, value) in cells(path, 5).items() if place[0] == "E" and place != "E1"]
    assert sum(open_rates) == pytest.approx(table.attrs["rate_open"])


def test_an_fmeda_adds_no_upsets_to_stuck_faults(design, tmp_path):
    faults = {"site": ["y", "z"], "fault": ["sa0", "flip"], "cycle": [0, 1]}
    with pytest.raises(errprop.OptionError, match="never adds up"):
        errprop.campaign(design, cycles=4, faults=faults, fmeda=tmp_path / "mixed.xlsx")
