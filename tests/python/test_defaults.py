"""What Python gets without further keywords is right, or an error."""

import warnings

import pytest

import errprop

pytestmark = pytest.mark.filterwarnings("ignore::errprop.ErrpropWarning")

PIPELINE = """module n(input clk, rst_n, d, output y, output reg valid); reg a, b;
always @(posedge clk or negedge rst_n) if (!rst_n) begin a <= 0; b <= 0; valid <= 0; end
else begin a <= d; b <= a; valid <= ~valid; end
buf g(y, b); endmodule"""
UNSET = """module n(input clk, d, output y); reg mode; wire m; always @(posedge clk) mode <= mode;
not g(m, d); and h(y, m, mode); endmodule"""
CHECKED = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(err)\nx = BUF(a)\ny = DFF(x)\nerr = XOR(x, b)"
FLIPS = {"fault_model": "flip", "sites": "flip-flops"}


def row_of(table, **keys):
    rows = table.to_pandas()
    for name, value in keys.items():
        rows = rows[rows[name] == value]
    return rows.iloc[0]


def test_a_reset_is_found_and_told():
    netlist = errprop.parse(PIPELINE, "n.v")
    table = errprop.predict(netlist, cycles=3, **FLIPS)
    assert row_of(table, gate="a").epp == 1
    assert any("`rst_n=0` is asserted" in text for text in table.attrs["assumptions"])
    assert row_of(errprop.predict(netlist, **FLIPS, reset="none"), gate="a").epp == 0.5
    assert row_of(errprop.campaign(netlist, cycles=20, reset={"rst_n": 0}), site="a").cycle == 16


def test_a_checkpoint_keeps_runs_with_other_defaults_apart(tmp_path):
    for design, old in [(PIPELINE, {"reset": "none"}), (UNSET, {"initial": 0})]:
        netlist, folder = errprop.parse(design, "n.v"), tmp_path / next(iter(old))
        settings = {"cycles": 3, "fault_model": "flip", "sites": ["gates", "flip-flops"], "vectors": 128}
        stored = {"checkpoint": folder, "shard_vectors": 64, "method": "monte-carlo"}
        before = errprop.predict(netlist, **settings, **stored, **old)
        now = errprop.predict(netlist, **settings, **stored)
        assert now.to_csv() == errprop.predict(netlist, **settings, method="monte-carlo").to_csv() != before.to_csv()
        assert errprop.predict(netlist, **settings, **stored, **old).attrs["shards_counted"] == 0


def test_unknown_state_marks_the_rows_and_warns():
    netlist = errprop.parse(UNSET, "n.v")
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        table = errprop.predict(netlist, cycles=1, warm_up=1, fault_model="flip")
    assert tuple(row_of(table, gate="m")[["epp", "lower", "upper", "method"]]) == (0, 0, 1, "unknown")
    assert [str(warning.message) for warning in told] == table.attrs["warnings"] != []
    verdicts = errprop.campaign(netlist, cycles=20)
    assert tuple(row_of(verdicts, site="m", fault="sa0")[["class", "unknown"]]) == ("dangerous-undetected", 1)
    assert not errprop.campaign(netlist, cycles=20, initial=1)["unknown"].any()


def test_alarms_strobes_and_rates():
    netlist = errprop.parse(CHECKED, "n.bench")
    trace = {"a": [0, 1, 0], "b": [0, 0, 0]}
    with pytest.raises(errprop.InputError, match="level"):
        errprop.campaign(netlist, patterns=trace, alarm="err")
    verdicts = errprop.campaign(netlist, patterns=trace, alarm="err=1")
    assert row_of(verdicts, site="x", fault="sa0")["class"] == "dangerous-undetected"
    assert row_of(verdicts, site="err", fault="sa0")["class"] == "mechanism-undetected"
    with pytest.raises(errprop.InputError, match="`b` is never true"):
        errprop.campaign(netlist, patterns=trace, observe="y when b")
    for call in (errprop.reliability, lambda *given, **named: errprop.harden(*given, target=1, **named)):
        with pytest.raises(errprop.InputError, match="type .*`XOR`"):
            call(netlist, rates={"BUF": 0.1, "DFF": 0.1})
    assert errprop.reliability(netlist, 0, rates={"BUF": 0.25}).probability[0] == 0.25
    assert "y" in errprop.harden(netlist, target=1).gate


def test_groups_are_the_sums_of_the_rows():
    netlist = errprop.parse(PIPELINE, "n.v")
    settings = {"cycles": 30, "fault_model": "flip", "injections": "all", "observe": "y when valid"}
    rows, groups = errprop.campaign(netlist, **settings), errprop.campaign(netlist, **settings, group_by="bus")
    assert row_of(groups, group="valid").dangerous_undetected == 30
    assert rows.attrs == groups.attrs and groups.faults.sum() == len(rows) == 120
