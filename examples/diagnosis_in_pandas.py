"""From a netlist through false-negative rates to a ranked diagnosis, in pandas.

Usage: python examples/diagnosis_in_pandas.py [NETLIST GATE]
"""

import sys
from pathlib import Path

import pandas as pd

import errprop


def suspects(path: str, broken_gate: str) -> pd.DataFrame:
    netlist = errprop.read(path)

    # How often each output passes although a gate is stuck. A gate keeps its value, so the two stay apart.
    fnrs = pd.concat(
        errprop.predict(netlist, fault_model=model, per_output=True).to_pandas().assign(fault_model=model)
        for model in ("sa0", "sa1")
    )

    # This stands in for a tester that records only pass or fail for each output.
    log = errprop.inject(netlist, {broken_gate: 0}, vectors=2000, pass_fail=True, inputs=False).to_pandas()

    expected = fnrs[fnrs["gate"] == broken_gate].pivot(index="output", columns="fault_model", values="fnr")
    print(expected.assign(passed=log.eq("pass").mean()).dropna(), end="\n\n")

    ranking = errprop.diagnose(netlist, log, fnr=fnrs).to_pandas()
    at_any_output = fnrs[fnrs["output"] == "*"].set_index(["gate", "fault_model"])[["fnr", "method"]]
    return ranking.join(at_any_output, on=["candidate", "mode"])


def main(arguments: list[str]) -> None:
    path, gate = arguments or [str(Path(__file__).parents[1] / "circuits" / "74181.bench"), "c1"]
    print(suspects(path, gate).head().to_string(index=False))


if __name__ == "__main__":
    main(sys.argv[1:])
