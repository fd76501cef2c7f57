"""Waveforms, clocks and strobes give the bytes of the command, here and through a checkpoint."""

import pickle

import pytest

import errprop

GATED = """
module gated (input clk, input rst, input en, input d, output y, output valid);
  reg open, q, seen;
  wire gclk;
  always @(negedge clk) open <= en;
  and gate (gclk, clk, open);
  always @(posedge gclk or posedge rst) if (rst) q <= 0; else q <= d;
  always @(posedge clk) seen <= d;
  buf (y, q);
  buf (valid, seen);
endmodule
"""


def dump(wrong_cycle=None):
    """A run that begins with `q` at 1, and whose `d` is sometimes X."""
    names = ["clk", "rst", "en", "d", "q", "y"]
    lines = ["$timescale 1ns $end $scope module dut $end", *(f"$var wire 1 {name} {name} $end" for name in names)]
    lines.append("$upscope $end $enddefinitions $end")
    q = 1
    for cycle in range(90):
        en, d = int(cycle % 3 == 2), int(cycle % 7 < 3)
        values = [0, 0, en, d if en else "x", q, q ^ (cycle == wrong_cycle)]
        lines += [f"#{10 * cycle}", *(f"{value}{name}" for value, name in zip(values, names, strict=True))]
        lines += [f"#{10 * cycle + 5}", "1clk"]
        q = d if en else q
    return "\n".join(lines) + "\n"


@pytest.fixture
def files(tmp_path):
    for name, text in {"gated.v": GATED, "run.vcd": dump(), "wrong.vcd": dump(wrong_cycle=40)}.items():
        (tmp_path / name).write_text(text)
    return tmp_path


SHARED = {"cycles": 4, "observe": "y when valid", "unknown": "random", "start": "0.1us", "stop": 80}


@pytest.mark.parametrize(
    ("call", "settings"),
    [
        (errprop.predict, {"sites": "flip-flops", "fault_model": "flip", "per_output": True}),
        (errprop.predict, {"fault_model": "sa0,sa1", "exclude": "valid", "starts": 20}),
        (errprop.predict, {"group_by": "cell"}),
        (errprop.harden, {"target": 1, "only": "g*"}),
    ],
)
def test_keywords_are_flags(command, files, call, settings):
    settings = SHARED | settings | {"patterns": str(files / "run.vcd")}
    flags = [f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}") for name, value in settings.items()]
    table = call(files / "gated.v", **settings)
    assert table.to_csv() == command(call.__name__, files / "gated.v", *flags)
    # Two nets in the 70 cycles from the start to the stop.
    assert table.attrs["values_checked"] == 140
    assert any("X or Z" in assumption for assumption in table.attrs["assumptions"])


def test_the_check_binds_unless_it_is_turned_off(files):
    with pytest.raises(errprop.InputError, match=r"in cycle 40, `dut\.y`.*check=False"):
        errprop.predict(files / "gated.v", patterns=files / "wrong.vcd", cycles=2)
    with pytest.warns(errprop.ErrpropWarning, match="in cycle 40"):
        errprop.predict(files / "gated.v", patterns=files / "wrong.vcd", cycles=2, check=False)
    with pytest.raises(TypeError, match="obsreve"):
        errprop.predict(files / "gated.v", obsreve="y")


def test_a_checkpoint_knows_the_workload(files):
    netlist = pickle.loads(pickle.dumps(errprop.read(files / "gated.v")))
    settings = SHARED | {"patterns": files / "run.vcd"}
    sharded = settings | {"checkpoint": files / "kept", "shard_vectors": 64}
    first, again = (errprop.predict(netlist, **sharded) for _ in range(2))
    assert first.to_csv() == again.to_csv() == errprop.predict(files / "gated.v", **settings).to_csv()
    assert again.attrs["shards_resumed"] == first.attrs["shards_counted"] > 1
    with pytest.raises(errprop.CheckpointError, match="observe"):
        errprop.predict(netlist, **sharded | {"observe": "y"})

    # The same gates on another clock have the same manifest, and must not take these counts.
    other = errprop.parse(GATED.replace("negedge clk", "posedge clk"), "gated.v")
    random = {"cycles": 3, "reset": {"rst": 1}, "checkpoint": files / "random", "shard_vectors": 2**15}
    errprop.predict(netlist, **random)
    assert errprop.predict(other, **random).attrs["shards_resumed"] == 0
