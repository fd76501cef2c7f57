"""Each call gives the bytes of the command of the same name."""

import inspect
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import errprop
from errprop import tree

ALU = "circuits/74181.bench"
COOLING = "circuits/trees/cooling.expr"
SAMPLED = {"method": "monte-carlo"}

CASES = [
    (errprop.predict, ALU, {}),
    (errprop.predict, ALU, {**SAMPLED, "per_output": True, "seed": 7}),
    (errprop.predict, ALU, {**SAMPLED, "vectors": 1001, "confidence": 0.9, "fault_model": "sa1"}),
    (errprop.predict, ALU, {**SAMPLED, "tolerance": 0.004, "sites": ["inputs", "gates"]}),
    (errprop.predict, ALU, {"method": "deterministic", "signals": "half"}),
    (errprop.accuracy, ALU, {}),
    (errprop.accuracy, ALU, {"faults": [1, 2], "error": "epp", "sets": 99, "reference": "monte-carlo", "vectors": 500}),
    (errprop.reliability, "circuits/c17.bench", {"gate_error": 0.01}),
    (errprop.reliability, ALU, {**SAMPLED, "gate_error": [1e-9, 0.1], "vectors": 5000}),
    (errprop.harden, ALU, {"target": 0.5}),
    (errprop.harden, ALU, {**SAMPLED, "max_cost": 7, "fault_model": "flip"}),
    (errprop.inject, ALU, {}),
    (errprop.inject, ALU, {"vectors": 70, "pass_fail": True, "seed": 3}),
    (tree.probability, COOLING, {}),
    (tree.probability, COOLING, {"method": "bounds", "gap": 0.5}),
    (tree.probability, COOLING, {"method": "truncation", "cutoff": 1e-4}),
    (tree.probability, COOLING, {"method": "perturbative", "order": 1, "interpolation": "linear"}),
    (tree.probability, COOLING, {**SAMPLED, "vectors": 9999, "confidence": 0.5, "seed": 2}),
    (tree.importance, "circuits/trees/valves.xml", {}),
    (tree.cut_sets, COOLING, {"max_order": 2, "cutoff": 1e-4, "method": "nelson"}),
    (tree.cut_sets, "circuits/trees/ring.edges", {"count": True, "prime_implicants": True}),
]


def words(call):
    return ("tree " if call.__module__ == "errprop.tree" else "") + call.__name__.replace("_", "-")


def flags(settings):
    for name, value in settings.items():
        yield "--" + name.replace("_", "-")
        if value is not True:
            yield ",".join(map(str, value)) if isinstance(value, list) else str(value)


@pytest.mark.parametrize(("call", "path", "settings"), CASES)
def test_keywords_are_flags(command, call, path, settings):
    assert call(path, **settings).to_csv() == command(words(call), path, *flags(settings))


@pytest.mark.parametrize("call", {case[0]: None for case in CASES} | {errprop.diagnose: None})
def test_defaults_are_those_of_the_command(call):
    shown = subprocess.check_output([sys.executable, "-m", "errprop", *words(call).split(), "--help"], text=True)
    defaults = dict(re.findall(r"--([a-z-]+) <[^>]*>(?:(?!\n +-).)*?\[default:\s+([^\]\s]+)\]", shown, re.DOTALL))
    compared = 0
    for name, parameter in inspect.signature(call).parameters.items():
        if name.replace("_", "-") in defaults:
            theirs = defaults[name.replace("_", "-")]
            # None leaves the default to the library.
            is_none = parameter.default is None
            assert is_none or parameter.default == (theirs if isinstance(parameter.default, str) else float(theirs)), (
                name
            )
            compared += 1
    assert compared


def test_fault_sets(command):
    table = errprop.predict(ALU, faults=["c1", ("c0", "F0")])
    assert table.to_csv() == command(f"predict {ALU} --fault c1 --fault c0,F0")


def test_patterns_in_every_form(command, tmp_path):
    netlist = errprop.read(ALU)
    matrix = np.random.default_rng(1).integers(0, 2, (130, 14))
    frame = pd.DataFrame(matrix, columns=netlist.inputs)
    frame.to_csv(tmp_path / "p.csv", index=False)
    wanted = command(f"predict {ALU} --patterns", tmp_path / "p.csv")
    forms = [matrix, matrix == 1, np.asfortranarray(matrix, float), matrix.tolist(), frame.iloc[:, ::-1]]
    for form in [*forms, frame.astype("boolean"), frame.to_dict("list"), tmp_path / "p.csv"]:
        assert errprop.predict(netlist, patterns=form).to_csv() == wanted


def test_cells_cycles_and_weights(command):
    folder = "circuits/formats"
    netlist = errprop.read(f"{folder}/counter.v", liberty=f"{folder}/cells.lib")
    weights = f"{folder}/counter_probabilities.csv"
    wanted = command(f"predict {folder}/counter.v --liberty {folder}/cells.lib --cycles 3 --input-probs {weights}")
    frame = pd.read_csv(weights)
    series = frame.set_index("input").probability
    for form in [weights, frame, series.to_frame(), series, series.to_dict()]:
        assert errprop.predict(netlist, cycles=3, input_probs=form).to_csv() == wanted


