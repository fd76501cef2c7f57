#!/usr/bin/env python3
"""Prints the table of `errprop predict --method exact` for the paper's 15 circuits, as Markdown.

With --cudd, each circuit is also solved by CUDD (the PyPI package `dd`), with sifting and one faulty
copy per stem. The two must agree to nine digits, and their CPU times are compared.
"""

import argparse
import csv
import importlib
import io
import os
import re
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import reduce
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

SMALL = ["74182", "74283", "74L85", "74181", "c17"]
LARGE = ["c432", "c499", "c880", "c1355", "c1908", "c2670", "c3540", "c5315", "c6288", "c7552"]
# It has no small BDD, and needs a budget that allows all its 2^32 vectors.
MULTIPLIER = "c6288"
OPERATORS = {"AND": "and", "NAND": "and", "OR": "or", "NOR": "or", "XOR": "xor", "XNOR": "xor"}
INVERTING = {"NAND", "NOR", "XNOR", "NOT"}


@dataclass
class Run:
    flips: dict[str, float]
    seconds: float


def run_errprop(binary: str, path: Path, flags: list[str]) -> Run:
    """The time is that of the whole process."""
    command = [binary, "predict", str(path), "--method=exact", "--fault-model=flip", "--format=csv", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout is not None
        text = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"errprop failed on {path}")
    flips = {row["gate"]: float(row["epp"]) for row in csv.DictReader(io.StringIO(text))}
    return Run(flips, usage.ru_utime + usage.ru_stime)


def run_cudd(path: Path) -> Run:
    """The time leaves out the start of Python and the import."""
    cudd = importlib.import_module("dd.cudd")
    start = time.process_time()
    text = re.sub(r"#.*", "", path.read_text())
    inputs, outputs = (re.findall(rf"{word}\((.+?)\)", text) for word in ("INPUT", "OUTPUT"))
    lines = re.findall(r"(\S+)\s*=\s*(\w+)\((.*)\)", text)
    gates = {net: (kind.upper(), [pin.strip() for pin in pins.split(",")]) for net, kind, pins in lines}
    sorter = TopologicalSorter({net: pins for net, (_, pins) in gates.items()})
    order = [net for net in sorter.static_order() if net in gates]
    readers = defaultdict(list)
    for net in order:
        for pin in gates[net][1]:
            readers[pin].append(net)
    bdd = cudd.BDD()
    bdd.configure(reordering=True)
    bdd.declare(*inputs)
    good = {net: bdd.var(net) for net in inputs}

    def evaluate(net: str, changed: dict[str, Any]) -> Any:
        kind, pins = gates[net]
        values = (changed[pin] if pin in changed else good[pin] for pin in pins)
        value = reduce(lambda one, other: bdd.apply(OPERATORS[kind], one, other), values)
        return ~value if kind in INVERTING else value

    for net in order:
        good[net] = evaluate(net, {})
    flips = {}
    for index, stem in enumerate(order):
        if len(readers[stem]) == 1 and stem not in outputs:
            continue
        changed = {stem: ~good[stem]}
        for net in order[index + 1 :]:
            if any(pin in changed for pin in gates[net][1]):
                changed[net] = evaluate(net, changed)
        shown = bdd.false
        for net in outputs:
            if net in changed:
                shown |= bdd.apply("xor", good[net], changed[net])
        del changed
        region = [(stem, shown)]
        while region:
            net, observed = region.pop()
            support = len(observed.support)
            flips[net] = bdd.count(observed, support) / 2**support
            for pin in gates[net][1]:
                if pin in gates and len(readers[pin]) == 1 and pin not in outputs:
                    passes = bdd.apply("xor", good[net], evaluate(net, {pin: ~good[pin]}))
                    region.append((pin, observed & passes))
    return Run(flips, time.process_time() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuits", nargs="*", default=SMALL + LARGE)
    parser.add_argument("--data", type=Path, default=os.environ.get("ERRPROP_DATA"), help="default: ERRPROP_DATA")
    parser.add_argument("--errprop", default="target/release/errprop")
    parser.add_argument("--cudd", action="store_true")
    arguments = parser.parse_args()
    if arguments.data is None:
        parser.error("give --data or set ERRPROP_DATA")

    print("| circuit | gates | mean p | least p above 0 | 0 < p < 1e-4 | redundant | CPU s | CUDD s | ratio |")
    print("|---" + "|--:" * 8 + "|")
    ratios = {}
    for name in arguments.circuits:
        path = arguments.data / "data" / ("iscas85" if name.startswith("c") else "74xxx") / f"{name}.bench"
        ours = run_errprop(arguments.errprop, path, ["--budget=2^26"] if name == MULTIPLIER else [])
        peer = ["", ""]
        if arguments.cudd and name != MULTIPLIER:
            theirs = run_cudd(path)
            for gate, flip in theirs.flips.items():
                if abs(ours.flips[gate] - flip) > 1e-9 * flip:
                    sys.exit(f"{name}, gate {gate}: errprop has {ours.flips[gate]}, CUDD {flip}")
            ratios[name] = theirs.seconds / ours.seconds
            peer = [f"{theirs.seconds:.3g}", f"{ratios[name]:.3g}"]
        flips = list(ours.flips.values())
        possible = [flip for flip in flips if flip > 0]
        counts = [sum(flip < 1e-4 for flip in possible), len(flips) - len(possible)]
        cells = [name, len(flips), f"{statistics.mean(flips):.6f}", f"{min(possible):.3g}", *counts]
        print("|", " | ".join(map(str, [*cells, f"{ours.seconds:.3g}", *peer])), "|", flush=True)
    for label, names in [("all", SMALL + LARGE), ("c432 and larger", LARGE)]:
        if measured := [ratios[name] for name in names if name in ratios]:
            print(f"\nGeometric mean ratio, {label} ({len(measured)}): {statistics.geometric_mean(measured):.1f}")


if __name__ == "__main__":
    main()
