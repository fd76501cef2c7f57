"""Would the fault-tree engines serve `predict`? Compares them with it on a netlist's flips.

Usage: python scripts/epp_by_tree_methods.py NETLIST...

The simplifier is tried on a sample of all gates, against exact `predict` of the same gates. The bounds are tried on a
sample of the rare gates that `auto` could not make exact, against its intervals.
"""

import contextlib
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import errprop
from errprop import tree

SAMPLE = 10
BUDGET = 2**20
RARE = 1e-3
BOUNDS = ("bounds", "truncation", "perturbative")


def each_gate(solve: Callable[[str], errprop.Table], gates: Iterable[str]) -> tuple[dict[str, errprop.Table], float]:
    """The results within the budget, and the CPU seconds in all."""
    results, start = {}, time.process_time()
    for gate in gates:
        with contextlib.suppress(errprop.LimitError):
            results[gate] = solve(gate)
    return results, time.process_time() - start


def by_tree(netlist: errprop.Netlist, method: str, gate: str) -> errprop.Table:
    return tree.probability(tree.of_fault(netlist, gate), method=method, budget=BUDGET)


def compare(netlist: errprop.Netlist) -> None:
    pick = np.random.default_rng(1).permutation
    predict = partial(errprop.predict, netlist, fault_model="flip", threads=1)
    gates = pick(netlist.gates)[:SAMPLE]
    own, own_seconds = each_gate(lambda gate: predict(method="exact", faults=gate, budget=BUDGET), gates)
    simplified, seconds = each_gate(partial(by_tree, netlist, "exact"), gates)
    print(f"{netlist.name}: exact predict solves {len(own)} of {len(gates)} gates in {own_seconds:.2f} s")
    print(f"  simplified, {len(simplified)} in {seconds:.2f} s; {len(simplified.keys() - own.keys())} of those only so")

    auto = predict()
    rare = pick(np.flatnonzero((auto.method != "exact") & (auto.epp < RARE)))[:SAMPLE]
    widths = dict(zip(auto.gate[rare], (auto.upper - auto.lower)[rare], strict=True))
    for method in BOUNDS if widths else ():
        bounded, seconds = each_gate(partial(by_tree, netlist, method), widths)
        narrower = sum(table.upper[0] - table.lower[0] < widths[gate] for gate, table in bounded.items())
        print(f"  {method} narrows {narrower} of {len(widths)} rare rows in {seconds:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", errprop.ErrpropWarning)
    for path in sys.argv[1:]:
        compare(errprop.read(path))
