"""RTL through Yosys."""

import json
import os
import shutil

import pytest

import errprop

pytestmark = pytest.mark.skipif(not shutil.which("yosys") and "CI" not in os.environ, reason="it needs yosys")

ROM = """module rom #(parameter BITS = 1, FILE = "") (input clk, input [0:0] at, output reg [BITS-1:0] word);
  reg [BITS-1:0] words[0:1];
  initial $readmemh(FILE, words);
  always @(posedge clk) word <= words[at];
endmodule
"""


def test_parameters_file_lists_and_contents_reach_the_design(tmp_path):
    for name, text in {"rom.v": ROM, "all.f": "rom.v\n", "own.hex": "1 2", "new.hex": "@1 7"}.items():
        (tmp_path / name).write_text(text)
    settings = {"parameter": {"BITS": 3, "FILE": "own.hex"}, "load": {"words": tmp_path / "new.hex"}}
    netlist = errprop.read(tmp_path / "all.f", **settings)
    assert netlist.flip_flops == ["word[0]", "word[1]", "word[2]"]
    assert netlist.source_line("words[1][2]") == (str(tmp_path / "rom.v"), 2)
    netlist.write(tmp_path / "rom.json")
    cells = json.loads((tmp_path / "rom.json").read_text())["modules"]["rom"]["cells"].values()
    assert ["".join(cell["connections"]["DATA"]) for cell in cells if cell["type"] == "$meminit"] == ["100" + "111"]
    with pytest.warns(errprop.ErrpropWarning) as caught:
        netlist.write(tmp_path / "rom.blif")
    assert any("has no memories" in str(warning.message) for warning in caught)
    with pytest.raises(errprop.OptionError, match="is an input"):
        netlist.write(tmp_path / "own.hex", "json")


def test_a_checkpoint_knows_the_contents_of_a_memory(tmp_path):
    def count(words):
        (tmp_path / "own.hex").write_text(words)
        netlist = errprop.parse(ROM, "rom.v", parameter={"FILE": str(tmp_path / "own.hex")})
        where = {"checkpoint": tmp_path / "counts", "shard_vectors": 64}
        return errprop.predict(netlist, sites="inputs", method="monte-carlo", vectors=64, **where)

    count("0 1")
    assert count("0 1").attrs["shards_resumed"] == 1
    with pytest.raises(errprop.CheckpointError, match="another netlist"):
        count("1 1")
