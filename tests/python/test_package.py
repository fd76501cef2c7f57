"""What Python adds: tables, exceptions, threads and signals."""

import doctest
import io
import os
import pickle
import runpy
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import errprop
from errprop import tree

C17 = "circuits/c17.bench"
HUGE = "top = " + " & ".join(f"(a{i} | b{i})" for i in range(70)) + "\np(*) = 0.5\np(a0) = 0.9"


def test_columns_are_typed_arrays_even_when_empty():
    table = errprop.predict(C17, method="topological")
    assert (len(table), table.gate.dtype, table["epp"].dtype) == (6, object, np.float64)
    assert np.isnan(table.lower).all()
    frame = table.to_pandas()
    assert list(frame.columns) == table.columns and frame.attrs == table.attrs
    assert frame.fnr.tolist() == (1 - table.epp).tolist()
    nothing = errprop.diagnose(C17, errprop.inject(C17))
    assert (len(nothing), nothing.rank.dtype, nothing.score.dtype) == (0, np.int64, np.float64)


def test_names_stay_text():
    table = errprop.predict(errprop.NetlistBuilder().input("a").gate("=<b>&", "not", "a").output("=<b>&").build())
    assert table.gate[0] == "=<b>&"
    assert "<td>=&lt;b&gt;&amp;</td>" in table._repr_html_() and "<b>" not in table._repr_html_()
    assert table.to_csv().splitlines()[1].startswith("'=<b>&,")


def test_a_net_that_is_input_and_output_keeps_both_columns():
    netlist = errprop.parse("INPUT(a)\nOUTPUT(a)\nOUTPUT(y)\ny = NOT(a)")
    log = errprop.inject(netlist, {"y": 0}).to_pandas()
    assert list(log.columns) == ["a", "a", "y"]
    assert errprop.diagnose(netlist, log).candidate[0] == "y"


def test_a_log_read_back_by_pandas_serves_as_log_and_as_patterns():
    netlist = errprop.parse("INPUT(a)\nOUTPUT(a)\nOUTPUT(y)\ny = NOT(a)")
    log = pd.read_csv(io.StringIO(errprop.inject(netlist, {"y": 0}, patterns=[[0], [0], [0], [1]]).to_csv()))
    assert errprop.diagnose(netlist, log).candidate[0] == "y"
    assert errprop.predict(netlist, patterns=log, fault_model="sa0").epp.tolist() == [0.75]


def test_a_masked_cell_was_not_observed():
    log = np.ma.array(errprop.inject(C17).to_pandas().to_numpy().copy())
    log[:, -1] = 0
    assert errprop.diagnose(C17, log).attrs["failures"] > 0
    log[:, -1] = np.ma.masked
    assert errprop.diagnose(C17, log).attrs["failures"] == 0


def test_fnrs_of_both_stuck_values_find_the_gate_and_so_does_their_mean():
    both = [errprop.predict(C17, per_output=True, fault_model=model) for model in ("sa0", "sa1")]
    for value in (0, 1):
        log = errprop.inject(C17, {"16": value}, vectors=2000, pass_fail=True, inputs=False)
        best = errprop.diagnose(C17, log, fnr=both)
        assert (best.candidate[0], best.mode[0]) == ("16", f"sa{value}")
    only = errprop.diagnose(C17, log, fnr=both, fault_model="sa0")
    assert only.score.tolist() == errprop.diagnose(C17, log, fnr=both[0]).score.tolist()
    mean = errprop.diagnose(C17, log, fnr=errprop.predict(C17, per_output=True).to_pandas())
    assert (mean.candidate[0], mean.mode[0]) == ("16", "sa1")
    by_name = errprop.diagnose_spectrum([[1, 1], [1, 0]], ["fail", "pass"], fnr=pd.Series({1: 0.5, 2: 0.75}))
    assert by_name.score.tolist() == pytest.approx([0.5, 0.5])


