"""Fits the spreads of `src/diagnosis/score/fit.rs`: how far a broken gate's rates may lie from its FNRs.

usage: fit_spreads.py METHOD TRIALS NETLIST... [--test NETLIST...]

A trial is one stuck gate in 256 random tests. The fit maximises the mean logarithm of the score that the broken gate
gets among all single gates. It needs `errprop` on the path, NumPy, SciPy and pandas.
"""

from __future__ import annotations

import io
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import xlogy

TESTS = 256
SAMPLE = 16_384
LEAST = 1e-9
# Each parameter's start and limits. The lower limits leave room for defects that are not one stuck gate.
PARAMETERS = {
    "any_variance": (0.1, 0.005, 10),
    "share_variance": (0.1, 0.005, 10),
    "share_scatter": (0.02, 0.001, 10),
    "any_floor": (0.002, 1e-6, 0.2),
    "share_floor": (0.02, 1e-6, 2),
    "weight": (0.8, 0.05, 1),
    "overlap": (0.3, 0.01, 1),
    "freedom": (8, 2, 20),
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


def trials_of(file: str, method: str, count: int) -> list[Trial]:
    tested = epps(file, "--method", "monte-carlo", "--vectors", str(TESTS), "--seed", "7")
    logs = np.round(TESTS * np.nan_to_num(tested))
    rates = epps(file, "--method", method, *(["--vectors", str(SAMPLE)] if method == "monte-carlo" else []))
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
            gates=positions,
            truth=int(np.searchsorted(names, fault % gates)),
        )
        trials.append(trial)
    return trials


def misfit(hits: np.ndarray | float, tries: float, probability: np.ndarray) -> np.ndarray:
    probability, misses = np.clip(probability, LEAST, 1 - LEAST), tries - hits
    peak = xlogy(hits, hits / tries) + xlogy(misses, misses / tries)
    return np.asarray(peak - hits * np.log(probability) - misses * np.log1p(-probability))


def scores(trial: Trial, spread: dict[str, float], sample: float) -> np.ndarray:
    failures, sampling = trial.failures, 1 + TESTS / sample
    floor = spread["any_floor"] + 0.5 / sample
    shows = (trial.any + floor) / (1 + 2 * floor)
    total = misfit(failures, TESTS, shows) / (sampling + spread["any_variance"] * failures * (1 - failures / TESTS))

    pull = (2 * spread["share_floor"] + 1 / (shows * sample + 1))[:, None]
    even = 1 / (trial.outputs_reached[:, None] + 1)
    failed, passed = ((own + pull * even) / (1 + pull) for own in (trial.failed_shares, trial.passed_shares))
    weight = spread["weight"] / (trial.wrong.sum() / failures) ** spread["overlap"]
    scatter = sampling + spread["share_scatter"] * failures
    weights = weight / (scatter + spread["share_variance"] * trial.wrong * (1 - trial.wrong / failures))
    total += misfit(trial.wrong, failures, failed) @ weights
    total -= weight / scatter * failures * np.nansum(np.log1p(-passed), axis=1)

    dimension, freedom = 1 + weight * len(trial.wrong), spread["freedom"]
    ln = -(freedom + dimension) / 2 * np.log1p(2 * total / freedom)
    by_gate = np.bincount(trial.gates, np.exp(ln - ln.max()))
    return np.asarray(by_gate / by_gate.sum())


def report(name: str, trials: list[Trial], spread: dict[str, float], sample: float) -> None:
    pairs = [(every := scores(trial, spread, sample), every[trial.truth]) for trial in trials]
    effort = np.mean([(every > own).sum() + ((every == own).sum() - 1) / 2 for every, own in pairs])
    credible = np.mean([every[every > own].sum() < 0.95 for every, own in pairs])
    print(f"{name}: wasted effort {effort:.1f}, in the 95% credible set {credible:.0%}")


def fit(trials: list[Trial], sample: float) -> dict[str, float]:
    def loss(logarithms: np.ndarray) -> float:
        spread = dict(zip(PARAMETERS, np.exp(logarithms), strict=True))
        return -float(np.mean([np.log(scores(trial, spread, sample)[trial.truth]) for trial in trials]))

    table = np.log(list(PARAMETERS.values()))
    found = minimize(loss, table[:, 0], method="L-BFGS-B", bounds=table[:, 1:], options={"maxiter": 15, "eps": 1e-4})
    return {name: float(f"{value:.2g}") for name, value in zip(PARAMETERS, np.exp(found.x), strict=True)}


def main() -> None:
    method, count, *files = sys.argv[1:]
    fitted_on = files[: files.index("--test")] if "--test" in files else files
    sample = SAMPLE if method == "monte-carlo" else np.inf
    trials = {file: trials_of(file, method, int(count)) for file in files if file != "--test"}
    spread = fit([trial for file in fitted_on for trial in trials[file]], sample)
    print(spread)
    for file, own in trials.items():
        report(file, own, spread, sample)


if __name__ == "__main__":
    main()
