import pytest

import errprop

ADDER = "circuits/74283.bench"
DELAYS = "circuits/formats/delays.csv"


def test_ser_is_that_of_the_command(command):
    table = errprop.ser(ADDER, "1ns", {50: 0.7, "0.2ns": 0.3}, delays={"*": 30, "XOR": "0.045ns", "NOT": 12}, window=20)
    assert table.to_csv() == command(f"ser {ADDER} --period 1000 --pulse 50:0.7,200:0.3 --window 20 --delays {DELAYS}")
    assert table.attrs["ser"] == pytest.approx(table.latched.sum())
    assert table.attrs["window"] == 20


def test_ser_names_its_mistakes():
    with pytest.raises(errprop.OptionError, match="no delays.*sdf="):
        errprop.ser(ADDER, 1000, 50)
    with pytest.raises(errprop.OptionError, match="negative"):
        errprop.ser(ADDER, -1, 50, delays=DELAYS)
    with pytest.raises(errprop.OptionError, match="period= needs pulse="):
        errprop.harden(ADDER, 0.5, period=1000)


def test_harden_writes_what_the_command_does(command, tmp_path):
    netlist = errprop.read(ADDER, liberty="circuits/formats/cells.lib")
    table = errprop.harden(netlist, 0.6, period=1000, pulse=80, delays=DELAYS, write=tmp_path / "a.v", alarm_output="x")
    flags = f"--period 1000 --pulse 80 --delays {DELAYS} --liberty circuits/formats/cells.lib --alarm-output x"
    assert table.to_csv() == command(f"harden {ADDER} --target 0.6 {flags} --write", tmp_path / "b.v")
    assert (tmp_path / "a.v").read_text() == (tmp_path / "b.v").read_text()
    assert table.attrs["voters"] > 0
    assert table.attrs["before"]["value"] == pytest.approx(table.attrs["failure_rate"])
