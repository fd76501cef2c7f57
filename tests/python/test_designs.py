"""The reader's settings for real netlists."""

from pathlib import Path

import pytest

import errprop

DESIGN = """module m(input a, output y);
  PLL p (.in(a), .out(n));
  `GATE (y, n, open, loop);
  not (loop, y);
endmodule"""


def test_settings_reach_the_reader(tmp_path: Path) -> None:
    path = tmp_path / "m.v"
    path.write_text(DESIGN)
    with pytest.raises(errprop.InputError, match="black_box="):
        errprop.read(path, define="GATE=and")
    netlist = errprop.read(path, define="GATE=and", black_box="PL?", cut_loops=True, undriven="input")
    assert netlist.inputs == ["a", "p/out", "y/in", "open"]
    tied = errprop.read(path, define=["GATE=or"], black_box=["p"], cut_loops=True, undriven=1)
    assert "open" not in tied.inputs


def test_writing_warns_of_what_the_format_loses(tmp_path: Path) -> None:
    netlist = errprop.parse("module m(input e, d, output reg q); always @* if (e) q = d; endmodule")
    with pytest.warns(Warning, match="bench has no latches"):
        netlist.write(tmp_path / "m.bench")