def test_rates_and_costs(command, tmp_path):
    frame = pd.DataFrame({"gate": ["c0", "c1", "F0", "*"], "rate": [0.1, 0.2, 0.3, 0], "cost": [3.0, 1.0, 2.0, 1]})
    frame.to_csv(tmp_path / "r.csv", index=False)
    wanted = command(f"harden {ALU} --target 0.6 --rates", tmp_path / "r.csv")
    by_name = frame.set_index("gate")
    assert errprop.harden(ALU, 0.6, rates=frame).to_csv() == wanted
    assert errprop.harden(ALU, 0.6, rates=by_name.rate, costs=by_name.cost.to_dict()).to_csv() == wanted
    assert errprop.reliability(ALU, rates=by_name.rate).to_csv() == command(
        f"reliability {ALU} --rates", tmp_path / "r.csv"
    )


@pytest.mark.parametrize("pass_fail", [False, True])
def test_logs_in_every_form(command, tmp_path, pass_fail):
    log = errprop.inject(ALU, {"c1": 0, "F0": "flip@0.1"}, pass_fail=pass_fail)
    assert log.to_csv() == command(f"inject {ALU} --fault c1=0,F0=flip@0.1", *["--pass-fail"] * pass_fail)
    log.to_csv(tmp_path / "log.csv")
    wanted = command(f"diagnose {ALU}", tmp_path / "log.csv")
    for form in [log, log.to_pandas(), log.to_pandas().to_numpy(), dict(log), tmp_path / "log.csv"]:
        assert errprop.diagnose(ALU, form).to_csv() == wanted

    patchy = log.to_pandas().mask(lambda frame: np.outer(frame.index % 2 == 0, frame.columns == "F0"))
    patchy.to_csv(tmp_path / "patchy.csv", index=False)
    for form in [patchy, patchy.convert_dtypes()]:
        assert errprop.diagnose(ALU, form).to_csv() == command(f"diagnose {ALU}", tmp_path / "patchy.csv") != wanted


def test_fnrs_and_suggestions(command, tmp_path):
    log, fnrs = tmp_path / "log.csv", errprop.predict(ALU, per_output=True, fault_model="sa1")
    errprop.inject(ALU, {"c1": 1}, vectors=6).to_csv(log)
    fnrs.to_csv(tmp_path / "fnr.csv")
    for form in [fnrs, fnrs.to_pandas(), tmp_path / "fnr.csv"]:
        assert errprop.diagnose(ALU, log, fnr=form).to_csv() == command(
            f"diagnose {ALU}", log, "--fnr", tmp_path / "fnr.csv"
        )
    for settings in [{"fnr": "topological", "prior": 0.1, "max_faults": 1}, {"suggest": 2}]:
        assert errprop.diagnose(ALU, log, **settings).to_csv() == command(f"diagnose {ALU}", log, *flags(settings))


def test_spectra(command, tmp_path):
    matrix, names = np.random.default_rng(2).integers(0, 2, (70, 5)), list("abcde")
    failed = matrix[:, 3] & np.arange(70) % 2
    (tmp_path / "m").write_text(
        "".join(f"{' '.join(map(str, row))} {'+-'[f]}\n" for row, f in zip(matrix, failed, strict=True))
    )
    (tmp_path / "n").write_text("\n".join(names))
    wanted = command("diagnose --spectrum", tmp_path / "m", "--names", tmp_path / "n")
    assert wanted.splitlines()[1].startswith("1,d,")
    assert errprop.diagnose_spectrum(matrix, failed, names=names).to_csv() == wanted
    assert errprop.diagnose_spectrum(pd.DataFrame(matrix, columns=names), failed == 1).to_csv() == wanted
    assert errprop.diagnose_spectrum(tmp_path / "m", names=tmp_path / "n").to_csv() == wanted


def test_a_fault_as_a_tree(command):
    model = tree.of_fault("circuits/c17.bench", "11", "22")
    assert tree.cut_sets(model).to_csv() == command("tree cut-sets circuits/c17.bench --gate 11 --output 22")


def test_an_explanation_and_a_page_are_those_of_the_command(command, tmp_path):
    assert errprop.explain(ALU, "c1").to_csv() == command(f"explain {ALU} c1")
    counter = errprop.parse("INPUT(a)\nOUTPUT(y)\nq = DFF(a)\ny = DFF(q)", format="bench")
    upset = errprop.explain(counter, "q", cycles=4, at=7, initial=0)
    counter.write(tmp_path / "n.bench")
    assert upset.to_csv() == command("explain --cycles 4 --at 7 --initial 0", tmp_path / "n.bench", "q")
    errprop.report(ALU, page=tmp_path / "page.html")
    assert all(gate in (tmp_path / "page.html").read_text() for gate in errprop.read(ALU).gates)