def test_a_tree_with_other_probabilities():
    model = tree.parse("top = a & b\np(*) = 0.5")
    assert tree.probability(model.with_probabilities({"b": 0.25})).probability.tolist() == [0.125]
    assert model.events == {"a": 0.5, "b": 0.5}


def test_huge_families_are_counted_ranked_or_refused():
    model = tree.parse(HUGE)
    assert tree.cut_sets(model, count=True)["count"].tolist() == [2**70]
    assert [literals.split()[0] for literals in tree.cut_sets(model, likeliest=2).literals] == ["a0", "a0"]
    with pytest.raises(errprop.LimitError, match="likeliest="):
        tree.cut_sets(model)


def test_an_error_tells_its_place_and_survives_a_pickle():
    with pytest.raises(errprop.InputError) as caught:
        errprop.parse("INPUT(a)\nOUTPUT(y)\ny = NOT(b)", "my.bench")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (error.file, error.line, error.column) == ("my.bench", 3, 9)
        assert error.message.startswith("net `b` is undefined") and str(error).startswith("my.bench:3:9: net `b`")


SPECTRUM = pd.DataFrame({"a": [0, 1]})
MISTAKES = [
    (lambda: pd.DataFrame(errprop.predict(C17)), TypeError, "to_pandas"),
    (lambda: errprop.predict(C17).epp.sort(), ValueError, "read-only"),
    (lambda: errprop.diagnose_spectrum(SPECTRUM[::-1], SPECTRUM.a), errprop.InputError, "indexes"),
    (lambda: errprop.predict(C17, patterns={"1": SPECTRUM.a, "2": SPECTRUM.a[::-1]}), errprop.InputError, "indexes"),
    (lambda: errprop.reliability(C17, pd.Series({"10": 0.1})), TypeError, "rates="),
    (lambda: errprop.harden(C17, 0.5, rates={}), errprop.InputError, "empty"),
    (
        lambda: errprop.diagnose(
            C17, errprop.inject(C17), fnr=[errprop.predict(C17, fault_model=m) for m in ("sa0", "stuck")]
        ),
        errprop.InputError,
        "expected sa0, sa1 or flip",
    ),
    (lambda: tree.parse("t = a | b\np(*) = 0.5").with_probabilities({"c": 1}), errprop.InputError, "no basic event"),
    (lambda: errprop.read("missing.bench"), FileNotFoundError, "missing.bench"),
    (lambda: errprop.read(C17, liberty="missing.lib"), FileNotFoundError, "missing.lib"),
    (lambda: errprop.predict(17), TypeError, "Netlist"),
    (lambda: errprop.predict(C17, method="best"), errprop.OptionError, "use one of auto"),
    (lambda: errprop.predict(C17, vectors=-1), errprop.OptionError, "vectors"),
    (lambda: errprop.predict(C17, vectors=1.5), errprop.OptionError, "whole number"),
    (lambda: errprop.predict(C17, vectors=float("nan")), errprop.OptionError, "whole number"),
    (lambda: errprop.predict(C17, vectors="9"), TypeError, "vectors"),
    (
        lambda: errprop.predict(C17, vectors=9, tolerance=0.1),
        errprop.OptionError,
        "vectors= cannot be used with tolerance=",
    ),
    (lambda: errprop.predict(C17, threads=0), errprop.OptionError, "threads"),
    (lambda: errprop.predict(C17, faults=[]), errprop.OptionError, "empty"),
    (lambda: errprop.predict(C17, faults="--x"), errprop.InputError, "no gate `--x`"),
    (lambda: errprop.predict(C17, client="tcp://somewhere"), TypeError, "Client"),
    (lambda: errprop.predict(C17, patterns=[[0, 1]]), errprop.InputError, "2 columns for the 5 inputs"),
    (lambda: errprop.predict(C17, patterns=[[0] * 5, [0, 0, 2, 0, 0]]), errprop.InputError, "index 1 of column `3`"),
    (lambda: errprop.predict(C17, patterns=[[0, 0, 0, 0, None]]), errprop.InputError, "found None"),
    (lambda: errprop.predict(C17, patterns=np.zeros((0, 5))), errprop.InputError, "no vector"),
    (lambda: errprop.predict(C17, patterns={"1": [0]}), errprop.InputError, "no values for input `2`"),
    (lambda: errprop.predict(C17, input_probs={"1": 1.5}), errprop.InputError, "between 0 and 1"),
    (lambda: errprop.harden(C17), errprop.OptionError, "needs target= or max_cost="),
    (lambda: errprop.harden(C17, 0.5, rates={"10": -1}), errprop.Error, "rate"),
    (lambda: errprop.reliability(C17), errprop.OptionError, "gate_error"),
    (lambda: errprop.inject(C17, {"10": 2}), errprop.OptionError, "no fault"),
    (lambda: errprop.diagnose(C17, {"22": ["pass", "maybe"]}), errprop.InputError, "<log>:3:1"),
    (lambda: errprop.diagnose_spectrum([[0, 1]], [0, 1]), errprop.InputError, "1 tests"),
    (lambda: errprop.NetlistBuilder().gate("y", "nope", "a").build(), errprop.OptionError, "unknown gate"),
    (lambda: errprop.NetlistBuilder().gate("y", "not", "y").output("y").build(), errprop.InputError, "loop"),
    (lambda: tree.probability("circuits/trees/cooling.expr", gap=0.1), errprop.OptionError, 'method="bounds"'),
    (lambda: tree.probability("circuits/trees/cooling.expr", budget=3), errprop.LimitError, 'use method="bounds"'),
]


