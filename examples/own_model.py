"""A model of one's own: its table beside errprop's, and its FNRs in a diagnosis.

Run it from the checkout: python examples/own_model.py
"""

import numpy as np

import errprop


def by_distance(netlist: errprop.Netlist) -> dict[str, float]:
    """Each gate's EPP, if each gate on the best path to an output passed 70% of the errors."""
    graph = netlist.arrays()
    passed = np.where(graph["is_output"], 1.0, 0.0)
    # With the flip-flops cut, what they read is observed too.
    drivers, readers = graph["edges"].T
    passed[drivers[graph["type"][readers] == "DFF"]] = 1.0
    # Edges come in the order of their readers, so going backwards finishes each gate before its drivers.
    for driver, reader in graph["edges"][::-1]:
        passed[driver] = max(passed[driver], 0.7 * passed[reader])
    # A stuck gate is wrong in half of the tests.
    epps = dict(zip(graph["name"], passed / 2, strict=True))
    return {gate: float(epps[gate]) for gate in netlist.gates}


def main(path: str = "circuits/74181.bench", broken: str = "c1") -> tuple[errprop.Table, errprop.Table]:
    netlist = errprop.read(path)
    epps = by_distance(netlist)

    table = errprop.accuracy(netlist, model=["cop", {"distance": epps}], error="rank")
    for output, model, correlation in zip(table["output"], table["model"], table["mean"], strict=True):
        if output == "*":
            print(f"{model:14} {correlation:.2f}")

    # The model is rough, so diagnosis warns that its rates fit badly, and the broken gate need not come first.
    log = errprop.inject(netlist, {broken: 0}, pass_fail=True, inputs=False)
    ranking = errprop.diagnose(netlist, log, fnr={"gate": list(epps), "epp": list(epps.values())})
    print(ranking)
    return table, ranking


if __name__ == "__main__":
    main()
