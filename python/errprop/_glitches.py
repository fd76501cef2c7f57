"""The keywords that turn flips into glitches in time."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from . import _inputs, _native
from ._arguments import net, number, several
from ._errors import InputError
from ._files import FilePath
from ._inputs import Tabular
from ._netlist import Netlist, NetlistLike, as_netlist, read

Time: TypeAlias = float | str
"""Picoseconds, or a text with a unit such as "1.2ns"."""
Pulses: TypeAlias = Time | Mapping[Time, float]
Libraries: TypeAlias = FilePath | Iterable[FilePath] | None


def with_libraries(netlist: NetlistLike, liberty: Libraries) -> tuple[Netlist, list[FilePath]]:
    """The netlist, and the Liberty files: those given, else those that it was read with."""
    if liberty is None:
        netlist = as_netlist(netlist)
        return netlist, list(netlist._liberty)
    libraries = several(liberty)
    return read(netlist, liberty=libraries) if isinstance(netlist, str | os.PathLike) else as_netlist(
        netlist
    ), libraries


def settings_of(netlist: Netlist, libraries: list[FilePath], given: dict[str, Any]) -> dict[str, Any]:
    """`given` has the arguments of the call."""
    if given["period"] is None:
        return {"liberty": libraries}
    for path in [*libraries, *([] if given["sdf"] is None else [given["sdf"]])]:
        # So that a missing file raises what `open` does.
        os.stat(path)
    pulse = given["pulse"]
    if isinstance(pulse, Mapping):
        pulse = ",".join(f"{_spelled('pulse', width)}:{number('a share', share)}" for width, share in pulse.items())
    return {
        "period": _spelled("period", given["period"]),
        "pulse": _spelled("pulse", pulse),
        "window": None if given["window"] is None else _spelled("window", given["window"]),
        "sdf": given["sdf"],
        "delays": _delays(netlist, given["delays"]),
        "liberty": libraries,
    }


def _spelled(name: str, time: object) -> str:
    return time if isinstance(time, str) else repr(number(name, time))


def _delays(netlist: Netlist, given: Tabular | None) -> list[tuple[str, float]]:
    if isinstance(given, Mapping) and not given:
        raise InputError("delays is empty")
    if isinstance(given, Mapping) and all(isinstance(delay, str | int | float) for delay in given.values()):
        return [(net(name), _native.picoseconds(_spelled("a delay", delay))) for name, delay in given.items()]
    return _inputs.site_values("delays", netlist, given, "delay")
