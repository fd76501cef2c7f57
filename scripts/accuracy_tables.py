#!/usr/bin/env python3
"""Write the accuracy tables of the 15 circuits of Gupta and van Gemund's paper.

For each measure it writes a CSV with every output, and summary.md has the means over all outputs. The relative
errors are those of the paper's models for 1, 2 and 3 faults. The other measures have COP too, for single faults.
"""

import argparse
import csv
import io
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean

ROOT = Path(__file__).resolve().parent.parent
SMALL = ["74182", "74L85", "74181", "74283", "c17"]
LARGE = ["c432", "c499", "c880", "c1355", "c1908", "c2670", "c3540", "c5315", "c6288", "c7552"]
MODELS = ["deterministic", "truth-table", "topological", "or"]
FAULTS = ["1", "2", "3"]
RELATIVE = ["fnr", "epp"]
MEASURES = [*RELATIVE, "absolute", "rank"]
# Its exact values take minutes.
TOO_HARD = "c6288"
# More than any circuit has gates, so that every single fault is tried.
SETS_OF_LARGE_CIRCUITS = 4000

Row = dict[str, str]
Means = dict[tuple[str, str, str], float]


def accuracy(errprop: list[str], files: list[Path], flags: list[str]) -> list[Row]:
    command = [*errprop, "accuracy", *map(str, files), "--format", "csv", *flags]
    return list(csv.DictReader(io.StringIO(subprocess.check_output(command, text=True))))


def at_any_output(errprop: list[str], files: list[Path], measure: str, scratch: Path) -> list[Row]:
    """`accuracy` judges all models at `*` once it is given a table that has nothing else."""
    rows = []
    for file in files:
        subprocess.check_call([*errprop, "predict", str(file), "--method", "cop", "-o", str(scratch)])
        rows += accuracy(errprop, [file], ["--error", measure, "--model", "cop", "--model", f"file={scratch}"])
    return [row for row in rows if row["output"] == "*"]


def pooled_means(rows: list[Row]) -> Means:
    """The mean error by circuit, number of faults and model; from the outputs' rows where there is no `all`."""
    found: dict[tuple[str, str, str], dict[str, float]] = defaultdict(dict)
    for row in rows:
        if row["mean"]:
            found[row["circuit"], row["faults"], row["model"]][row["output"]] = float(row["mean"])
    return {key: means.get("all", fmean(means.values())) for key, means in found.items()}


def summary(ours: Means, published: Means, models: list[str], digits: int) -> str:
    def number(key: tuple[str, str, str]) -> str:
        mean = f"{ours[key]:.{digits}f}" if ours[key] < 100 else f"{ours[key]:.1e}"
        return f"{mean} ({published[key]:.3f})" if key in published else mean

    lines = ["| circuit | " + " | ".join(models) + " |", "|---" * (1 + len(models)) + "|"]
    for circuit in SMALL + LARGE:
        keys = [[(circuit, faults, model) for faults in FAULTS] for model in models]
        cells = [", ".join(number(key) for key in of_model if key in ours) for of_model in keys]
        lines.append(f"| {circuit} | " + " | ".join(cells) + " |")
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("iscas85", type=Path, help="the folder that fetch_iscas85.py filled")
    parser.add_argument("--out", type=Path, default=Path("target/accuracy"), help="where to write (target/accuracy)")
    parser.add_argument("--published", type=Path, help="the paper's tables as TSV, to show in brackets")
    parser.add_argument("--quick", action="store_true", help="sample the single faults of the large circuits too")
    parser.add_argument("--error", nargs="+", choices=MEASURES, default=MEASURES, help="the measures (all)")
    parser.add_argument("--errprop", help="the command to run (default: build it with cargo)")
    arguments = parser.parse_args()
    cargo = ["cargo", "run", "--quiet", "--release", "--manifest-path", str(ROOT / "Cargo.toml"), "--"]
    errprop = [arguments.errprop] if arguments.errprop else cargo
    small = [ROOT / "circuits" / f"{name}.bench" for name in SMALL]
    large = [arguments.iscas85 / f"{name}.bench" for name in LARGE]
    published = arguments.published.read_text().splitlines() if arguments.published else []
    published_means = pooled_means(list(csv.DictReader(published, delimiter="\t")))

    arguments.out.mkdir(parents=True, exist_ok=True)
    sections = []
    for measure in arguments.error:
        is_relative = measure in RELATIVE
        flags = ["--error", measure] + ([] if is_relative else ["--model", "cop"])
        try:
            rows = accuracy(errprop, small, [*flags, "--faults", ",".join(FAULTS) if is_relative else "1"])
            flags += ["--sets", str(SETS_OF_LARGE_CIRCUITS)]
            for file in large:
                reference = "auto" if file.stem == TOO_HARD or arguments.quick else "exact"
                rows += accuracy(errprop, [file], [*flags, "--faults", "1", "--reference", reference])
                rows += accuracy(errprop, [file], [*flags, "--faults", "2,3"]) if is_relative else []
        except subprocess.CalledProcessError as failure:
            return failure.returncode
        with (arguments.out / f"{measure}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
        models, digits = (MODELS, 3) if is_relative else (["cop", *MODELS[:3]], 4 if measure == "absolute" else 2)
        table = summary(pooled_means(rows), published_means if measure == "fnr" else {}, models, digits)
        sections.append(f"## `--error {measure}`\n\n{table}\n")
        if not is_relative:
            means = pooled_means(at_any_output(errprop, small + large, measure, arguments.out / "cop.csv"))
            sections.append(f"At `*`:\n\n{summary(means, {}, models, 2)}\n")
    (arguments.out / "summary.md").write_text("\n".join(sections))
    print("\n".join(sections), end="")
    return 0


if __name__ == "__main__":
    sys.exit(main())
