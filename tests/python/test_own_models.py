"""What a researcher needs to build a model, and to judge it."""

import runpy
import shutil

import numpy as np
import pandas as pd
import pytest

import errprop

ALU = "circuits/74181.bench"


def rows(table, model):
    frame = table.to_pandas()
    return frame[frame.model == model].set_index("output")[["mean", "std", "min", "max"]]


@pytest.mark.parametrize("error", ["fnr", "epp", "absolute", "rank"])
def test_a_prediction_fed_back_has_the_rows_of_its_model(command, tmp_path, error):
    errprop.predict(ALU, method="deterministic", per_output=True).to_csv(tmp_path / "mine.csv")
    table = errprop.accuracy(ALU, model=["cop", {"mine": tmp_path / "mine.csv"}], error=error)
    assert rows(table, "mine").equals(rows(table, "deterministic")) and len(rows(table, "mine")) == 9
    assert table.to_csv() == command(f"accuracy {ALU} --error {error} --model cop --model", f"mine={tmp_path}/mine.csv")


def test_both_measures_are_those_of_pandas_on_the_chosen_gates_and_inputs():
    workload = {"only": ["c*", "p*"], "input_probs": {"A0": 0.9}}
    truth, cop = (errprop.predict(ALU, method=m, per_output=True, **workload).to_pandas() for m in ["exact", "cop"])
    both = truth.merge(cop, on=["gate", "output"], validate="1:1").round(12)
    at_any = cop[cop.output == "*"].set_index("gate").epp
    absolute, rank = (
        rows(errprop.accuracy(ALU, model=["cop", {"any": at_any}], error=error, **workload), "cop")["mean"]
        for error in ["absolute", "rank"]
    )
    for output, own in both.groupby("output"):
        assert absolute[output] == pytest.approx((own.epp_x - own.epp_y).abs().sum() / len(at_any), abs=1e-11)
        with np.errstate(invalid="ignore"):
            wanted = own.epp_x.rank().corr(own.epp_y.rank()) if len(own) > 1 else np.nan
        assert rank[output] == pytest.approx(wanted, nan_ok=True)


