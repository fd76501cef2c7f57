#!/usr/bin/env python3
"""Times the default `predict` on large circuits beside another binary, and checks its intervals.

    scripts/large_circuits.py time --new BINARY --old BINARY FILE...
    scripts/large_circuits.py coverage --new BINARY --truths FOLDER FILE...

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
    print("| circuit | old, s | new, s | ratio | same bytes | widest half-width |\n|---|--:|--:|--:|---|--:|")
    ratios = []
    for circuit in options.files:
        best, printed = [float("inf")] * 2, [b""] * 2
        for _ in range(options.runs):
            for side, binary in enumerate([options.old, options.new]):
                best[side] = min(best[side], predict(binary, circuit, out, "--threads", 1))
                printed[side] = out.read_bytes()
        widest = max(float(row["upper"]) - float(row["lower"]) for row in rows(out)) / 2
        ratios.append(best[0] / best[1])
        same = "yes" if printed[0] == printed[1] else "no"
        print(f"| {circuit.stem} | {best[0]:.3f} | {best[1]:.3f} | {ratios[-1]:.2f} | {same} | {widest:.5f} |")
    print(f"\nThe geometric mean of the ratios is {statistics.geometric_mean(ratios):.1f}.")


def coverage(options: argparse.Namespace, out: Path) -> None:
    print("| circuit | sampled rows covered, mean | worst seed | mean error |\n|---|--:|--:|--:|")
    for circuit in options.files:
        kept = options.truths / f"{circuit.stem}.csv"
        if not kept.exists():
            flags = ["--method", "monte-carlo", "--vectors", options.vectors, "--seed", TRUTH_SEED]
            predict(options.new, circuit, kept, *flags)
        truths, shares, errors = [float(row["epp"]) for row in rows(kept)], [], []
        for seed in range(1, options.runs + 1):
            predict(options.new, circuit, out, "--seed", seed)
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
    parser.add_argument("--new", default="errprop")
    parser.add_argument("--old", default="errprop")
    parser.add_argument("--runs", type=int, default=3, help="timings, or seeds")
    parser.add_argument("--truths", type=Path, default=Path(), help="where the long injections are kept")
    parser.add_argument("--vectors", default="2^20", help="of a long injection")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (time if options.what == "time" else coverage)(options, Path(folder) / "rows.csv")


if __name__ == "__main__":
    main()
