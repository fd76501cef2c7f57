"""Asks errprop and SCRAM the same questions about every model below a folder, and prints what differs.

    python3 scripts/compare_with_scram.py SCRAM_CHECKOUT/input [--errprop target/release/errprop]

A model is a file that SCRAM answers alone, or one that it does not together with another of its folder.
"""

import argparse
import itertools
import json
import math
import resource
import subprocess
import sys
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

SECONDS = 30
TRIALS = 100_000
STEP = "10"
# SCRAM writes out every cut set, which takes gigabytes where there are more.
MOST_SETS = 200_000
# What is compared, the value of SCRAM, that of errprop, and by how much they may differ.
Pair = tuple[str, float, float, float]


def scram(files: list[Path], *flags: str) -> ET.Element | None:
    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    done = subprocess.run(["scram", "--ccf", "1", *flags, *files], capture_output=True, preexec_fn=limit, check=False)
    return None if done.returncode else ET.fromstring(done.stdout).find("results")


def label(result: ET.Element, name: str | None = None) -> str:
    """The name that errprop gives a result's top."""
    start = result.get("initiating-event")
    phase = f"@{result.get('phase')}" if result.get("phase") else ""
    return (f"{start}/" if start else "") + (name or result.attrib["name"]) + phase


def six_digits(what: str, theirs: str, ours: float | None) -> Pair:
    value = float(theirs)
    return (
        what,
        value,
        math.nan if ours is None else ours,
        0.5001 * 10 ** (math.floor(math.log10(abs(value) or 1e-300)) - 5),
    )


def event_name(event: ET.Element) -> str:
    members = "+".join(member.attrib["name"] for member in event)
    return event.get("name") or f"{event.get('ccf-group')}[{members}]"


class Model:
    def __init__(self, errprop: str, files: list[Path], results: ET.Element, flags: list[str]) -> None:
        self.errprop, self.files, self.results, self.flags = errprop, files, results, flags
        self.opposite_signs: list[Pair] = []
        self.text = "".join(file.read_text(errors="replace") for file in files)

    def ours(self, command: str, results: list[ET.Element], *flags: str) -> list[dict[str, Any]]:
        tops = [word for result in results for word in ("--top", label(result))]
        words = [self.errprop, "tree", command, *map(str, self.files), *tops, *flags, "--format", "json"]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return list(json.loads(done.stdout)["rows"])

    def probability(self) -> Iterator[Pair]:
        tops = self.results.findall("sum-of-products[@probability]")
        method = ["--method", "rare-event"] if self.flags else []
        for top, row in zip(tops, self.ours("probability", tops, *method) if tops else [], strict=True):
            yield six_digits(label(top), top.attrib["probability"], row["probability"])

    def sequences(self) -> Iterator[Pair]:
        starts = self.results.findall("initiating-event")
        rows = self.ours("sequences", []) if starts else []
        ours = {(row["initiating_event"], row["sequence"]): row["probability"] for row in rows}
        for start in starts:
            for sequence in start:
                key = start.attrib["name"], label(start, sequence.attrib["name"])
                yield six_digits("/".join(key), sequence.attrib["value"], ours.pop(key, None))
        yield from ((f"{key} only in errprop", 0, 1, 0) for key in ours)

    def listed(self) -> list[ET.Element]:
        """The results with all cut sets and importance measures, unless there are too many sets."""
        tops = self.results.findall("sum-of-products")
        if not tops or sum(int(row["count"]) for row in self.ours("cut-sets", tops, "--count")) > MOST_SETS:
            return []
        return list(scram(self.files, "--probability", "1", "--importance", "1", "-l", "999", *self.flags) or [])

    def cut_sets(self, results: list[ET.Element]) -> Iterator[Pair]:
        for top in (result for result in results if result.tag == "sum-of-products"):
            theirs = {frozenset(map(event_name, product)) for product in top}
            ours = {frozenset(row["literals"].split()) for row in self.ours("cut-sets", [top])}
            yield f"{label(top)}: sets that only one has", 0, len(theirs ^ ours), 0

    def importance(self, results: list[ET.Element]) -> Iterator[Pair]:
        # With `--rare-event` SCRAM differentiates the sum over the cut sets, which errprop does not offer.
        for top in (result for result in results if result.tag == "importance" and not self.flags):
            rows = {row["event"]: row for row in self.ours("importance", [top])}
            for event in top:
                what, row = f"{label(top)} {event_name(event)}", rows[event_name(event)]
                yield six_digits(f"{what} |birnbaum|", event.attrib["MIF"].lstrip("-"), abs(row["birnbaum"]))
                if float(event.attrib["MIF"]) * row["birnbaum"] < 0:
                    self.opposite_signs.append((f"{what} birnbaum", float(event.attrib["MIF"]), row["birnbaum"], 0))
                else:
                    yield six_digits(f"{what} raw", event.attrib["RAW"], row["raw"])

    def uncertainty(self) -> Iterator[Pair]:
        if "-deviate" not in self.text and "<histogram" not in self.text:
            return
        results = scram(self.files, "--uncertainty", "1", "--num-trials", str(TRIALS), "-l", "1")
        tops = [] if results is None else results.findall("measure")
        for top, row in zip(tops, self.ours("uncertainty", tops, "--trials", str(TRIALS)), strict=True):
            mean, std = (float(top.findall(tag)[0].attrib["value"]) for tag in ("mean", "standard-deviation"))
            yield f"{label(top)} mean", mean, row["mean"], 4 * std * math.sqrt(2 / TRIALS)
            yield f"{label(top)} std", std, row["std"], 0.1 * std
            quantiles = [float(quantile.attrib["upper-bound"]) for quantile in top.iter("quantile")]
            for column, at in [("p05", 0), ("p50", 9), ("p95", 18)]:
                yield f"{label(top)} {column}", quantiles[at], row[column], 0.05 * quantiles[at]

    def sil(self) -> Iterator[Pair]:
        if "mission-time" not in self.text:
            return
        results = scram(self.files, "--probability", "1", "--sil", "1", "--time-step", STEP, "-l", "1")
        for top in [] if results is None else results.findall("curve"):
            for point, row in zip(top, self.ours("over-time", [top], "--step", STEP), strict=True):
                yield six_digits(f"{label(top)} at {row['time']}", point.attrib["Y"], row["probability"])
        for top in [] if results is None else results.findall("safety-integrity-levels"):
            [row] = self.ours("sil", [top], "--step", STEP)
            yield six_digits(f"{label(top)} pfd_avg", top.attrib["PFD-avg"], row["pfd_avg"])
            yield six_digits(f"{label(top)} P(t)/t", top.attrib["PFH-avg"], row["probability_per_hour"])

    def questions(self) -> dict[str, list[Pair]]:
        listed = self.listed()
        pairs = {"probability": self.probability(), "sequences": self.sequences(), "cut-sets": self.cut_sets(listed)}
        pairs |= {"importance": self.importance(listed), "uncertainty": self.uncertainty(), "sil": self.sil()}
        asked = {question: list(all_pairs) for question, all_pairs in pairs.items()}
        asked["signs of importance"] = self.opposite_signs or [("all", 0, 0, 0)] * bool(asked["importance"])
        return {question: found for question, found in asked.items() if found}


