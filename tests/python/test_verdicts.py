"""`coverage` and `campaign`: the bytes of the commands, and checkpoints. `stored/2/campaign` must keep resuming."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import errprop

ALU = "circuits/74181.bench"
ACCUMULATOR = "circuits/safety/accumulator.v"
STORED = Path(__file__).parent / "stored" / "2" / "campaign"
TWINS = "INPUT(a)\nOUTPUT(q)\nOUTPUT(differ)\nq = DFF(a)\ntwin = DFF(a)\ndiffer = XOR(q, twin)"
UPSETS = {"cycles": 40, "alarm": "differ", "fault_model": "flip", "injections": "all"}


def flags(settings):
    words = [[f"--{name.replace('_', '-')}", *[str(value)] * (value is not True)] for name, value in settings.items()]
    return [word for pair in words for word in pair]


@pytest.mark.parametrize("settings", [{}, {"vectors": 3, "collapse": True, "seed": 5}, {"observe": "F0", "budget": 0}])
def test_coverage_is_that_of_the_command(command, tmp_path, settings):
    table = errprop.coverage(ALU, **settings, top_up=tmp_path / "ours.csv")
    assert table.to_csv() == command(f"coverage {ALU}", *flags(settings), "--top-up", tmp_path / "theirs.csv")
    assert (tmp_path / "ours.csv").read_bytes() == (tmp_path / "theirs.csv").read_bytes()
    assert table.attrs["detected"] == np.sum(table["class"] == "detected") == np.sum(~np.isnan(table.first_pattern))


@pytest.mark.parametrize(
    "settings",
    [
        {"within": 0, "start": 3},
        {"fault_model": "flip", "injections": 500, "seed": 2},
        {"fault_model": "flip", "group_by": "module", "confidence": 0.9},
    ],
)
def test_a_campaign_is_that_of_the_command(command, settings):
    settings = {"cycles": 30, "alarm": "alarm", **settings}
    table = errprop.campaign(errprop.read(ACCUMULATOR, module="parity"), **settings)
    assert table.to_csv() == command(f"campaign {ACCUMULATOR} --module parity", *flags(settings))
    assert 0 < table.attrs["diagnostic_coverage"] < 1


def test_faults_come_from_a_frame_or_an_earlier_result():
    netlist = errprop.parse(TWINS)
    listed = pd.DataFrame({"site": ["twin", "q"], "fault": ["flip", "sa1"], "cycle": [4, None]})
    table = errprop.campaign(netlist, cycles=9, alarm="differ", faults=listed)
    assert table["class"].tolist() == ["alarm-only", "dangerous-detected"] and table.first_alarm.tolist() == [4, 0]
    assert errprop.campaign(netlist, cycles=9, alarm="differ", faults=table).to_csv() == table.to_csv()
    with pytest.raises(errprop.InputError, match="<faults>:2:11: cycle 4 is outside the trace"):
        errprop.campaign(netlist, cycles=4, faults=listed)


@pytest.mark.parametrize(
    "settings",
    [{}, {"cycles": 5, "timeout": 9}, {"cycles": 5, "within": 1}, {"cycles": 5, "shard_faults": 1}],
)
def test_settings_that_do_not_go_together_are_refused(settings):
    with pytest.raises(errprop.OptionError):
        errprop.campaign(errprop.parse(TWINS), **settings)


def test_a_stored_campaign_resumes_and_completes(tmp_path):
    netlist, folder = errprop.parse(TWINS), shutil.copytree(STORED, tmp_path / "campaign")
    whole = errprop.campaign(netlist, **UPSETS).to_csv()
    table = errprop.campaign(netlist, **UPSETS, checkpoint=folder, shard_faults=7)
    assert (table.attrs["shards_resumed"], table.attrs["shards_counted"], table.to_csv()) == (3, 0, whole)
    next(folder.glob("*-50-100.shard")).write_bytes(b"")
    table = errprop.campaign(netlist, **UPSETS, checkpoint=folder, shard_faults=7, rates={"q": 2, "*": 1})
    assert (table.attrs["shards_resumed"], table.attrs["shards_counted"], table.to_csv()) == (2, 8, whole)
    with pytest.raises(errprop.CheckpointError, match="within=null, not 3"):
        errprop.campaign(netlist, **UPSETS, within=3, checkpoint=folder)
    with pytest.raises(errprop.CheckpointError, match="made by campaign"):
        errprop.predict(netlist, checkpoint=folder)


def test_stil_is_graded_by_the_bits_that_it_compares(tmp_path: Path) -> None:
    (tmp_path / "n.bench").write_text("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\nn = NOT(a)\ny = AND(n, b)\nz = NOT(b)")
    (tmp_path / "p.stil").write_text(
        """STIL 1.0; Signals { a In; b In; y Out; z Out; } SignalGroups { all = 'a + b + y + z'; }
        Timing { WaveformTable w { Waveforms { all { 01N { '0ns' D/U/N; } LHX { '5ns' L/H/X; } } } } }
        Pattern p { W w; "pattern 7": V { all = 1NLX; } "pattern 9": V { all = 01HX; } }"""
    )
    table = errprop.coverage(tmp_path / "n.bench", patterns=tmp_path / "p.stil", sites="gates")
    detected = [line for line in table.to_csv().splitlines() if ",detected" in line]
    assert detected == ["n,sa0,detected,9", "y,sa0,detected,9", "y,sa1,detected,7"]


def test_a_top_up_is_a_whole_test_from_nothing_or_with_its_random_patterns(tmp_path: Path) -> None:
    for vectors in (0, 5):
        errprop.coverage(ALU, vectors=vectors, top_up=tmp_path / "all.txt", with_random=True)
        assert errprop.coverage(ALU, patterns=tmp_path / "all.txt").attrs["test_coverage"] == 1
    with pytest.raises(errprop.OptionError, match="not written as"):
        errprop.coverage(ALU, top_up=tmp_path / "all.wgl")
