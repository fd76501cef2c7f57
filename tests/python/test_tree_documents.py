"""`tree.simplify` and `tree.codegen`, which write files."""

import runpy

import pytest

import errprop
from errprop import tree

FACTORED = "top = a & b | a & c\np(a) = 0.5\np(*) = 0.25"
PLANT = "circuits/trees/plant.xml"


@pytest.mark.parametrize("extension", ["xml", "expr"])
def test_a_simplified_tree_is_smaller_and_has_the_same_probability(tmp_path, extension):
    path = tmp_path / f"small.{extension}"
    sizes = tree.simplify(tree.parse(FACTORED), passes=["distribute", "constants"], write=path)
    assert sizes["pass"].tolist() == ["distribute", "constants"]
    assert (sizes["gates"][-1], sizes["arguments"][-1], sizes["events"][-1]) == (2, 4, 3)
    assert tree.probability(path)["probability"].tolist() == [0.5 * (1 - 0.75**2)]


def test_simplify_gives_the_csv_of_the_command(command):
    assert tree.simplify(PLANT).to_csv() == command(f"tree simplify {PLANT}")


def test_generated_python_computes_the_probability_and_its_gradient(tmp_path):
    path = tmp_path / "top.py"
    assert tree.codegen(tree.parse(FACTORED), write=path) == path.read_text()
    code = runpy.run_path(str(path))
    assert code["probability"]() == 0.21875
    assert dict(zip(code["EVENTS"], code["gradient"](), strict=True)) == {"a": 0.4375, "b": 0.375, "c": 0.375}


def test_code_is_c_by_default_and_warns_of_means():
    with pytest.warns(errprop.ErrpropWarning, match="at its mean"):
        assert "#include <stdlib.h>" in tree.codegen(PLANT, "no_isolation")


def test_mistakes_are_refused_before_anything_is_written(tmp_path):
    source = tmp_path / "tree.expr"
    source.write_text(FACTORED)
    for call, settings, cause in [
        (tree.simplify, {"write": source}, "is an input"),
        (tree.codegen, {"write": source}, "is an input"),
        (tree.simplify, {"write": tmp_path / "t.txt"}, "end the output's name"),
        (tree.simplify, {"write": tmp_path / "t.xml", "struts": True}, r"\.dot"),
        (tree.simplify, {"passes": "polish"}, "unknown pass"),
        (tree.codegen, {"language": "cobol"}, "unknown language"),
    ]:
        with pytest.raises(errprop.OptionError, match=cause):
            call(source, **settings)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("tree.expr", FACTORED)]
