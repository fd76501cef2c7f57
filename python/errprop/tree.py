"""Fault trees and whole risk models: probabilities, cut sets, importance, sequences, uncertainty and SIL.

>>> from errprop import tree
>>> model = tree.parse("top = power | a & b\\np(*) = 0.5")
>>> tree.probability(model)["probability"]
array([0.625])
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from . import _files, _inputs, _native
from ._arguments import checked, flag, net, number, optional, several, word
from ._arguments import count as whole
from ._campaign import Campaign, here
from ._errors import InputError, OptionError, warn
from ._files import FilePath
from ._inputs import Tabular
from ._netlist import NetlistLike, as_netlist
from ._table import NativeTable, Table, from_native

if TYPE_CHECKING:
    from distributed import Client

__all__ = [
    "FaultTree",
    "cut_sets",
    "importance",
    "of_fault",
    "over_time",
    "parse",
    "probability",
    "read",
    "sequences",
    "sil",
    "uncertainty",
]

_BUDGET = 2**25
_HOURS = 8760.0
_METHOD_OF = {
    "cutoff": "truncation",
    "gap": "bounds",
    "vectors": "monte-carlo",
    "confidence": "monte-carlo",
    "order": "perturbative",
    "decomposition": "perturbative",
    "interpolation": "perturbative",
}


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
        events, fixed = {name: at for at, name in enumerate(self.events)}, []
        for name, value in _inputs.by_name("changes", changes):
            if name not in events:
                raise InputError(f"{self.name} has no basic event `{name}`")
            if not 0 <= value <= 1:
                raise InputError(f"the probability {value} of `{name}` is not between 0 and 1")
            fixed.append((events[name], value))
        changed = FaultTree(self._native.with_probabilities(fixed))
        changed._read_from = self._read_from
        return changed

    def __repr__(self) -> str:
        return f"<errprop.tree.FaultTree {self.name!r}: tops={len(self.tops)}, events={len(self.events)}>"

    def __getstate__(self) -> bytes:
        return self._native.stored()

    def __setstate__(self, snapshot: bytes) -> None:
        self._native = _native.Tree.restore(snapshot)


def read(paths: FilePath | Iterable[FilePath], *, mission_time: float = _HOURS) -> FaultTree:
    """Reads Open-PSA MEF, static Galileo, .expr or .edges. Several MEF or .expr files make one model.

    `mission_time` is the hours that failure rates act for.
    """
    files = [(_files.load(path), path) for path in several(paths)]
    return _parsed(files, mission_time)


def parse(text: str | bytes, name: str = "tree", *, mission_time: float = _HOURS) -> FaultTree:
    """As `read`, from the contents of a file. It opens no other. `name` appears in errors."""
    return _parsed([((name, _files.as_bytes(text)), None)], mission_time)


def _parsed(files: Sequence[tuple[_files.File, FilePath | None]], mission_time: float) -> FaultTree:
    native = _native.Tree.parse(files, number("mission_time", mission_time))
    warn(native.warnings())
    tree = FaultTree(native)
    tree._read_from = (*(Path(path).absolute() for _, path in files if path is not None), *native.further_files())
    _files.note(tree._read_from)
    return tree


@_files.run
def of_fault(
    netlist: NetlistLike, gate: str, output: str | None = None, *, input_probs: Tabular | None = None
) -> FaultTree:
    """The tree of one top event: flipping `gate` shows at `output`, or else at any. Its events are the inputs."""
    netlist = as_netlist(netlist)
    watched, weights = None if output is None else net(output), _inputs.input_probs(netlist, input_probs)
    tree = FaultTree(_native.Tree.of_fault(netlist._native, net(gate), watched, weights))
    tree._read_from = _files.inputs()
    return tree


@_files.run
def probability(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    method: str = "exact",
    gap: float | None = None,
    cutoff: float | None = None,
    order: int | None = None,
    decomposition: str | None = None,
    interpolation: str | None = None,
    vectors: float | None = None,
    confidence: float | None = None,
    budget: float = _BUDGET,
    seed: int = 1,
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
        method: "exact", "bounds", "rare-event", "mcub", "truncation", "perturbative" or "monte-carlo".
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
    settings = _settings(method, budget, seed, order=order, decomposition=decomposition, interpolation=interpolation)
    settings |= _of_method(method, gap=gap, cutoff=cutoff, vectors=vectors, confidence=confidence)
    if method != "monte-carlo" and (client is not None or checkpoint is not None):
        raise OptionError('client and checkpoint need method="monte-carlo"')
    known_by = settings | {"top": [name for _, name in tops]}
    campaign = Campaign("tree probability", [native], known_by, threads, client, checkpoint, shard_vectors)
    parts = [native.probability(name, settings, campaign.runner(at)) for at, name in enumerate(tops)]
    return _table(parts, campaign.attrs)


@_files.run
def importance(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    method: str = "exact",
    order: int | None = None,
    decomposition: str | None = None,
    interpolation: str | None = None,
    budget: float = _BUDGET,
    seed: int = 1,
    threads: int | None = None,
) -> Table:
    """How much each basic event matters. `method` is "exact" or "perturbative"; see `probability` for the rest.

    Returns:
        The columns `top, event, probability, birnbaum, criticality, fussell_vesely, raw, rrw`, and `method`.
    """
    native, tops = _chosen(tree, top, phase, budget)
    settings = _settings(method, budget, seed, order=order, decomposition=decomposition, interpolation=interpolation)
    return _table([native.importance(name, settings, here(threads)) for name in tops])


@_files.run
def cut_sets(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    method: str = "zbdd",
    prime_implicants: bool = False,
    max_order: int | None = None,
    cutoff: float = 0.0,
    count: bool = False,
    likeliest: int | None = None,
    budget: float = _BUDGET,
    threads: int | None = None,
) -> Table:
    """The least sets of events whose failure, with all others working, causes each top event.

    Args:
        method: "zbdd" or "nelson".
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
    if count and likeliest is not None:
        raise OptionError("give count or likeliest, not both")
    settings = checked(method=method, prime_implicants=prime_implicants, cutoff=cutoff, count=count, budget=budget)
    settings |= optional(max_order=max_order, likeliest=likeliest)
    parts = [native.cut_sets(name, settings, here(threads)) for name in tops]
    for columns, *_ in parts if count else ():
        counts = dict(columns)["count"]
        counts[:] = [int(digits) for digits in counts]
    return _table(parts)


