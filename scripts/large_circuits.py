#!/usr/bin/env python3
"""Times the default `predict` on large circuits, and checks its intervals.

    scripts/large_circuits.py time --binary BINARY FILE...
    scripts/large_circuits.py coverage --binary BINARY --truths FOLDER FILE...

Times are the CPU seconds of whole commands on one thread. The truth is a plain injection with a seed of its own.
"""

import argparse
import csv
import resource
import statistics
import subprocess
import tempfile
from pathlib import Path

TRUTH_SEED = 1_000_003


def predict(binary: str, circuit: Path, out: Path, *flags: object) -> float:
    """Returns the CPU seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([binary, "predict", circuit, "-o", out, *map(str, flags)], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def time(options: argparse.Namespace, out: Path) -> None:
    print("| circuit | seconds | widest half-width |\n|---|--:|--:|")
    for circuit in options.files:
        best = min(predict(options.binary, circuit, out, "--threads", 1) for _ in range(options.runs))
        widest = max(float(row["upper"]) - float(row["lower"]) for row in rows(out)) / 2
        print(f"| {circuit.stem} | {best:.3f} | {widest:.5f} |")


def coverage(options: argparse.Namespace, out: Path) -> None:
    print("| circuit | sampled rows covered, mean | worst seed | mean error |\n|---|--:|--:|--:|")
    for circuit in options.files:
        kept = options.truths / f"{circuit.stem}.csv"
        if not kept.exists():
            flags = ["--method", "monte-carlo", "--vectors", options.vectors, "--seed", TRUTH_SEED]
            predict(options.binary, circuit, kept, *flags)
        truths, shares, errors = [float(row["epp"]) for row in rows(kept)], [], []
        for seed in range(1, options.runs + 1):
            predict(options.binary, circuit, out, "--seed", seed)
            pairs = [pair for pair in zip(rows(out), truths, strict=True) if pair[0]["method"] == "monte-carlo"]
            shares.append(statistics.fmean(float(row["lower"]) <= truth <= float(row["upper"]) for row, truth in pairs))
            errors.append(statistics.fmean(float(row["epp"]) - truth for row, truth in pairs))
        print(
            f"| {circuit.stem} | {statistics.fmean(shares):.1%} | {min(shares):.1%} | {statistics.fmean(errors):.1e} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["time", "coverage"])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--binary", default="errprop")
    parser.add_argument("--runs", type=int, default=3, help="timings, or seeds")
    parser.add_argument("--truths", type=Path, default=Path(), help="where the long injections are kept")
    parser.add_argument("--vectors", default="2^20", help="of a long injection")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (time if options.what == "time" else coverage)(options, Path(folder) / "rows.csv")


if __name__ == "__main__":
    main()
