"""Fault trees: top-event probabilities, cut sets and importance.

>>> from errprop import tree
>>> model = tree.parse("top = power | a & b\\np(*) = 0.5")
>>> tree.probability(model)["probability"]
array([0.625])
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from . import _files, _inputs, _native
from ._arguments import checked, net, number, optional, several
from ._campaign import Campaign, here
from ._errors import InputError, OptionError, warn
from ._files import FilePath
from ._inputs import Tabular
from ._netlist import NetlistLike, as_netlist
from ._table import Table, from_native

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["FaultTree", "cut_sets", "importance", "of_fault", "parse", "probability", "read"]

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
    def events(self) -> Mapping[str, float]:
        """The probability of each basic event."""
        return MappingProxyType(dict(self._native.events()))

    def with_probabilities(self, changes: _inputs.HasItems) -> FaultTree:
        """A copy in which these basic events have other probabilities."""
        events = dict(self.events)
        for name, value in _inputs.by_name("changes", changes):
            if name not in events:
                raise InputError(f"{self.name} has no basic event `{name}`")
            if not 0 <= value <= 1:
                raise InputError(f"the probability {value} of `{name}` is not between 0 and 1")
            events[name] = value
        return FaultTree(self._native.with_probabilities(list(events.values())))

    def __repr__(self) -> str:
        return f"<errprop.tree.FaultTree {self.name!r}: tops={len(self.tops)}, events={len(self.events)}>"

    def __getstate__(self) -> bytes:
        return self._native.snapshot(self.name)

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
    return FaultTree(native)


def of_fault(
    netlist: NetlistLike, gate: str, output: str | None = None, *, input_probs: Tabular | None = None
) -> FaultTree:
    """The tree of one top event: flipping `gate` shows at `output`, or else at any. Its events are the inputs."""
    netlist = as_netlist(netlist)
    watched, weights = None if output is None else net(output), _inputs.input_probs(netlist, input_probs)
    return FaultTree(_native.Tree.of_fault(netlist._native, net(gate), watched, weights))


def probability(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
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
        top: These top events, or any other gates; by default all top events.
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
    native, tops = _chosen(tree, top)
    settings = _settings(method, budget, seed, order=order, decomposition=decomposition, interpolation=interpolation)
    settings |= _of_method(method, gap=gap, cutoff=cutoff, vectors=vectors, confidence=confidence)
    if method != "monte-carlo" and (client is not None or checkpoint is not None):
        raise OptionError('client and checkpoint need method="monte-carlo"')
    campaign = Campaign(
        "tree probability", [native], settings | {"top": tops}, threads, client, checkpoint, shard_vectors
    )
    parts = [native.probability(name, settings, campaign.runner(at)) for at, name in enumerate(tops)]
    return from_native(parts, campaign.attrs)


def importance(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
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
    native, tops = _chosen(tree, top)
    settings = _settings(method, budget, seed, order=order, decomposition=decomposition, interpolation=interpolation)
    return from_native([native.importance(name, settings, here(threads)) for name in tops])


def cut_sets(
    tree: FaultTree | FilePath,
    top: str | Iterable[str] | None = None,
    *,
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
        The columns `top, order, probability, literals`, in no particular order. With `count` they are
        `top, order, count`, and the counts are Python integers, which may pass 2**64.

    Raises:
        LimitError: If a top event has more than ten million sets to list.
    """
    native, tops = _chosen(tree, top)
    if count and likeliest is not None:
        raise OptionError("give count or likeliest, not both")
    settings = checked(method=method, prime_implicants=prime_implicants, cutoff=cutoff, count=count, budget=budget)
    settings |= optional(max_order=max_order, likeliest=likeliest)
    parts = [native.cut_sets(name, settings, here(threads)) for name in tops]
    for columns, *_ in parts if count else ():
        counts = dict(columns)["count"]
        counts[:] = [int(digits) for digits in counts]
    return from_native(parts)


def _chosen(tree: FaultTree | FilePath, top: str | Iterable[str] | None) -> tuple[_native.Tree, list[str]]:
    if not isinstance(tree, FaultTree | str | os.PathLike):
        raise TypeError(f"expected a FaultTree or the path of one, not {type(tree).__name__}")
    native = (tree if isinstance(tree, FaultTree) else read(tree))._native
    tops = native.tops() if top is None else [net(name) for name in several(top)]
    if not tops:
        raise OptionError("there is no top event to analyse")
    return native, tops


def _settings(method: str, budget: float, seed: int, **own: object) -> dict[str, Any]:
    return dict.fromkeys(_METHOD_OF) | checked(method=method, budget=budget, seed=seed) | _of_method(method, **own)


def _of_method(method: str, **settings: object) -> dict[str, Any]:
    """Settings of single methods, which must not go unheeded."""
    for name, value in settings.items():
        if value is not None and _METHOD_OF[name] != method:
            raise OptionError(f'{name} needs method="{_METHOD_OF[name]}"')
    return optional(**settings)