def answered(errprop: str, files: list[Path]) -> Model | None:
    # SCRAM applies substitutions that have a source only with an approximation.
    flags = ["--rare-event"] if any(b"<source>" in file.read_bytes() for file in files) else []
    results = scram(files, "--probability", "1", *(flags or ["-l", "1"]))
    return Model(errprop, files, results, flags) if results is not None and len(results) else None


def models(errprop: str, root: Path) -> Iterator[Model]:
    for folder in sorted({file.parent for file in root.rglob("*.xml*")}):
        alone = {file: answered(errprop, [file]) for file in sorted(folder.glob("*.xml*"))}
        yield from (model for model in alone.values() if model)
        for pair in itertools.combinations(alone, 2):
            if not all(alone[file] for file in pair) and (model := answered(errprop, list(pair))):
                yield model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--errprop", default="errprop")
    arguments = parser.parse_args()
    asked, agreed = Counter[str](), Counter[str]()
    for model in models(arguments.errprop, arguments.folder):
        name = " + ".join(str(file.relative_to(arguments.folder)) for file in model.files)
        try:
            questions = model.questions()
        except RuntimeError as error:
            print(f"{name}: {error}", flush=True)
            asked["answered at all"] += 1
            continue
        for question, pairs in questions.items():
            apart = [pair for pair in pairs if not abs(pair[1] - pair[2]) <= pair[3]]
            asked[question] += 1
            agreed[question] += not apart
            for what, theirs, ours, _ in apart[:3]:
                print(f"{name}: {question}, 1 of {len(apart)}: {what}: SCRAM {theirs}, errprop {ours}", flush=True)
    for question, count in asked.items():
        print(f"{question}: {agreed[question]} of {count} models agree")
    sys.exit(asked != agreed)


if __name__ == "__main__":
    main()
