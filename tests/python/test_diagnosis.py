"""Defects and testers' logs from Python."""

import numpy as np
import pandas as pd
import pytest

import errprop

ALU = "circuits/74181.bench"


def test_defects_and_noise_are_those_of_the_command(command):
    log = errprop.inject(ALU, {"g0_n": "bridge-or:half3", "F0": "as:NOR"}, noise=0.01)
    assert log.to_csv() == command(f"inject {ALU} --fault g0_n=bridge-or:half3,F0=as:NOR --noise 0.01")


def test_a_bridge_is_named_and_bad_bits_are_told():
    best = errprop.diagnose(ALU, errprop.inject(ALU, {"g0_n": "bridge-from:half3"}))
    assert (best.candidate[0], best.mode[0]) == ("g0_n", "bridge from half3")
    assert (best.attrs["method"], best.attrs["unexplained_bits"]) == ("simulation", 0)
    with pytest.warns(errprop.ErrpropWarning, match="no modelled defect fits"):
        noisy = errprop.diagnose(ALU, errprop.inject(ALU, {"g0_n": 1}, noise=0.003))
    assert noisy.attrs["unexplained_bits"] > 0


def test_a_fail_list_with_patterns_apart(command, tmp_path):
    netlist = errprop.read(ALU)
    table = errprop.inject(netlist, {"g0_n": 1}, pass_fail=True).to_pandas()
    patterns, failed = table[netlist.inputs], table[netlist.outputs].eq("fail")
    bits = [(test, output) for output in failed for test in failed.index[failed[output]]]
    fails = pd.DataFrame(bits, columns=["pattern", "output"])
    for form in [patterns, patterns.to_numpy()]:
        assert errprop.diagnose(netlist, fails, patterns=form).to_csv() == errprop.diagnose(netlist, table).to_csv()

    early = fails[fails.pattern <= 40]
    early.to_csv(tmp_path / "fails.csv", index=False)
    patterns.to_csv(tmp_path / "patterns.csv", index=False)
    wanted = command(f"diagnose {ALU} --last-pattern 40 --patterns", tmp_path / "patterns.csv", tmp_path / "fails.csv")
    assert errprop.diagnose(netlist, early, patterns=patterns, last_pattern=40).to_csv() == wanted
    with pytest.raises(errprop.InputError, match="patterns="):
        errprop.diagnose(netlist, fails)


def test_a_fail_list_goes_by_its_numbers_and_columns(tmp_path):
    netlist = errprop.read(ALU)
    table = errprop.inject(netlist, {"c1": 0}, vectors=120, pass_fail=True)
    inputs, outputs = list(dict(table.items()))[:14], list(dict(table.items()))[14:]
    rows = ["".join(str(table[name][test]) for name in inputs) for test in range(120)]
    failures = [(test, name) for test in range(120) for name in outputs if table[name][test] == "fail"]
    log = {"pattern": [test + 1 for test, _ in failures], "output": [name for _, name in failures]}
    (plain := tmp_path / "p.txt").write_text("\n".join(rows))
    (numbered := tmp_path / "p.test").write_text("\n".join(f"{at}: {row}" for at, row in enumerate(rows, 1)))
    wanted = errprop.diagnose(netlist, table).to_csv()

    assert errprop.diagnose(netlist, log, patterns=numbered).to_csv() == wanted
    assert errprop.diagnose(netlist, log, patterns=plain, first_pattern=1).to_csv() == wanted
    with pytest.raises(errprop.InputError, match="counted from 1; use first_pattern=1"):
        errprop.diagnose(netlist, log, patterns=plain)
    two = {"pattern": [*log["pattern"], 1], "output": [*log["output"], outputs[0]], "die": [7] * len(failures) + [8]}
    with pytest.raises(errprop.InputError, match="2 dies"):
        errprop.diagnose(netlist, two, patterns=numbered)
    assert errprop.diagnose(netlist, two, patterns=numbered, die=7).to_csv() == wanted

    firsts = [errprop.coverage(netlist, patterns=path).first_pattern for path in (plain, numbered)]
    assert np.array_equal(firsts[0] + 1, firsts[1], equal_nan=True)


def test_a_sampled_zero_rules_no_component_out():
    fnrs = {"gate": ["1", "2"], "epp": [0.0, 0.3], "lower": [0.0, 0.3], "upper": [0.1, 0.3]}
    table = errprop.diagnose_spectrum(np.ones((20, 2), int), [1] + [0] * 19, fnr=fnrs)
    first, second = (epp * (1 - epp) ** 19 for epp in (0.05, 0.3))
    assert (table.candidate[0], table.score[0]) == ("1", pytest.approx(first / (first + second)))