@pytest.mark.parametrize(("call", "kind", "message"), MISTAKES)
def test_mistakes(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


def test_a_warning_points_at_the_caller():
    with pytest.warns(errprop.ErrpropWarning, match="listed twice") as caught:
        errprop.parse("INPUT(a)\nOUTPUT(a)\nOUTPUT(a)")
    assert caught[0].filename == __file__


def test_a_failed_write_leaves_the_file_whole(tmp_path):
    path = tmp_path / "c17.blif"
    errprop.read(C17).write(path)
    with pytest.raises(errprop.OptionError):
        errprop.read(C17).write(path, "isc")
    assert errprop.predict(path).epp.tolist() == errprop.predict(C17).epp.tolist()
    assert os.listdir(tmp_path) == ["c17.blif"]


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs /proc to count threads")
@pytest.mark.parametrize("work", ["predict", "count"])
def test_another_thread_runs_and_ctrl_c_stops_the_work(multiplier, work):
    """The run would take weeks, so it ends only if the timer gets the GIL and the signal gets through."""
    calls = {
        "predict": lambda: errprop.predict(multiplier, vectors=2**46),
        "count": lambda: tree.cut_sets(tree.parse(HUGE), count=True, cutoff=1e-300, budget=2**50),
    }
    before = set(os.listdir("/proc/self/task"))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        calls[work]()
    signal.signal(signal.SIGINT, previous)
    deadline = time.monotonic() + 60
    while set(os.listdir("/proc/self/task")) - before:
        assert time.monotonic() < deadline, "the threads are still at work"
        time.sleep(0.05)


@pytest.mark.parametrize("module", [errprop, errprop._netlist, tree])
def test_docstrings(module):
    if module is errprop._netlist:
        module.__test__ = {"builder": errprop.NetlistBuilder.__doc__}
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@pytest.mark.parametrize("page", ["docs/python.md", "docs/clusters.md", "docs/campaigns.md"])
def test_the_manual(page, tmp_path, monkeypatch):
    text = Path(page).read_text().replace("\n```", "\n\n```")
    if "distributed" in text and "CI" not in os.environ:
        pytest.importorskip("distributed")
    (tmp_path / "circuits").symlink_to(Path("circuits").absolute())
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page, page, 0))
    assert attempted and not failed


def test_the_example_finds_the_broken_gate():
    example = runpy.run_path("examples/diagnosis_in_pandas.py")
    ranking = example["suspects"]("circuits/74181.bench", "c1")
    assert ranking.set_index("candidate").loc["c1", "rank"] == 1
    example["main"]([])
