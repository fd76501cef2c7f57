"""Event trees, phases, uncertainty and safety integrity."""

import math
import pickle
from pathlib import Path

import pytest

import errprop
from errprop import tree

PLANT = "circuits/trees/plant.xml"
STORED = Path(__file__).parent / "stored"
PHASED = """<opsa-mef>
<define-gate name="top"><or><basic-event name="a"/><house-event name="h"/></or></define-gate>
<define-house-event name="h"/><define-basic-event name="a"><float value="0.25"/></define-basic-event>
<define-alignment name="year">
  <define-phase name="up" time-fraction="0.9"/>
  <define-phase name="down" time-fraction="0.1">
    <set-house-event name="h"><constant value="true"/></set-house-event>
  </define-phase>
</define-alignment></opsa-mef>"""

pytestmark = pytest.mark.filterwarnings("ignore::errprop.ErrpropWarning")


@pytest.mark.parametrize(
    ("call", "settings"),
    [
        (tree.sequences, {}),
        (tree.sequences, {"sequence": "damage", "method": "bounds", "gap": 0.5}),
        (tree.cut_sets, {"top": "damage"}),
        (tree.importance, {"top": "leak/release"}),
        (tree.uncertainty, {}),
        (tree.uncertainty, {"top": "leak", "trials": 999, "seed": 3, "confidence": 0.5}),
        (tree.over_time, {"step": 500}),
        (tree.sil, {}),
        (tree.sil, {"top": "release", "step": 10}),
    ],
)
def test_calls_give_the_bytes_of_the_command(command, call, settings):
    flags = [word for name, value in settings.items() for word in (f"--{name}", str(value))]
    assert call(PLANT, **settings).to_csv() == command("tree", call.__name__.replace("_", "-"), PLANT, *flags)


def test_means_are_told():
    with pytest.warns(errprop.ErrpropWarning, match="uncertainty"):
        table = tree.probability(PLANT, ["no_cooling", "no_isolation"])
    assert table.method.tolist() == ["exact", "exact-at-means"]
    assert "mean" in table.attrs["assumptions"][0]
    assert tree.uncertainty(PLANT, trials=100).attrs["assumptions"] == []


def test_bands_are_integers():
    table = tree.sil(PLANT, ["no_isolation", "release"])
    assert (table.sil_pfd.tolist(), table.sil_pfh.tolist()) == ([3, 3], [1, None])


def test_phases():
    model = tree.parse(PHASED)
    table = tree.probability(model)
    assert model.phases == ["up", "down"]
    assert dict(zip(table.top, table.probability, strict=True)) == {"top@up": 0.25, "top@down": 1}
    assert tree.probability(model.with_probabilities({"a": 0.5}), phase="up").probability.tolist() == [0.5]
    with pytest.raises(errprop.InputError, match="did you mean `down`"):
        tree.cut_sets(model, phase="dwn")


def test_cut_sets_need_no_probabilities():
    model = tree.parse("top = a & b")
    assert math.isnan(tree.cut_sets(model).probability[0])
    with pytest.raises(errprop.InputError, match="`a` is no gate and has no probability"):
        tree.probability(model)
    assert tree.probability(model.with_probabilities({"a": 0.5, "b": 0.5})).probability.tolist() == [0.25]


def test_a_fixed_probability_replaces_only_its_own_law():
    model = tree.read(PLANT).with_probabilities({"valve1": 0.5, "power": 0})
    curve = tree.over_time(model, "no_isolation", step=2190).probability
    assert curve.tolist() == pytest.approx([-0.5 * math.expm1(-1e-5 * hours) for hours in (0, 2190, 2190, 4380, 2190)])


def answers(model):
    tables = [tree.sequences(model), tree.uncertainty(model, trials=100), tree.sil(model)]
    return model.name, dict(model.events), [table.to_csv() for table in tables]


def changed_plant():
    return tree.read(PLANT, mission_time=5000).with_probabilities({"pump": 0.125})


def test_a_pickle_needs_no_files(tmp_path):
    (tmp_path / "plant.xml").write_text(Path(PLANT).read_text())
    (tmp_path / "main.xml").write_text('<opsa-mef><include file="plant.xml"/></opsa-mef>')
    model = tree.read(tmp_path / "main.xml")
    stored = pickle.dumps(model)
    (tmp_path / "plant.xml").unlink()
    assert answers(pickle.loads(stored)) == answers(model)
    with pytest.raises(errprop.InputError, match="damaged"):
        model.__setstate__(model.__getstate__()[:-9])


def test_pickles_of_format_2_open():
    plant, older, included = pickle.loads((STORED / "2" / "trees.pickle").read_bytes())
    assert answers(plant) == answers(changed_plant())
    assert tree.importance(older).to_csv() == tree.importance("circuits/trees/server.dft").to_csv()
    assert tree.probability(included).to_csv() == tree.probability(tree.parse(PHASED)).to_csv()


def test_format_1_has_no_laws_to_follow():
    _, model, _ = pickle.loads((STORED / "1" / "objects.pickle").read_bytes())
    with pytest.raises(errprop.InputError, match="fixed probabilities"):
        tree.over_time(model)


def test_units_are_converted_and_every_top_adds_its_notes():
    text = """<opsa-mef>
      <define-gate name="sure"><or><event name="a"/></or></define-gate>
      <define-gate name="unsure"><or><event name="b"/></or></define-gate>
      <define-parameter name="rate" unit="years-1"><float value="0.25"/></define-parameter>
      <define-basic-event name="a"><exponential><parameter name="rate"/><system-mission-time/></exponential>
      </define-basic-event>
      <define-basic-event name="b"><histogram><float value="0"/><bin><float value="0.2"/><float value="1"/></bin>
      </histogram></define-basic-event></opsa-mef>"""
    with pytest.warns(Warning, match="histogram"):
        model = tree.parse(text)
    with pytest.warns(Warning):
        table = tree.sil(model, ["sure", "unsure"])
    assert table.pfh_avg[0] == pytest.approx(-math.expm1(-0.25) / 8760, rel=1e-7)
    assert ["at its mean" in text for text in table.attrs["assumptions"]] == [True]
    for said in ("histogram", "unsure: pfh_avg is left out"):
        assert sum(said in text for text in table.attrs["warnings"]) == 1
