"""Designs in several files, and runs that spare their inputs."""

import pytest

import errprop

FILES = {
    "top.v": '`include "cell.v"\nmodule m(input a, b, output y); NAND u (n, a, b), v (y, n, a); endmodule',
    "lib/cell.v": "`celldefine\nmodule NAND(output Y, input A, B); and (n, A, B); not (Y, n); endmodule",
    "rates.csv": "type,rate\nNAND,2\n*,1\n",
    "patterns.csv": "a,b\n0,0\n",
    "tree.expr": "top = a & b\n",
}


@pytest.fixture
def design(tmp_path, monkeypatch, in_the_checkout):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lib").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "link.v").symlink_to("top.v")
    yield errprop.read("top.v", include_dir="lib")
    assert {name: (tmp_path / name).read_text() for name in FILES} == FILES


def test_modelled_cells_are_hardened_as_cells(design, tmp_path):
    assert design.gates == ["n", "y"]
    errprop.harden(design, target=1, rates="rates.csv", write="hard.v")
    assert (tmp_path / "hard.v").read_text().count("NAND ") == 6
    assert errprop.read("hard.v", include="lib/cell.v").outputs == ["y"]


@pytest.mark.parametrize("path", ["top.v", "link.v", "lib/cell.v"])
def test_no_writer_replaces_a_file_of_the_netlist(design, path):
    for write in [
        lambda: design.write(path),
        lambda: errprop.harden(design, target=1, write=path),
        lambda: errprop.predict(design).to_csv(path),
    ]:
        with pytest.raises(errprop.OptionError, match="is an input of this run"):
            write()


def test_no_writer_replaces_another_input(design):
    design.write("flat.v")
    for write in [
        lambda: errprop.harden("flat.v", target=1, write="flat.v"),
        lambda: errprop.harden(design, target=1, rates="rates.csv", write="rates.csv"),
        lambda: errprop.coverage(design, patterns="patterns.csv", top_up="patterns.csv"),
        lambda: errprop.tree.cut_sets(errprop.tree.read("tree.expr")).to_csv("tree.expr"),
    ]:
        with pytest.raises(errprop.OptionError, match="is an input of this run"):
            write()
    # What another run has read is no input of this one.
    design.write("flat.v")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.v").open("wb") as file:
        file.truncate(1 << 40)
    with pytest.raises(errprop.LimitError, match="2 GiB"):
        errprop.read(tmp_path / "huge.v")
