"""Soft errors in time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import _files, _glitches, _inputs, _native
from ._execution import runner
from ._files import FilePath
from ._glitches import Libraries, Pulses, Time
from ._inputs import Tabular
from ._netlist import NetlistLike
from ._table import Table, from_native
from ._workload import Workload, question

if TYPE_CHECKING:
    from typing_extensions import Unpack


@_files.run
def ser(
    netlist: NetlistLike,
    period: Time,
    pulse: Pulses,
    *,
    window: Time | None = None,
    sdf: FilePath | None = None,
    corner: str | None = None,
    delays: Tabular | None = None,
    liberty: Libraries = None,
    rates: Tabular | None = None,
    method: str | None = None,
    sites: str | Iterable[str] | None = None,
    vectors: float | None = None,
    tolerance: float | None = None,
    confidence: float | None = None,
    budget: float | None = None,
    cycles: int | None = None,
    warm_up: int | None = None,
    starts: int | None = None,
    group_by: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
    **workload: Unpack[Workload],
) -> Table:
    """For each gate, the probability that a glitch there is latched, and its soft-error rate.

    A time is a number of picoseconds, or a text with a unit such as "1.2ns".

    Args:
        period: The time between two clock edges.
        pulse: The width of a glitch, or a mixture such as {"50ps": 0.7, "200ps": 0.3}.
        window: The setup plus hold time. By default that of the SDF or the library, else 0.
        sdf: An SDF file with the delays of gates and wires.
        corner: Which of its values count: "min", "typ" as by default, or "max".
        delays: Times by the name of a gate, of a type such as "NAND", or "*"; or a table or CSV file of `gate,delay`.
        liberty: Files with tables of delays, which count unless there is an SDF file. By default those that the
            netlist was read with.
        rates: How often sites are struck, in FIT, given as for `harden`.
        sites: By default the gates, and with `cycles` the flip-flops too.
        cycles: Follows what flip-flops latch, and counts it if an output is wrong within so many cycles.

    The other arguments are those of `predict`.

    Returns:
        The columns `gate, epp, latched, lower, upper, method, rate, ser`, where the ends and the method are those of
        `latched`, and `epp_lower, epp_upper, epp_method`. `attrs` has the whole `ser`, the `vectors`,
        and in picoseconds the `critical_path` and the `window`.
    """
    netlist, libraries = _glitches.with_libraries(netlist, liberty)
    arguments = dict(locals())
    settings = question("ser", netlist, arguments) | _glitches.settings_of(netlist, libraries, arguments)
    settings["rates"] = _inputs.site_values("rates", netlist, rates, "rate")
    return from_native([_native.ser(netlist._native, settings, runner(threads))])
