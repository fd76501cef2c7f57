"""Fault trees and whole risk models: probabilities, cut sets, importance, sequences, uncertainty and SIL.

A keyword that is left out or None has the default of the same flag of `errprop tree`.

>>> from errprop import tree
>>> model = tree.parse("top = power | a & b\\np(*) = 0.5")
>>> tree.probability(model)["probability"]
array([0.625])
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

from . import _files, _inputs, _native
from ._arguments import checked, flag, net, number, optional, several, word
from ._arguments import count as whole
from ._errors import OptionError, warn
from ._execution import runner
from ._files import FilePath
from ._inputs import Tabular
from ._netlist import NetlistLike, as_netlist
from ._table import Table, from_native
from ._workload import Ties, ties

if TYPE_CHECKING:
    from distributed import Client

__all__ = [
    "FaultTree",
    "codegen",
    "cut_sets",
    "importance",
    "of_fault",
    "over_time",
    "parse",
    "probability",
    "read",
    "sequences",
    "sil",
    "simplify",
    "uncertainty",
]

_Value = TypeVar("_Value")


class FaultTree:
    """Gates over independent basic events. Get one from `read`, `parse` or `of_fault`. It can be pickled."""

    _read_from: tuple[Path, ...] = ()
    """Its files, which no result of it may replace."""

    def __init__(self, native: _native.Tree) -> None:
        """Not public."""
        if not isinstance(native, _native.Tree):
            raise TypeError("get a FaultTree from errprop.tree.read, parse or of_fault")
        self._native = native

    @property
    def name(self) -> str:
        """The stem of its file."""
        return self._native.name()

    @property
    def tops(self) -> list[str]:
        """The top events: the gates that no other gate uses."""
        return self._native.tops()

    @property
    def phases(self) -> list[str]:
        """The phases of its alignments."""
        return self._native.phases()

    @property
    def events(self) -> Mapping[str, float]:
        """The probability of each basic event, or NaN if it was given none."""
        return MappingProxyType(dict(self._native.events()))

    def with_probabilities(self, changes: _inputs.HasItems) -> FaultTree:
        """A copy in which these basic events have fixed probabilities, in the place of their laws."""
        changed = FaultTree(self._native.with_probabilities(_inputs.by_name("changes", changes)))
        changed._read_from = self._read_from
        return changed

    def __repr__(self) -> str:
        return f"<errprop.tree.FaultTree {self.name!r}: tops={len(self.tops)}, events={len(self.events)}>"

    def __getstate__(self) -> bytes:
        return self._native.stored()

    def __setstate__(self, snapshot: bytes) -> None:
        self._native = _native.Tree.restore(snapshot)


def read(paths: FilePath | Iterable[FilePath], *, mission_time: float | None = None) -> FaultTree:
    """Reads Open-PSA MEF, static Galileo, .expr or .edges. Several MEF or .expr files make one model.

    `mission_time` is the hours that failure rates act for, by default a year.
    """
    files = [(_files.load(path), path) for path in several(paths)]
    return _parsed(files, mission_time)


def parse(text: str | bytes, name: str = "tree", *, mission_time: float | None = None) -> FaultTree:
    """As `read`, from the contents of a file. It opens no other. `name` appears in errors."""
    return _parsed([((name, _files.as_bytes(text)), None)], mission_time)


def _parsed(files: Sequence[tuple[_files.File, FilePath | None]], mission_time: float | None) -> FaultTree:
    native = _native.Tree.parse(files, _given(number, "mission_time", mission_time))
    warn(native.warnings())
    tree = FaultTree(native)
    tree._read_from = (*(Path(path).absolute() for _, path in files if path is not None), *native.further_files())
    _files.note(tree._read_from)
    return tree


@_files.run
def of_fault(
    netlist: NetlistLike,
    gate: str,
    output: str | None = None,
    *,
    input_probs: Tabular | None = None,
    tie: Ties | None = None,
) -> FaultTree:
    """The tree of one top event: flipping `gate` shows at `output`, or else at any. Its events are the inputs."""
    netlist = as_netlist(netlist)
    watched, weights = None if output is None else net(output), _inputs.input_probs(netlist, input_probs)
    weights = _native.tied_probs(netlist._native, ties(tie), weights)
    tree = FaultTree(_native.Tree.of_fault(netlist._native, net(gate), watched, weights))
    tree._read_from = _files.inputs()
    return tree


@_files.run
def probability(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    method: str | None = None,
    gap: float | None = None,
    cutoff: float | None = None,
    order: int | None = None,
    decomposition: str | None = None,
    interpolation: str | None = None,
    vectors: float | None = None,
    confidence: float | None = None,
    budget: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    shard_vectors: float | None = None,
) -> Table:
    """The probability of each top event, with the bounds that the method proves.

    Args:
        tree: A `FaultTree`, or the path of one.
        top: These top events, any other gates, or sequences as "[initiator/]sequence"; by default all top events.
        phase: Applies this phase of an alignment. By default there is a row for each phase, as `top@phase`.
        method: "exact" (the default), "bounds", "rare-event", "mcub", "truncation", "perturbative" or "monte-carlo".
        gap: For "bounds": stops once the upper exceeds the lower by at most this share, by default 0.01.
        cutoff: For "truncation": drops rows below this probability, by default 1e-12.
        order, decomposition, interpolation: For "perturbative"; by default 3, "both" and "sampled".
        vectors, confidence: For "monte-carlo"; by default 2**20 trials and 0.95.
        budget: The nodes that a diagram may have. It limits other work in proportion.
        client, checkpoint, shard_vectors: For "monte-carlo", as in `errprop.predict`.

    Returns:
        The columns `top, probability, lower, upper, method`.
    """
    native, tops = _chosen(tree, top, phase, budget)
    settings = optional(method=method, budget=budget, seed=seed)
    settings |= optional(order=order, decomposition=decomposition, interpolation=interpolation)
    settings |= optional(gap=gap, cutoff=cutoff, vectors=vectors, confidence=confidence)
    where = runner(threads, client, checkpoint, shard_vectors=shard_vectors)
    return from_native([native.probability(tops, settings, where)])


@_files.run
def importance(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    method: str | None = None,
    order: int | None = None,
    decomposition: str | None = None,
    interpolation: str | None = None,
    budget: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Table:
    """How much each basic event matters. `method` is "exact" or "perturbative"; see `probability` for the rest.

    Returns:
        The columns `top, event, probability, birnbaum, criticality, fussell_vesely, raw, rrw`, and `method`.
    """
    native, tops = _chosen(tree, top, phase, budget)
    settings = optional(method=method, budget=budget, seed=seed)
    settings |= optional(order=order, decomposition=decomposition, interpolation=interpolation)
    settings |= optional(gap=None, cutoff=None, vectors=None, confidence=None)
    return from_native([native.importance(one, settings, runner(threads)) for one in tops])


@_files.run
def cut_sets(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    method: str | None = None,
    prime_implicants: bool = False,
    max_order: int | None = None,
    cutoff: float | None = None,
    count: bool = False,
    likeliest: int | None = None,
    budget: float | None = None,
    threads: int | None = None,
) -> Table:
    """The least sets of events whose failure, with all others working, causes each top event.

    Args:
        method: "zbdd" (the default) or "nelson".
        prime_implicants: Keeps the events that must not occur, as `!b`.
        max_order: Only sets of at most so many literals.
        cutoff: Only sets of at least this probability.
        count: Counts the sets of each order instead of listing them.
        likeliest: Only so many sets of each top event, the likeliest first.

    Returns:
        The columns `top, order, probability, literals`, in no particular order. The probability is NaN if an event
        has none. With `count` they are `top, order, count`, and the counts are Python integers, which may pass 2**64.

    Raises:
        LimitError: If a top event has more than ten million sets to list.
    """
    native, tops = _chosen(tree, top, phase, budget)
    settings = checked(prime_implicants=prime_implicants, count=count)
    settings |= optional(method=method, cutoff=cutoff, budget=budget, max_order=max_order, likeliest=likeliest)
    parts = [native.cut_sets(one, settings, runner(threads)) for one in tops]
    for columns, *_ in parts if count else ():
        counts = dict(columns)["count"]
        counts[:] = [int(digits) for digits in counts]
    return from_native(parts)


@_files.run
def sequences(
    tree: FaultTree | FilePath,
    sequence: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    method: str | None = None,
    gap: float | None = None,
    cutoff: float | None = None,
    order: int | None = None,
    decomposition: str | None = None,
    interpolation: str | None = None,
    vectors: float | None = None,
    confidence: float | None = None,
    budget: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Table:
    """The probability of each sequence of the event trees, success branches included.

    `sequence` picks sequences, or initiating events; see `probability` for the rest.

    Returns:
        The columns `initiating_event, sequence, probability, lower, upper, method`.
    """
    native = _native_of(tree)
    settings = optional(method=method, budget=budget, seed=seed)
    settings |= optional(order=order, decomposition=decomposition, interpolation=interpolation)
    settings |= optional(gap=gap, cutoff=cutoff, vectors=vectors, confidence=confidence)
    return from_native([native.sequences(_selection(sequence, phase), settings, runner(threads))])


@_files.run
def uncertainty(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    trials: float | None = None,
    confidence: float | None = None,
    clamp: bool = False,
    budget: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Table:
    """The distribution of each top event's probability when the deviates are drawn, each once per trial.

    Args:
        trials: How often to draw all deviates.
        confidence: The level of the mean's interval.
        clamp: Moves a drawn probability outside [0, 1] to the nearer end. By default it is an error.

    Returns:
        The columns `top, mean, std, p05, p50, p95, lower, upper`. The last two are the mean's interval.
    """
    native, tops = _chosen(tree, top, phase, budget)
    settings = optional(confidence=confidence, budget=budget, seed=seed)
    settings |= {"trials": _given(whole, "trials", trials), "clamp": flag("clamp", clamp)}
    return from_native([native.uncertainty(one, settings, runner(threads)) for one in tops])


@_files.run
def over_time(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    step: float | None = None,
    budget: float | None = None,
    threads: int | None = None,
) -> Table:
    """The probability of each top event every `step` hours, by default a thousandth of the mission.

    Returns:
        The columns `top, time, probability`, from time 0 to the end of the mission.
    """
    native, tops = _chosen(tree, top, phase, budget)
    return from_native([native.over_time(one, _steps(step, budget), runner(threads)) for one in tops])


@_files.run
def sil(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    step: float | None = None,
    budget: float | None = None,
    threads: int | None = None,
) -> Table:
    """The average probability and failure frequency over the mission, and the IEC 61508 band of each.

    With `step`, the averages are taken on a grid of so many hours. By default they are integrals.

    Returns:
        The columns `top, pfd_avg, pfh_avg, sil_pfd, sil_pfh`, and `probability_per_hour`, the average of P(t) / t.
        A band is an integer from 0, for none, to 4. Where the frequency is unknown it is NaN, and its band None.
    """
    native, tops = _chosen(tree, top, phase, budget)
    parts = [native.sil(one, _steps(step, budget), runner(threads)) for one in tops]
    for columns, *_ in parts:
        for bands in (dict(columns)["sil_pfd"], dict(columns)["sil_pfh"]):
            bands[:] = [int(band) if band else None for band in bands]
    return from_native(parts)


@_files.run
def simplify(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    passes: str | Iterable[str] | None = None,
    write: FilePath | None = None,
    struts: bool = False,
    budget: float | None = None,
) -> Table:
    """Rewrites each top event into a smaller formula of the same function.

    Args:
        passes: The passes to run, in this order; by default all.
        write: Writes the simplified tree to this .xml, .expr or .dot file.
        struts: In a .dot file, draws the prime implicants as paths from a source to a target.

    Returns:
        The columns `top, pass, gates, arguments, events, removed`: the size after each pass, and what it removed.
    """
    native = _native_of(tree)
    _files.spare(write)
    settings = optional(budget=budget) | {"write": write, "struts": flag("struts", struts)}
    settings["passes"] = None if passes is None else [word("passes", name) for name in several(passes)]
    sizes, text = native.simplify(_selection(top, phase), settings)
    if write is not None and text is not None:
        _files.replace(write, text.encode())
    return from_native([sizes])


@_files.run
def codegen(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    language: str | None = None,
    write: FilePath | None = None,
    budget: float | None = None,
) -> str:
    """Source code with the functions `probability` and `gradient` of each top event, which needs no errprop.

    Args:
        language: "c", "rust" or "python"; by default that of the extension of `write`, or else C.
        write: Also writes the code to this file.
    """
    native = _native_of(tree)
    _files.spare(write)
    settings = optional(budget=budget) | {"write": write, "language": _given(word, "language", language)}
    text, warnings = native.codegen(_selection(top, phase), settings)
    warn(warnings)
    if write is not None:
        _files.replace(write, text.encode())
    return text


def _native_of(tree: FaultTree | FilePath) -> _native.Tree:
    if not isinstance(tree, FaultTree | str | os.PathLike):
        raise TypeError(f"expected a FaultTree or the path of one, not {type(tree).__name__}")
    return (tree if isinstance(tree, FaultTree) else read(tree))._native


def _given(check: Callable[[str, object], _Value], name: str, value: object) -> _Value | None:
    """Checks the type of a keyword, unless it is None, which leaves the default to the library."""
    return None if value is None else check(name, value)


def _selection(top: str | Iterable[str] | None, phase: str | None) -> tuple[list[str], str | None]:
    """The names, which are empty for all, and the phase."""
    names = [] if top is None else [net(name) for name in several(top)]
    if top is not None and not names:
        raise OptionError("there is no top event to analyse")
    return names, _given(word, "phase", phase)


def _chosen(
    tree: FaultTree | FilePath, top: str | Iterable[str] | None, phase: str | None, budget: float | None
) -> tuple[_native.Tree, list[tuple[str, str]]]:
    """The label and the full name of each top."""
    native = _native_of(tree)
    return native, native.choose(_selection(top, phase), _given(whole, "budget", budget))


def _steps(step: float | None, budget: float | None) -> dict[str, Any]:
    return optional(budget=budget) | {"step": _given(number, "step", step)}
