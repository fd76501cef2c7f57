"""Checks the types of settings, and gives each value the one spelling that the library takes."""

import numbers
from collections.abc import Iterable
from typing import Any

from ._errors import OptionError

_LARGEST = {"cycles": 2**32 - 1, "warm_up": 2**32 - 1, "suggest": 2**32 - 1, "threads": 1024}
_AT_LEAST_ONE = ("starts", "vectors", "threads", "shard_vectors", "shard_faults", "suggest")


def count(name: str, value: object) -> int:
    """Takes `1e9` too."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    least, most = int(name in _AT_LEAST_ONE), _LARGEST.get(name, 2**64 - 1)
    whole = int(value) if isinstance(value, numbers.Integral) else float(value)
    if not least <= whole <= most or whole % 1:
        raise OptionError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(whole)


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def word(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {value!r}")
    return str(value)


def flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def net(value: object) -> str:
    """A name. Many benchmarks number their nets, and pandas reads such names as integers."""
    is_number = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return str(value) if is_number else word("a net's name", value)


def several(value: object) -> list[Any]:
    """One item, or a collection of them, as a list."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


_CHECKS = {
    count: "starts vectors budget seed cycles warm_up sets within burst upsets"
    " max_faults max_candidates suggest order max_order likeliest",
    number: "tolerance confidence target max_cost prior cutoff gap",
    word: "group_by method fault_model signals error reference corner alarm_output decomposition interpolation",
    flag: "per_output signal_probability collapse with_random pass_fail inputs prime_implicants count prove",
}
_CHECK_OF = {name: check for check, names in _CHECKS.items() for name in names.split()}


def plain(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a call's arguments that are one number, word or flag."""
    return checked(**{name: value for name, value in arguments.items() if name in _CHECK_OF})


def checked(**settings: object) -> dict[str, Any]:
    """Settings that must have a value."""
    return {name: _CHECK_OF[name](name, value) for name, value in settings.items()}


def optional(**settings: object) -> dict[str, Any]:
    """Settings that may be None."""
    return {name: None if value is None else _CHECK_OF[name](name, value) for name, value in settings.items()}
