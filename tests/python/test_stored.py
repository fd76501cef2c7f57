"""Pickles and checkpoints. `stored/N` was written in format N, and must open unchanged in every release."""

import json
import pickle
import shutil
import warnings
from pathlib import Path

import pytest

import errprop
from errprop import tree

STORED = Path(__file__).parent / "stored" / "1"
CIRCUITS = Path(__file__).parents[2] / "circuits"
ALU = CIRCUITS / "74181.bench"
SETTINGS = {"method": "monte-carlo", "vectors": 1000}

pytestmark = pytest.mark.filterwarnings("ignore:input `rst_n`")

CAMPAIGNS = {
    "predict": lambda **where: errprop.predict(CIRCUITS / "c17.bench", **SETTINGS, per_output=True, **where),
    "all-vectors": lambda **where: errprop.predict(CIRCUITS / "74283.bench", faults=[["S1", "S2"]], **where),
    "reliability": lambda **where: errprop.reliability(CIRCUITS / "c17.bench", 0.01, **SETTINGS, **where),
    "tree": lambda **where: tree.probability(CIRCUITS / "trees/cooling.expr", **SETTINGS, **where),
}


def quietly_read(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", errprop.ErrpropWarning)
        return errprop.read(path, liberty=[CIRCUITS / "formats/cells.lib"] * (path.suffix == ".v"))


def everything_of(netlist, folder, **workload):
    netlist.write(folder / "out.v")
    sites = ["gates", "inputs", "flip-flops"]
    tables = [
        errprop.harden(netlist, 1, sites=sites, **workload),
        errprop.predict(netlist, cycles=2, per_output=True, vectors=99, **workload),
    ]
    return repr(netlist), (folder / "out.v").read_text(), [table.to_csv() for table in tables]


@pytest.mark.parametrize("path", [*CIRCUITS.glob("formats/half_adder.*"), CIRCUITS / "formats/counter.v", ALU], ids=str)
def test_a_pickled_netlist_is_whole(path, tmp_path):
    netlist = quietly_read(path)
    copy = pickle.loads(pickle.dumps(netlist))
    assert everything_of(copy, tmp_path) == everything_of(netlist, tmp_path)
    assert pickle.dumps(copy) == pickle.dumps(netlist)


def test_an_alias_survives_a_pickle():
    netlist = errprop.parse("module m(input a, output y); wire n; not (n, a); assign y = n; endmodule")
    copy = pickle.loads(pickle.dumps(netlist))
    assert errprop.predict(copy, faults=["y", "n"]).to_csv() == errprop.predict(netlist, faults=["y", "n"]).to_csv()


def test_pickles_of_format_1_open(tmp_path):
    netlist, model, table = pickle.loads((STORED / "objects.pickle").read_bytes())
    # Format 1 has no clocks and resets, to write or to release.
    assert (
        everything_of(netlist, tmp_path, reset="none")[::2]
        == everything_of(quietly_read(CIRCUITS / "formats/counter.v"), tmp_path, reset="none")[::2]
    )
    assert tree.importance(model).to_csv() == tree.importance(CIRCUITS / "trees/server.dft").to_csv()
    assert table.to_csv() == errprop.predict(CIRCUITS / "c17.bench").to_csv()


def test_a_pickle_of_format_2_keeps_its_clocks_instances_and_assumptions():
    source, netlist = pickle.loads((STORED.parent / "2" / "netlist.pickle").read_bytes())
    settings = {"cycles": 3, "warm_up": 2, "reset": "rst=1", "sites": ["gates", "flip-flops"], "group_by": "module"}
    stored, fresh = (errprop.predict(each, **settings) for each in (netlist, errprop.parse(source, "stored.v")))
    assert (stored.to_csv(), stored.attrs) == (fresh.to_csv(), fresh.attrs)
    assert len(stored) == 2 and any("ram" in text for text in stored.attrs["assumptions"])


def test_a_pickle_of_format_3_keeps_its_memories_and_source_lines(tmp_path):
    netlist = pickle.loads((STORED.parent / "3" / "netlist.pickle").read_bytes())
    groups = errprop.predict(netlist, sites="flip-flops", group_by="source", vectors=64)
    assert list(groups.group) == ["stored.v:5"]
    netlist.write(tmp_path / "out.json")
    (module,) = json.loads((tmp_path / "out.json").read_text())["modules"].values()
    words = module["memories"]["words"]
    assert (words["start_offset"], words["size"], words["attributes"]["errprop_bit_range"]) == (4, 2, "4:1")
    cells = {cell["type"]: cell for cell in module["cells"].values()}
    assert "".join(cells["$meminit"]["connections"]["DATA"]) == "1001" + "x110"
    assert cells["$memwr"]["parameters"]["CLK_POLARITY"] == "0"


def test_a_pickle_of_a_later_format_is_refused():
    netlist = errprop.read(ALU)
    with pytest.raises(errprop.InputError, match="format 4, which needs a newer errprop"):
        netlist.__setstate__(b"\4" + netlist.__getstate__()[1:])


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_checkpoints_of_format_1_resume(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    table = CAMPAIGNS[name](checkpoint=folder, shard_vectors=64)
    assert (table.attrs["shards_resumed"], table.attrs["shards_counted"]) == (len(list(folder.glob("*.shard"))), 0)
    assert table.to_csv() == CAMPAIGNS[name]().to_csv()


# A gated clock, an asynchronous reset and a strobe: the settings alone do not tell what is counted on this design.
CLOCKED = """
module clocked(input clk, rst_n, en, d, output y, valid);
  reg open, a, b, c = 1;
  wire gated, x;
  always @* if (!clk) open <= en;
  and (gated, clk, open);
  always @(posedge clk or negedge rst_n) if (!rst_n) a <= 0; else a <= d;
  always @(posedge gated) b <= x;
  always @(negedge clk) c <= a;
  xor (x, a, b);
  nand (y, x, c);
  or (valid, en, a);
endmodule
"""
TRACE = "rst_n,en,d\n" + "".join(f"{int(cycle > 1)},{cycle * cycle // 3 % 2},{cycle // 3 % 2}\n" for cycle in range(90))
OVER_CYCLES = {
    "random": {"method": "monte-carlo", "vectors": 128, "reset": "rst_n=0", "initial": "random", "per_output": True},
    "trace": {"fault_model": "flip", "sites": ["gates", "flip-flops"], "observe": "y when valid"},
}


def over_cycles(name, folder, **where):
    (folder / "trace.csv").write_text(TRACE)
    patterns = {"patterns": folder / "trace.csv"} if name == "trace" else {}
    netlist = errprop.parse(CLOCKED, "clocked.v")
    return errprop.predict(netlist, cycles=3, warm_up=2, **OVER_CYCLES[name], **patterns, **where)


@pytest.mark.parametrize("name", OVER_CYCLES)
def test_checkpoints_of_a_clocked_design_resume(name, tmp_path):
    folder = shutil.copytree(STORED / f"clocked-{name}", tmp_path / name)
    table = over_cycles(name, tmp_path, checkpoint=folder, shard_vectors=64)
    assert (table.attrs["shards_resumed"], table.attrs["shards_counted"]) == (len(list(folder.glob("*.shard"))), 0)
    assert table.to_csv() == over_cycles(name, tmp_path).to_csv()


def test_damaged_and_missing_shards_are_counted_again(tmp_path):
    errprop.predict(ALU, **SETTINGS, checkpoint=tmp_path, shard_vectors=128)
    cut, flipped, emptied, missing, *whole = sorted(tmp_path.glob("*.shard"))
    cut.write_bytes(cut.read_bytes()[:-20])
    flipped.write_bytes(flipped.read_bytes()[:-1] + b"\1")
    emptied.write_bytes(b"")
    missing.rename(tmp_path / ".errprop-0.part")
    table = errprop.predict(ALU, **SETTINGS, checkpoint=tmp_path, shard_vectors=192)
    assert table.attrs["shards_resumed"] == len(whole) == 4
    assert table.to_csv() == errprop.predict(ALU, **SETTINGS).to_csv()


def test_sets_that_differ_only_in_dead_gates_do_not_share_shards(tmp_path):
    netlist = errprop.parse("INPUT(a)\nOUTPUT(y)\ny = NOT(a)\nd = NOT(a)\ne = NOT(a)")
    table = errprop.predict(netlist, faults=[["y", "d"], ["y", "d", "e"]], checkpoint=tmp_path, shard_vectors=64)
    assert table.epp.tolist() == [0.5, 0.5]


def test_overlapping_shards_count_once(tmp_path):
    for size in (128, 320):
        errprop.predict(ALU, **SETTINGS, checkpoint=tmp_path / str(size), shard_vectors=size)
    shutil.copytree(tmp_path / "320", tmp_path / "128", dirs_exist_ok=True)
    table = errprop.predict(ALU, **SETTINGS, checkpoint=tmp_path / "128", shard_vectors=64)
    assert table.to_csv() == errprop.predict(ALU, **SETTINGS).to_csv()


def test_another_campaign_is_refused(tmp_path):
    where = {"checkpoint": tmp_path / "mine", "shard_vectors": 512}
    with pytest.raises(errprop.OptionError):
        errprop.predict(ALU, method="typo", **where)
    errprop.predict(ALU, **SETTINGS, **where)
    before = {path: path.read_bytes() for path in where["checkpoint"].iterdir()}
    text = ALU.read_text()
    for call, cause in [
        (lambda: errprop.predict(ALU, **SETTINGS, seed=2, **where), "seed=1, not 2"),
        (lambda: errprop.predict(ALU, **SETTINGS, input_probs={"M": 0.1}, **where), "input_probs"),
        (
            lambda: errprop.predict(errprop.parse(text.replace("XOR(", "XNOR(", 1)), **SETTINGS, **where),
            "another netlist",
        ),
        (lambda: errprop.harden(ALU, 0.5, **SETTINGS, **where), "made by predict"),
    ]:
        with pytest.raises(errprop.CheckpointError, match=cause):
            call()
    assert before == {path: path.read_bytes() for path in where["checkpoint"].iterdir()}
    renamed = errprop.parse("# a new comment\n" + text, "renamed")
    assert errprop.predict(renamed, method="monte-carlo", vectors=1e3, **where).attrs["shards_resumed"] == 2

    errprop.predict(ALU, **SETTINGS, seed=2, checkpoint=tmp_path / "other", shard_vectors=512)
    shutil.copy(next((tmp_path / "other").glob("*.shard")), where["checkpoint"])
    with pytest.raises(errprop.CheckpointError, match="a shard of another netlist or other settings"):
        errprop.predict(ALU, **SETTINGS, **where)


@pytest.mark.parametrize(
    ("manifest", "cause"), [(json.dumps({"format": "errprop checkpoint", "version": 2}), "newer"), ("[", "damaged")]
)
def test_a_strange_manifest_is_refused(tmp_path, manifest, cause):
    (tmp_path / "campaign.json").write_text(manifest)
    with pytest.raises(errprop.CheckpointError, match=cause):
        errprop.predict(ALU, checkpoint=tmp_path)
