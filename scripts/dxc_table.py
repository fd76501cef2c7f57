#!/usr/bin/env python3
"""Diagnose every scenario of the DX Competition, and compare with its published ambiguity group.

It prints a Markdown table. Times are CPU seconds of the whole command on one thread. A group counts as
"more" if it holds the published one or has fewer faults, and `errprop inject` confirms every further
candidate. Any other difference makes the exit status 1. Scenarios published as TIMEOUT have no answer.
"""

import argparse
import csv
import io
import json
import re
import resource
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Group = set[frozenset[str]]


@dataclass
class Run:
    group: Group | None
    is_complete: bool
    seconds: float


def published(scenario: Path) -> Group | None:
    listed = scenario.read_text().split("diagnoses =")[1].split(";")[0]
    if "TIMEOUT" in listed:
        return None
    return {frozenset(re.findall(r"[\w.]+", members)) for members in re.findall(r"\{([^{}]*)\}", listed)}


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def diagnose(errprop: str, system: Path, scenario: Path, flags: list[str]) -> Run:
    command = [errprop, "diagnose", str(system), str(scenario), "--threads", "1", "--format", "json", *flags]
    start = cpu_seconds()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = cpu_seconds() - start
    if done.returncode != 0:
        if "budget" not in done.stderr:
            sys.exit(done.stderr)
        return Run(None, False, seconds)
    result = json.loads(done.stdout)
    return Run({frozenset(row["candidate"].split()) for row in result["rows"]}, result["settings"]["complete"], seconds)


def explains(errprop: str, system: Path, scenario: Path, candidate: frozenset[str]) -> bool:
    """Whether flipping these gates gives the scenario's last readings."""
    sensors = [line for line in scenario.read_text().splitlines() if line.startswith("sensors")][-1]
    readings = {name: str(int(value == "true")) for name, value in re.findall(r"(\w+) = (\w+)", sensors)}
    faults = ",".join(f"{gate}=flip" for gate in candidate)
    command = [errprop, "inject", str(system), "--fault", faults, "--patterns", "-", "--threads", "1"]
    log = subprocess.check_output(command, input=f"{','.join(readings)}\n{','.join(readings.values())}\n", text=True)
    return next(csv.DictReader(io.StringIO(log))) == readings


def verdict(errprop: str, system: Path, scenario: Path, run: Run) -> str:
    expected = published(scenario)
    if run.group is None or not run.is_complete:
        return "cut short"
    if expected is None:
        return "complete"
    if run.group == expected:
        return "as published"
    is_more = run.group > expected or max(map(len, run.group)) < min(map(len, expected))
    if is_more and all(explains(errprop, system, scenario, candidate) for candidate in run.group - expected):
        return "more"
    return "wrong"


def print_row(name: str, runs: list[tuple[Run, str]], good: list[str]) -> None:
    counts = " | ".join(str(sum(found == wanted for _, found in runs)) for wanted in good)
    solved = [run for run, found in runs if found in good]
    faults = max((len(candidate) for run in solved for candidate in run.group or ()), default=0)
    quick, slowest = sum(run.seconds < 1 for run in solved), max(run.seconds for run, _ in runs)
    print(f"| {name} | {len(runs)} | {counts} | {quick} | {faults} | {slowest:.2f} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds a folder per system, with its XML and its .scn files")
    parser.add_argument("--errprop", default=str(ROOT / "target/release/errprop"), help="the command to run")
    parser.add_argument("--unpublished", metavar="BUDGET", help="run the scenarios without a published group instead")
    arguments = parser.parse_args()
    is_open = arguments.unpublished is not None
    flags, good = (["--budget", arguments.unpublished], ["complete"]) if is_open else ([], ["as published", "more"])

    print(f"| system | scenarios | {' | '.join(good)} | under 1 s | most faults | slowest, s |")
    print("|---|" + "--:|" * (4 + len(good)))
    everything: list[tuple[Run, str]] = []
    for system in sorted(arguments.folder.glob("*/*.xml*"), key=lambda path: (path.name[0], len(path.name), path)):
        runs = []
        for scenario in sorted(system.parent.glob("*.scn")):
            if (published(scenario) is None) == is_open:
                run = diagnose(arguments.errprop, system, scenario, flags)
                found = verdict(arguments.errprop, system, scenario, run)
                runs.append((run, found))
                if not is_open and found != "as published":
                    print(f"{scenario.name}: {found}", file=sys.stderr)
        if runs:
            print_row(system.parent.name, runs, good)
        everything += runs
    if not everything:
        sys.exit(f"{arguments.folder} holds no such scenario")
    print_row("all", everything, good)
    return int(not is_open and not all(found in good for _, found in everything))


if __name__ == "__main__":
    sys.exit(main())