def test_arrays_go_by_the_gates_and_the_outputs():
    netlist = errprop.read(ALU)
    wide = errprop.predict(netlist, per_output=True).to_pandas().pivot(index="gate", columns="output", values="epp")
    wide = wide.loc[netlist.gates].fillna(0)
    models = {"each": wide[netlist.outputs].to_numpy(), "any": wide["*"].to_numpy()}
    table = errprop.accuracy(netlist, model=models, error="absolute")
    assert rows(table, "each")["max"].max() == rows(table, "any")["max"].max() == 0
    assert list(rows(table, "any").index) == ["*"] and "*" not in rows(table, "each").index
    assert rows(table, "topological")["mean"]["*"] > 0.1
    with pytest.raises(errprop.InputError, match=r"shape \(3,\)"):
        errprop.accuracy(netlist, model={"short": [0.1, 0.2, 0.3]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gate,epp\nn,0.2\ny,0.5\nz,0.1\n", r"m.csv:4:1: .* no gate `z`"),
        ("gate,fnr\nn,1.2\ny,0.5\n", r"m.csv:2:3: expected a probability"),
        ("gate,epp\nn,0.2\n", "no row for 1 of the gates of .*: `y`"),
        ("gate,output,epp\nn,w,0.2\n", r"m.csv:2:3: .* no output `w`"),
        ("gate,output,epp\nn,y,0.2\ny,*,0.5\n", "no rows by output for 1 of the gates"),
        ("gate,epp\nn,0.2\nn,0.3\n", r"m.csv:3:1: `n` has two rows"),
        ("gate,epp,fault_model\nn,0.2,flip\n", "expected the fault model `stuck`"),
    ],
)
def test_mistakes_name_the_line_or_the_gate(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    netlist = errprop.parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NOT(a)\ny = AND(n, b)")
    with pytest.raises(errprop.InputError, match=message):
        errprop.accuracy(netlist, model={"mine": tmp_path / "m.csv"})


def test_a_folder_is_predicted_and_judged_circuit_by_circuit(command, tmp_path):
    (tmp_path / "set").mkdir()
    for name in ["c17", "74182"]:
        shutil.copy(f"circuits/{name}.bench", tmp_path / "set")
    both = errprop.predict(tmp_path / "set", method="cop", per_output=True)
    assert both.to_csv() == command("predict --method cop --per-output", tmp_path / "set")
    alone = errprop.predict("circuits/c17.bench", method="cop", per_output=True)
    assert list(both["epp"][both["circuit"] == "c17"]) == list(alone["epp"])
    table = errprop.accuracy(tmp_path / "set", model=["cop", {"mine": both}])
    assert rows(table, "mine").equals(rows(table, "cop"))
    with pytest.raises(errprop.InputError, match="needs a column `circuit`"):
        errprop.accuracy(tmp_path / "set", model={"mine": alone})


def test_signal_probabilities_are_measured_on_the_workload():
    netlist = errprop.parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = AND(a, b)\nm = OR(n, a)\nq = DFF(n)\ny = NOT(q)")

    def ones(**settings):
        table = errprop.predict(netlist, signal_probability=True, **settings)
        return dict(zip(table["gate"], table["signal_probability"], strict=True))

    # Propagating as a model does would give m 0.625.
    assert ones() == ones(method="cop") == {"n": 0.25, "m": 0.5, "y": 0.5}
    assert ones(input_probs={"a": 0.2}) == pytest.approx({"n": 0.1, "m": 0.2, "y": 0.5})
    assert ones(patterns=[[1, 1, 0], [1, 0, 0], [0, 0, 0], [1, 0, 1]]) == {"n": 0.25, "m": 0.75, "y": 0.75}
    assert ones(cycles=3, observe="y when a")["y"] == pytest.approx(0.75, abs=0.01)


def test_the_graph_as_arrays_and_in_networkx():
    netlist = errprop.parse("INPUT(a)\nOUTPUT(y)\nq = DFF(y)\nn = XOR(q, q)\ny = NAND(n, a)")
    arrays, graph = netlist.arrays(), netlist.to_networkx()
    frame = pd.DataFrame({key: arrays[key] for key in ["type", "level", "is_output"]}, arrays["name"]).sort_index()
    assert frame.values.tolist() == [["INPUT", 0, False], ["XOR", 1, False], ["DFF", 0, False], ["NAND", 2, True]]
    assert sorted(map("".join, arrays["name"][arrays["edges"]])) == ["ay", "ny", "qn", "qn", "yq"]
    assert sorted(graph.edges(data="pins")) == [("a", "y", [1]), ("n", "y", [0]), ("q", "n", [0, 1]), ("y", "q", [0])]
    assert graph.nodes["y"]["type"] == "NAND"
    aig = errprop.parse("aag 3 2 0 1 1\n2\n4\n6\n6 2 5\ni0 a\ni1 b\no0 y\n").to_networkx()
    assert {driver: own for driver, _, own in aig.edges(data="is_inverted")} == {"a": [False], "b": [True]}
    assert aig.nodes["y"]["type"] == "AND"


def test_the_epps_of_flips_do_not_pass_for_those_of_stuck_gates(tmp_path):
    flips = errprop.predict(ALU, method="cop", fault_model="flip")
    with pytest.raises(errprop.InputError, match="of the fault model flip"):
        errprop.accuracy(ALU, model={"mine": flips})
    flips.to_csv(tmp_path / "flips.csv")
    with pytest.warns(errprop.ErrpropWarning, match="mine has EPPs above 0.5"):
        errprop.accuracy(ALU, model={"mine": tmp_path / "flips.csv"})


def test_the_example_runs():
    table, ranking = runpy.run_path("examples/own_model.py")["main"]()
    assert 0 < rows(table, "distance")["mean"]["*"] < rows(table, "cop")["mean"]["*"]
    assert "c1" in list(ranking["candidate"])
