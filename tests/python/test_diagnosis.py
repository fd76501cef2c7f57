"""Defects and testers' logs from Python."""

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
