"""Campaigns that run a program to its end."""

import os
import shutil

import pytest

import errprop

pytestmark = pytest.mark.skipif(not shutil.which("yosys") and "CI" not in os.environ, reason="it needs yosys")

PROGRAM = {"done": "halted", "result": "out when out_valid", "alarm": "trap"}
# An unused word, the top bit of the instruction that halts, the first number, and the count of the numbers.
FAULTS = "site,fault,cycle\nram[31][0],flip,0\nram[12][15],flip,0\nram[17][1],flip,0\nram[19][15],flip,0\n"


def test_each_fault_has_an_outcome_and_a_last_cycle(tmp_path):
    (tmp_path / "faults.csv").write_text(FAULTS)
    table = errprop.campaign("circuits/system/computer.v", faults=tmp_path / "faults.csv", timeout=300, **PROGRAM)
    assert list(table["outcome"]) == ["masked", "detected", "corrupted", "hung"]
    assert list(table["last_cycle"]) == [242, 242, 242, 300]
    assert table.attrs["hung_share"] == 0.25


@pytest.mark.parametrize("grouping", [{}, {"group_by": "bus"}])
def test_outcomes_are_those_of_the_command_and_resume(command, tmp_path, grouping):
    path, settings = "circuits/system/computer.v", PROGRAM | grouping | {"fault_model": "flip", "injections": 300}
    settings["sites"] = "memories"
    wanted = command("campaign", path, *[f"--{key.replace('_', '-')}={value}" for key, value in settings.items()])
    first, again = (errprop.campaign(path, **settings, checkpoint=tmp_path, shard_faults=50) for _ in range(2))
    assert first.to_csv() == again.to_csv() == wanted
    assert again.attrs["shards_resumed"] == first.attrs["shards_counted"] > again.attrs["shards_counted"] == 0
