"""Fits the spreads of `src/diagnosis/score/spread.rs`: how far a broken gate's rates may lie from its FNRs.

usage: fit_spreads.py MODEL TRIALS BENCH_FILE... [--test BENCH_FILE...]

A trial is one stuck gate in 256 random tests. The fit raises the score that the broken gate gets among all single
gates, and lowers the wasted effort. It needs `errprop` on the path, NumPy, SciPy and pandas.
"""

from __future__ import annotations

import io
import re
import subprocess
import sys
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, xlogy

TESTS = 256
LEAST = 1e-9
FREEDOM = 20
# So many healthy gates above the broken one cost as much as a factor of e in its score.
EFFORT_PER_NAT = 20
START = {
    "any_variance": 0.2,
    "share_variance": 0.1,
    "share_scatter": 0.05,
    "any_floor": 0.005,
    "share_floor": 0.2,
    "any_weight": 0.3,
    "weight": 1,
    "overlap": 1.5,
    "half_trust": 6,
    "failed_cost": 0.1,
    "passed_cost": 0.2,
    "reach_cost": 1.6,
}


@dataclass
class Trial:
    """A log's counts, and a row for each fault that reaches all of its failed outputs."""

    failures: float
    wrong: np.ndarray
    any: np.ndarray
    failed_shares: np.ndarray
    passed_shares: np.ndarray
    outputs_reached: np.ndarray
    ln_paths: np.ndarray
    gates: np.ndarray
    truth: int


def epps(file: str, *flags: str) -> np.ndarray:
    """A row per gate for sa0, then for sa1; a column for any output, then one for each. NaN without a path."""
    tables = []
    for model in ("sa0", "sa1"):
        line = ["errprop", "predict", file, "--per-output", "--fault-model", model, "--format", "csv", *flags]
        text = subprocess.run(line, capture_output=True, text=True, check=True).stdout
        rows = pd.read_csv(io.StringIO(text), dtype={"gate": str, "output": str})
        table = rows.pivot_table(index="gate", columns="output", values="epp")
        tables.append(table[["*", *(name for name in table.columns if name != "*")]].to_numpy())
    return np.vstack(tables)


def ln_paths_of(file: str) -> np.ndarray:
    """For each gate in the order of the names, the logarithm of the number of its paths to the outputs."""
    text = Path(file).read_text()
    ends, pins = re.findall(r"OUTPUT\((.*?)\)", text), {}
    for gate, kind, listed in re.findall(r"^\s*(\S+)\s*=\s*(\w+)\((.*?)\)", text, re.MULTILINE):
        if kind == "DFF":
            ends.append(listed.strip())
        else:
            pins[gate] = {pin.strip() for pin in listed.split(",")}
    order = list(TopologicalSorter(pins).static_order())
    paths = {net: float(ends.count(net)) for net in order}
    for gate in reversed(order):
        for pin in pins.get(gate, ()):
            paths[pin] += paths[gate]
    return np.log([max(paths[gate], 1) for gate in sorted(pins)])


def trials_of(file: str, method: str, count: int) -> list[Trial]:
    tested = epps(file, "--method", "monte-carlo", "--vectors", str(TESTS), "--seed", "7")
    logs = np.round(TESTS * np.nan_to_num(tested))
    rates, ln_paths = epps(file, "--method", method), ln_paths_of(file)
    shares = np.minimum(rates[:, 1:] / np.maximum(rates[:, :1], LEAST), 1)
    gates, trials = len(rates) // 2, []
    for fault in np.random.default_rng(1).choice(np.flatnonzero(logs[:, 0]), count):
        failed = logs[fault, 1:] > 0
        able = np.flatnonzero(~np.isnan(shares[:, failed]).any(axis=1))
        own, (names, positions) = shares[able], np.unique(able % gates, return_inverse=True)
        # Sorting puts the outputs without a path last, where they are cut off.
        passed = np.sort(own[:, ~failed], axis=1)
        trial = Trial(
            failures=logs[fault, 0],
            wrong=logs[fault, 1:][failed],
            any=rates[able, 0],
            failed_shares=own[:, failed],
            passed_shares=passed[:, ~np.isnan(passed).all(axis=0)],
            outputs_reached=(~np.isnan(own)).sum(axis=1),
            ln_paths=ln_paths[able % gates],
            gates=positions,
            truth=int(np.searchsorted(names, fault % gates)),
        )
        trials.append(trial)
    return trials