@_files.run
def sequences(
    tree: FaultTree | FilePath,
    sequence: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    method: str = "exact",
    gap: float | None = None,
    cutoff: float | None = None,
    order: int | None = None,
    decomposition: str | None = None,
    interpolation: str | None = None,
    vectors: float | None = None,
    confidence: float | None = None,
    budget: float = _BUDGET,
    seed: int = 1,
    threads: int | None = None,
) -> Table:
    """The probability of each sequence of the event trees, success branches included.

    `sequence` picks sequences, or initiating events; see `probability` for the rest.

    Returns:
        The columns `initiating_event, sequence, probability, lower, upper, method`.
    """
    native = _native_of(tree)
    settings = _settings(method, budget, seed, order=order, decomposition=decomposition, interpolation=interpolation)
    settings |= _of_method(method, gap=gap, cutoff=cutoff, vectors=vectors, confidence=confidence)
    return _table([native.sequences(_names(sequence), _phase(phase), settings, here(threads))])


@_files.run
def uncertainty(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    trials: float = 100_000,
    confidence: float = 0.95,
    clamp: bool = False,
    budget: float = _BUDGET,
    seed: int = 1,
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
    settings = checked(confidence=confidence, budget=budget, seed=seed)
    settings |= {"trials": whole("trials", trials), "clamp": flag("clamp", clamp)}
    return _table([native.uncertainty(name, settings, here(threads)) for name in tops])


@_files.run
def over_time(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    step: float | None = None,
    budget: float = _BUDGET,
    threads: int | None = None,
) -> Table:
    """The probability of each top event every `step` hours, by default a thousandth of the mission.

    Returns:
        The columns `top, time, probability`, from time 0 to the end of the mission.
    """
    native, tops = _chosen(tree, top, phase, budget)
    return _table([native.over_time(name, _steps(step, budget), here(threads)) for name in tops])


@_files.run
def sil(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
    phase: str | None = None,
    step: float | None = None,
    budget: float = _BUDGET,
    threads: int | None = None,
) -> Table:
    """The average probability and failure frequency over the mission, and the IEC 61508 band of each.

    `step` is in hours; by default 1, or a thousandth of the mission if that is less.

    Returns:
        The columns `top, pfd_avg, pfh_avg, sil_pfd, sil_pfh`, and `probability_per_hour`, the average of P(t) / t.
        A band is an integer from 0, for none, to 4. Where the frequency is unknown it is NaN, and its band None.
    """
    native, tops = _chosen(tree, top, phase, budget)
    parts = [native.sil(name, _steps(step, budget), here(threads)) for name in tops]
    for columns, *_ in parts:
        for bands in (dict(columns)["sil_pfd"], dict(columns)["sil_pfh"]):
            bands[:] = [int(band) if band else None for band in bands]
    return _table(parts)


def _table(parts: Sequence[NativeTable], attrs: dict[str, Any] | None = None) -> Table:
    """The rows of all tops, with what any of them assumed."""
    assumptions = dict.fromkeys(text for _, _, facts, _ in parts for text in json.loads(facts)["assumptions"])
    return from_native(parts, {"assumptions": list(assumptions)} | (attrs or {}))


def _native_of(tree: FaultTree | FilePath) -> _native.Tree:
    if not isinstance(tree, FaultTree | str | os.PathLike):
        raise TypeError(f"expected a FaultTree or the path of one, not {type(tree).__name__}")
    return (tree if isinstance(tree, FaultTree) else read(tree))._native


def _names(top: str | Iterable[str] | None) -> list[str]:
    """Empty for all."""
    names = [] if top is None else [net(name) for name in several(top)]
    if top is not None and not names:
        raise OptionError("there is no top event to analyse")
    return names


def _phase(phase: str | None) -> str | None:
    return None if phase is None else word("phase", phase)


def _chosen(
    tree: FaultTree | FilePath, top: str | Iterable[str] | None, phase: str | None, budget: float
) -> tuple[_native.Tree, list[tuple[str, str]]]:
    """The label and the full name of each top."""
    native = _native_of(tree)
    return native, native.choose(_names(top), _phase(phase), whole("budget", budget))


def _steps(step: float | None, budget: float) -> dict[str, Any]:
    return checked(budget=budget) | {"step": None if step is None else number("step", step)}


def _settings(method: str, budget: float, seed: int, **own: object) -> dict[str, Any]:
    return dict.fromkeys(_METHOD_OF) | checked(method=method, budget=budget, seed=seed) | _of_method(method, **own)


def _of_method(method: str, **settings: object) -> dict[str, Any]:
    """Settings of single methods, which must not go unheeded."""
    for name, value in settings.items():
        if value is not None and _METHOD_OF[name] != method:
            raise OptionError(f'{name} needs method="{_METHOD_OF[name]}"')
    return optional(**settings)
