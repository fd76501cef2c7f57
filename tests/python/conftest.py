import os
import subprocess
import sys
from pathlib import Path

import pytest


def pytest_pycollect_makemodule():
    if "CI" not in os.environ:
        pytest.importorskip("errprop", reason="the package is not installed: run `maturin develop`")
        pytest.importorskip("pandas")


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])


@pytest.fixture
def command():
    """Runs the installed command, and returns its CSV."""

    def run(line, *more):
        words = [sys.executable, "-m", "errprop", *line.split(), *more, "--format", "csv"]
        return subprocess.run(words, check=True, capture_output=True).stdout.decode()

    return run


@pytest.fixture(scope="session")
def multiplier():
    """16 by 16 bits: too many inputs to try all, and too hard for a BDD."""
    import errprop

    builder = errprop.NetlistBuilder("multiplier").input(*(f"{x}{i}" for x in "ab" for i in range(16)))
    columns = [[] for _ in range(33)]
    for i in range(16):
        for j in range(16):
            builder.gate(f"p{i}_{j}", "and", [f"a{i}", f"b{j}"])
            columns[i + j].append(f"p{i}_{j}")
    for weight, bits in enumerate(columns[:32]):
        while len(bits) > 1:
            added, name = bits[:3], f"{weight}_{len(bits)}"
            pairs = [f"c{name}_{at}" for at in range(1 if len(added) == 2 else 3)]
            for at, pair in enumerate(pairs):
                builder.gate(pair, "and", [added[at], added[at - 1]])
            builder.gate(f"s{name}", "xor", added).gate(f"c{name}", "or", pairs)
            bits[:] = [*bits[3:], f"s{name}"]
            columns[weight + 1].append(f"c{name}")
        builder.output(bits[0])
    return builder.build()
