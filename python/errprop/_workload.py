"""The keywords that every function shares which simulates."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

from . import _files, _inputs, _native
from ._arguments import count, flag, net, plain, several, word
from ._errors import OptionError, warn
from ._inputs import Matrix, Tabular
from ._netlist import Netlist
from ._table import Table

Ties: TypeAlias = str | Iterable[str] | Mapping[str, int | str]


class Workload(TypedDict, total=False):
    """What drives the inputs, what is observed, and which sites can fail.

    A name is tried as it stands, then as a bus ("addr", "addr[7:4]"), then as a pattern with `*` and `?`.

    Attributes:
        input_probs: The probability of a 1 by input, a table or CSV file of `input,probability`, or a SAIF file.
        patterns: Your own vectors: a matrix with a row per vector and a column for each of `netlist.inputs`, and
            then perhaps of `netlist.flip_flops`; a DataFrame or dictionary of columns by name; or a file, which may
            be a waveform in VCD or FST. `campaign` also takes several tests: a list of those, or a dictionary.
        scope: The scope of the waveform that is the design, such as "tb.dut". By default the best match.
        clock: The clocks, where the design does not tell. "slow=4" has an edge in every fourth cycle.
        reset: Inputs that are active in the first half of the warm-up, as {"rst_n": 0} or "rst_n=0". On random
            inputs, resets are also found by themselves; "none" leaves every other input a coin.
        tie: Inputs that are constant in the field, as {"scan_en": 0} or "scan_en=0". A bus takes a number. Patterns
            need no column for them, and may contradict them only before `start`.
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
    patterns: Matrix | Sequence[Matrix] | None
    scope: str | None
    clock: str | Iterable[str] | None
    reset: str | Iterable[str] | Mapping[str, int] | None
    tie: Ties | None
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


def settings_of(netlist: Netlist, given: Workload, is_trace: bool, takes_tests: bool = False) -> dict[str, Any]:
    """The keywords that are given, in one spelling each and with their files read."""
    for name in given.keys() - Workload.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    values: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    settings: dict[str, Any] = {name: [net(item) for item in several(values[name])] for name in values.keys() & _LISTS}
    settings |= {name: _spelled(name, values[name]) for name in values.keys() & {"initial", "unknown", "start", "stop"}}
    settings |= {"reset": _resets(values.get("reset", [])), "check": flag("check", values.get("check", True))}
    settings["tie"] = ties(values.get("tie"))

    scope = settings["scope"] = word("scope", values["scope"]) if "scope" in values else None
    patterns, probabilities = values.get("patterns"), values.get("input_probs")
    tests = _tests(patterns)
    has_file = any(_inputs.is_path(own) for _, own in tests or [("", patterns)])
    if scope is not None and not (has_file or _inputs.is_path(probabilities)):
        raise OptionError("scope is for a waveform in patterns, or SAIF in input_probs")
    if settings.get("clock") and not (is_trace or has_file):
        raise OptionError("clock is for cycles, or for patterns in a waveform")
    settings["input_probs"] = _inputs.input_probs(netlist, probabilities, scope)
    if tests is None:
        settings["patterns"] = _patterns(netlist, patterns, settings, is_trace)
    elif takes_tests:
        settings["tests"] = [(name, _patterns(netlist, own, settings, is_trace)) for name, own in tests]
    else:
        raise OptionError("only a campaign takes several tests as patterns")
    return settings


def _tests(patterns: object) -> list[tuple[str, Any]] | None:
    """If `patterns` are several tests, each with its name. A list of them or a dictionary has no rows or columns."""
    if isinstance(patterns, list | tuple) and patterns and all(map(_is_test, patterns)):
        return [(os.fsdecode(own) if _inputs.is_path(own) else str(at), own) for at, own in enumerate(patterns)]
    if isinstance(patterns, Mapping) and patterns and all(map(_is_test, patterns.values())):
        return [(net(name), own) for name, own in patterns.items()]
    return None


def _is_test(value: object) -> bool:
    is_matrix = isinstance(value, list | tuple) and bool(value) and isinstance(value[0], list | tuple)
    return _inputs.is_path(value) or isinstance(value, Mapping | Table) or getattr(value, "ndim", 0) == 2 or is_matrix


def _patterns(netlist: Netlist, given: Any, settings: dict[str, Any], is_trace: bool) -> _native.Patterns | None:
    if not isinstance(given, str | os.PathLike):
        bits = _inputs.patterns(netlist, given)
        return None if bits is None else _native.Patterns(bits)
    # So that a missing file raises what `open` does.
    os.stat(given)
    _files.note([given])
    patterns = _native.Patterns.read(netlist._native, given, settings, is_trace)
    warn(patterns.warnings())
    return patterns


def question(name: str, netlist: Netlist | None, arguments: dict[str, Any], is_trace: bool = False) -> dict[str, Any]:
    """The settings of a call whose `locals()` are `arguments`: its plain ones, checked, and its workload.

    What is None or False is not given, and has the library's default.
    """
    workload = arguments.get("workload", {})
    given = {key: value for key, value in (arguments | workload).items() if value is not None and value is not False}
    _native.check_settings(name, list(given))
    settings = plain({key: value for key, value in arguments.items() if value is not None})
    if "sites" in given and not settings.setdefault("sites", [word("sites", kind) for kind in several(given["sites"])]):
        raise OptionError("sites is empty")
    if "done" in given:
        settings |= _ending(given)
    if netlist is None:
        return settings
    return settings | settings_of(
        netlist, workload, is_trace or bool(given.keys() & {"cycles", "done"}), takes_tests=name == "campaign"
    )


def _ending(given: dict[str, Any]) -> dict[str, Any]:
    """The settings of a question about a program that runs until it is done."""
    settings: dict[str, Any] = {name: list(map(net, several(given.get(name, [])))) for name in ("result", "alarm")}
    settings |= {name: count(name, given[name]) for name in given.keys() & {"timeout"}}
    settings |= {name: _spelled(name, given[name]) for name in given.keys() & {"injections"}}
    return settings | {"done": net(given["done"])}


def _spelled(name: str, value: object) -> str:
    return str(count(name, value)) if isinstance(value, numbers.Real) else word(name, value)


def ties(given: Any) -> list[str]:
    """Each as the command spells it. A number above 1 is for a bus, and no string of binary digits."""
    if isinstance(given, Mapping):
        spelled = {name: value if isinstance(value, str) else _number(value) for name, value in given.items()}
        return [f"{net(name)}={value}" for name, value in spelled.items()]
    return [] if given is None else [word("tie", item) for item in several(given)]


def _number(value: Any) -> str:
    return str(int(value)) if value in (0, 1) else hex(count("tie", value))


def _resets(given: Any) -> list[str]:
    if isinstance(given, Mapping):
        return sorted(f"{net(name)}={int(flag('reset', value))}" for name, value in given.items())
    return sorted(word("reset", item) for item in several(given))