def misfit(hits: np.ndarray | float, tries: float, probability: np.ndarray) -> np.ndarray:
    probability, misses = np.clip(probability, LEAST, 1 - LEAST), tries - hits
    peak = xlogy(hits, hits / tries) + xlogy(misses, misses / tries)
    return np.asarray(peak - hits * np.log(probability) - misses * np.log1p(-probability))


def scores(trial: Trial, spread: dict[str, float]) -> np.ndarray:
    failures = trial.failures
    shows = (trial.any + spread["any_floor"]) / (1 + 2 * spread["any_floor"])
    any_weight = spread["any_weight"] / (1 + spread["any_variance"] * failures * (1 - failures / TESTS))

    pull, even = 2 * spread["share_floor"], 1 / (trial.outputs_reached[:, None] + 1)
    failed, passed = ((own + pull * even) / (1 + pull) for own in (trial.failed_shares, trial.passed_shares))
    weight = spread["weight"] / (trial.wrong.sum() / failures) ** spread["overlap"]
    scatter = 1 + spread["share_scatter"] * failures
    weights = weight / (scatter + spread["share_variance"] * trial.wrong * (1 - trial.wrong / failures))
    of_shares = misfit(trial.wrong, failures, failed) @ weights
    of_shares -= weight / scatter * failures * np.nansum(np.log1p(-passed), axis=1)

    independent, silent = weight * len(trial.wrong), trial.outputs_reached - len(trial.wrong)
    trust = 1 / (1 + (np.maximum(trial.ln_paths - np.log(trial.outputs_reached), 0) / spread["half_trust"]) ** 2)
    in_doubt = spread["failed_cost"] * independent + spread["passed_cost"] * silent * np.log1p(failures)
    total = any_weight * misfit(failures, TESTS, shows) + trust * of_shares + (1 - trust) * in_doubt
    total += spread["reach_cost"] * np.log1p(silent)
    ln = -(FREEDOM + 1 + independent) / 2 * np.log1p(2 * total / FREEDOM)
    by_gate = np.bincount(trial.gates, np.exp(ln - ln.max()))
    return np.asarray(by_gate / by_gate.sum())


def report(name: str, trials: list[Trial], spread: dict[str, float]) -> None:
    pairs = [(every := scores(trial, spread), every[trial.truth]) for trial in trials]
    effort = np.mean([(every > own).sum() + ((every == own).sum() - 1) / 2 for every, own in pairs])
    credible = np.mean([every[every > own].sum() < 0.95 for every, own in pairs])
    print(f"{name}: wasted effort {effort:.1f}, in the 95% credible set {credible:.0%}")


def cost(trial: Trial, spread: dict[str, float]) -> float:
    ln = np.log(scores(trial, spread))
    smooth_effort = expit(8 * (ln - ln[trial.truth])).sum()
    return float(smooth_effort / EFFORT_PER_NAT - ln[trial.truth])


def fit(trials: list[Trial]) -> dict[str, float]:
    def loss(logarithms: np.ndarray) -> float:
        spread = dict(zip(START, np.exp(logarithms), strict=True))
        return float(np.mean([cost(trial, spread) for trial in trials]))

    start = np.log(list(START.values()))
    bounds = [(value - 3, value + 3) for value in start]
    found = minimize(loss, start, method="L-BFGS-B", bounds=bounds, options={"maxiter": 12, "eps": 1e-4})
    return {name: float(f"{value:.2g}") for name, value in zip(START, np.exp(found.x), strict=True)}


def main() -> None:
    method, count, *files = sys.argv[1:]
    fitted_on = files[: files.index("--test")] if "--test" in files else files
    trials = {file: trials_of(file, method, int(count)) for file in files if file != "--test"}
    spread = fit([trial for file in fitted_on for trial in trials[file]])
    print(spread)
    for file, own in trials.items():
        report(file, own, spread)


if __name__ == "__main__":
    main()
