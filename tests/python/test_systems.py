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


def test_harden_ranks_by_outcomes_and_explain_follows_one_fault(tmp_path):
    netlist = errprop.read("circuits/system/computer.v")
    rates = {"ram": 0.5, "ram[20]": 4, "*": 1}
    chosen = errprop.harden(netlist, 0.5, group_by="word", rates=rates, **PROGRAM)
    words = errprop.campaign(
        netlist, fault_model="flip", sites="memories", only="ram[20]", injections="all", group_by="word", **PROGRAM
    )
    assert (chosen["group"][0], chosen["rate"][0], chosen["sites"][0]) == ("ram[20]", 64, 16)
    assert chosen["epp"][0] == pytest.approx(words["corrupted_share"][0] + words["hung_share"][0])
    sampled = errprop.harden(netlist, 1, injections=2000, checkpoint=tmp_path / "shards", **PROGRAM)
    assert "ram" in sampled["gate"] and set(sampled["method"]) == {"monte-carlo"}

    row = errprop.campaign(netlist, faults={"site": ["ram[17][3]"], "fault": ["flip"], "cycle": [45]}, **PROGRAM)
    told = errprop.explain(netlist, "ram[17][3]", at=45, write=tmp_path / "fault.v", **PROGRAM).attrs
    assert [told[key] for key in ("outcome", "first_error", "last_cycle")] == [
        row[key][0] for key in ("outcome", "first_error", "last_cycle")
    ]
    assert "`ERRPROP_DUT.ram[17][3] = ~" in (tmp_path / "fault.v").read_text()
    with pytest.raises(errprop.OptionError, match="done"):
        errprop.harden(netlist, 0.5, alarm="trap")
