"""What is shown as more than one table: why a site is exposed, and the web page."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import _files, _glitches, _native, _page
from ._analysis import weighing
from ._arguments import count, net
from ._errors import OptionError, warn
from ._execution import runner
from ._files import FilePath
from ._glitches import Libraries, Pulses, Time
from ._inputs import Tabular
from ._netlist import NetlistLike, as_netlist
from ._table import Table, from_native
from ._workload import Workload, question

if TYPE_CHECKING:
    from typing_extensions import Unpack


@_files.run
def explain(
    netlist: NetlistLike,
    site: str,
    *,
    at: int | str | None = None,
    write: FilePath | None = None,
    done: str | None = None,
    result: str | Iterable[str] | None = None,
    timeout: int | None = None,
    alarm: str | Iterable[str] | None = None,
    method: str | None = None,
    fault_model: str | None = None,
    signals: str | None = None,
    vectors: float | None = None,
    tolerance: float | None = None,
    confidence: float | None = None,
    budget: float | None = None,
    cycles: int | None = None,
    warm_up: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    **workload: Unpack[Workload],
) -> Table:
    """Why one site is as exposed as it is, or with `cycles`, when one fault reaches each flip-flop and output.

    Args:
        site: The gate, input, flip-flop or pin that fails. With `cycles` or `done`, also a bit of a memory.
        at: With `cycles` or `done`, the cycle or time at which the fault starts; by default, after the warm-up.
        write: A file to write: the site's cone for Graphviz or, with `cycles`, both runs as VCD. With `done` it is a
            Verilog module that applies the fault in your own simulator, unless its name ends in ".vcd".
        done: Follows the fault to the end of a program. This and `result`, `timeout` and `alarm` are those of
            `campaign`.
        fault_model: By default "stuck", and with `cycles` or `done` "flip".

    The other arguments are those of `predict`.

    Returns:
        The columns `section, name, key, value`, where `value` is text, and `number`, which has it if it is a number.
        With `done`, `attrs` has the `outcome`, `first_read`, `first_error` and `last_cycle`.
    """
    netlist = as_netlist(netlist)
    settings = question("explain", netlist, locals()) | {"write": write}
    settings["at"] = at if at is None or isinstance(at, str) else str(count("at", at))
    settings["is_waveform"] = write is not None and os.fspath(write).lower().endswith(".vcd")
    wrong = (".vcd",) if cycles is None and done is None else (".dot", ".gv")
    if write is not None and os.fspath(write).lower().endswith(wrong):
        raise OptionError("with cycles= the file is a waveform in VCD, and without it a cone for Graphviz")
    _files.spare(write)
    table, contents = _native.explain(netlist._native, net(site), settings, runner(threads))
    if write is not None:
        _files.replace(write, contents)
    return from_native([table])


@_files.run
def report(
    netlist: NetlistLike,
    *,
    page: FilePath,
    rates: Tabular | None = None,
    costs: Tabular | None = None,
    done: str | None = None,
    result: str | Iterable[str] | None = None,
    timeout: int | None = None,
    alarm: str | Iterable[str] | None = None,
    injections: float | str | None = None,
    liberty: Libraries = None,
    period: Time | None = None,
    pulse: Pulses | None = None,
    window: Time | None = None,
    sdf: FilePath | None = None,
    corner: str | None = None,
    delays: Tabular | None = None,
    method: str | None = None,
    fault_model: str | None = None,
    sites: str | Iterable[str] | None = None,
    signals: str | None = None,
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
) -> None:
    """Writes one self-contained web page with a schematic, tables and plots.

    Args:
        page: The file to write.
        done: Judges sites by a program's outcomes, as `harden` does. The page is then that of a `campaign`.
        group_by: What the page groups the sites by at first.

    The other arguments are those of `harden`.
    """
    netlist, libraries = _glitches.with_libraries(netlist, liberty)
    settings = weighing("report", netlist, libraries, dict(locals()))
    settings["call"] = _page.call(locals(), settings)
    _files.spare(page)
    html, warnings = _native.report(netlist._native, settings, runner(threads))
    warn(warnings)
    _files.replace(page, html)
