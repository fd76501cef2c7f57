"""The keywords that every function shares which simulates."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

from . import _inputs, _native
from ._arguments import count, flag, net, several, word
from ._errors import OptionError, warn
from ._inputs import Matrix, Tabular
from ._netlist import Netlist


class Workload(TypedDict, total=False):
    """What drives the inputs, what is observed, and which sites can fail.

    A name is tried as it stands, then as a bus ("addr", "addr[7:4]"), then as a pattern with `*` and `?`.

    Attributes:
        input_probs: The probability of a 1 by input, a table or CSV file of `input,probability`, or a SAIF file.
        patterns: Your own vectors: a matrix with a row per vector and a column for each of `netlist.inputs`, and
            then perhaps of `netlist.flip_flops`; a DataFrame or dictionary of columns by name; or a file, which may
            be a waveform in VCD or FST.
        scope: The scope of the waveform that is the design, such as "tb.dut". By default the best match.
        clock: The clocks, where the design does not tell. "slow=4" has an edge in every fourth cycle.
        reset: Inputs that are active in the first half of the warm-up, as {"rst_n": 0} or "rst_n=0". On random
            inputs, resets are also found by themselves; "none" leaves every other input a coin.
        initial: The state that the design and the waveform leave open: 0, 1 or "random". By default it is
            "open", and rows that change with it are marked "unknown".
        unknown: The same for a constant X, and for an input at X or Z.
        start: The first cycle with faults, or a time such as "1.5us".
        stop: The first cycle, or time, that is not run.
        check: Whether a fault-free run that differs from its waveform is an error, as by default, or a warning.
        observe: The outputs or inner nets that count, each as "name" or "name when condition".
        ignore: Those that do not count.
        only: The nets, instances or modules whose sites can fail.
        exclude: Those whose sites cannot.
    """

    input_probs: Tabular | None
    patterns: Matrix | None
    scope: str | None
    clock: str | Iterable[str] | None
    reset: str | Iterable[str] | Mapping[str, int] | None
    initial: int | str
    unknown: int | str
    start: int | str | None
    stop: int | str | None
    check: bool
    observe: str | Iterable[str] | None
    ignore: str | Iterable[str] | None
    only: str | Iterable[str] | None
    exclude: str | Iterable[str] | None


_LISTS = ("clock", "observe", "ignore", "only", "exclude")
_DEFAULTS: dict[str, Any] = {name: [] for name in (*_LISTS, "reset")}
_DEFAULTS |= {"initial": "open", "unknown": "open", "start": None, "stop": None, "check": True, "starts": None}
_AFTER_COUNTING = ("recording", "pattern_numbers", "check", "group_by")


def settings_of(netlist: Netlist, given: Workload, is_trace: bool) -> dict[str, Any]:
    """The keywords in one spelling each, with their files read."""
    for name in given.keys() - Workload.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    values: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    settings: dict[str, Any] = {name: [net(item) for item in several(values.get(name, []))] for name in _LISTS}
    settings["reset"] = _resets(values.get("reset", []))
    settings["check"] = flag("check", values.get("check", True))
    for name in ("initial", "unknown", "start", "stop"):
        settings[name] = _spelled(name, values[name]) if name in values else _DEFAULTS[name]

    scope = word("scope", values["scope"]) if "scope" in values else None
    patterns, probabilities = values.get("patterns"), values.get("input_probs")
    if scope is not None and not (_inputs.is_path(patterns) or _inputs.is_path(probabilities)):
        raise OptionError("scope is for a waveform in patterns, or SAIF in input_probs")
    if settings["clock"] and not (is_trace or _inputs.is_path(patterns)):
        raise OptionError("clock is for cycles, or for patterns in a waveform")
    settings["input_probs"] = _inputs.input_probs(netlist, probabilities, scope)
    if not isinstance(patterns, str | os.PathLike):
        return settings | {"patterns": _inputs.patterns(netlist, patterns), "recording": None, "pattern_numbers": None}
    # So that a missing file raises what `open` does.
    os.stat(patterns)
    reading = {"scope": scope, "clock": settings["clock"], "reset": settings["reset"], "is_trace": is_trace}
    bits, recording, pattern_numbers, warnings = _native.read_patterns(netlist._native, patterns, reading)
    warn(warnings)
    return settings | {"patterns": bits, "recording": recording, "pattern_numbers": pattern_numbers}


def in_manifest(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings by which a checkpoint knows its campaign.

    Those at their defaults are left out, as in checkpoints that are older than they are. What a waveform holds
    beside the inputs, and the clocks at which it was sampled, are in the names of the jobs that they change.
    """
    # The first run of a call has zeros for what is open. Further runs, and resets that were found, are in the names.
    settings = settings | {name: "open" for name in ("initial", "unknown") if settings.get(name) == "0"}
    settings["reset"] = [reset for reset in settings.get("reset", []) if reset.lower() != "none"]
    skipped = (*_AFTER_COUNTING, *(["clock"] if settings.get("recording") else []))
    return {
        name: value
        for name, value in settings.items()
        if name not in skipped and (name not in _DEFAULTS or value != _DEFAULTS[name])
    }


def _spelled(name: str, value: object) -> str:
    return str(count(name, value)) if isinstance(value, numbers.Real) else word(name, value)


def _resets(given: Any) -> list[str]:
    if isinstance(given, Mapping):
        return sorted(f"{net(name)}={int(flag('reset', value))}" for name, value in given.items())
    return sorted(word("reset", item) for item in several(given))
