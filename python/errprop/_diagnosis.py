"""Test logs, and the gates that may have caused their failures."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _files, _inputs, _native
from ._arguments import checked, count, net, number, optional, several, word
from ._errors import InputError, OptionError
from ._execution import runner
from ._files import File, FilePath
from ._inputs import Bits, Matrix, Tabular
from ._netlist import Netlist, NetlistLike, as_netlist
from ._table import Table, from_native
from ._workload import Workload, settings_of

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

_FNR_COLUMNS = ("gate", "output", "epp", "fnr", "lower", "upper", "method")


@_files.run
def inject(
    netlist: NetlistLike,
    faults: Mapping[Any, object] | None = None,
    *,
    vectors: float | None = None,
    cycles: int | None = None,
    noise: float | None = None,
    pass_fail: bool = False,
    inputs: bool = True,
    seed: int | None = None,
    threads: int | None = None,
    **workload: Unpack[Workload],
) -> Table:
    """The test log of a circuit with known faults. Without any, it is that of the good circuit.

    Args:
        faults: What each broken site puts out: 0, 1, "flip", "stuck", or "flip@0.1" for one test in ten.
            A site may be a pin, "a->g". A gate may be "as:NOR", and a net "bridge-and:b", "bridge-or:b" or
            "bridge-from:b".
        vectors: The number of random tests, by default 256.
        cycles: Lets flip-flops keep state, and logs so many cycles. Faults begin at `start`, and "flip" is one upset.
        **workload: `patterns` for your own tests, and the other keywords of `Workload`.
        noise: The probability that a logged output is wrong by itself.
        pass_fail: Records "pass" or "fail" for each output, instead of its value.
        inputs: Whether to record the inputs. Only a pass/fail log can do without.

    Returns:
        A row per test, and a column per input and output.
    """
    netlist = as_netlist(netlist)
    if not isinstance(faults, Mapping | None):
        raise TypeError(f"faults must be a dictionary such as {{'g1': 0, 'g2': 'flip'}}, not {faults!r}")
    settings = checked(pass_fail=pass_fail, inputs=inputs) | optional(vectors=vectors, seed=seed)
    settings["noise"] = None if noise is None else number("noise", noise)
    kinds = (faults or {}).items()
    settings["faults"] = [(net(site), str(int(kind) if kind in (0, 1) else kind)) for site, kind in kinds]
    settings |= optional(cycles=cycles) | settings_of(netlist, workload, is_trace=cycles is not None)
    return from_native([_native.inject(netlist._native, settings, runner(threads))])


@_files.run
def diagnose(
    netlist: NetlistLike,
    log: Matrix,
    *,
    patterns: Matrix | None = None,
    clock: str | None = None,
    first_pattern: int | None = None,
    last_pattern: int | None = None,
    die: str | int | None = None,
    method: str | None = None,
    fault_model: str | None = None,
    fnr: Tabular | Sequence[_inputs.HasItems] | None = None,
    vectors: float | None = None,
    prior: float | None = None,
    max_faults: int | None = None,
    max_candidates: float | None = None,
    budget: float | None = None,
    suggest: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Table:
    """Ranks the sets of gates that may have caused the failures in a log.

    A keyword that is left out or None has the default of `errprop diagnose`.

    Args:
        log: A file, or a DataFrame, `Table` or dictionary with a column per input and output. Outputs hold 0 and 1,
            or "pass" and "fail"; NaN, None and "x" mean "not observed". A matrix has the columns that `inject` gives.
            With `patterns` it may be a fail list, `pattern, output`, or go/no-go, `pattern, result`.
        patterns, clock: The tests' inputs, apart from the log: as for `predict`, or STIL. An input may be "x".
        first_pattern: The number by which the log names the first pattern. By default patterns go by the numbers
            in their file, or else count from 0, and a log that fits another count far better is an error.
        last_pattern: The number of the last pattern that the tester ran.
        die: Which die to diagnose, if the log lists several.
        method: "simulation" (the default with inputs), "consistency" (for a .scn file), "bayes" (without inputs),
            "ochiai" or "tarantula".
        fault_model: The only way in which gates fail. By default "stuck" for "bayes", and else any.
        fnr: For "bayes": "auto", "monte-carlo", an analytic model, "estimate", or a result or CSV of `predict`.
            A list holds results for one fault model each.
        vectors: The random vectors on which FNRs are sampled.
        prior: The probability that a gate is broken, before any test.
        max_faults: The most gates in a candidate; by default 8 for "simulation", 3 for "bayes", and else any number.
        max_candidates: The most candidates to list.
        budget: The work that each stage may do, in nodes visited.
        suggest: Instead of the ranking, returns up to so many tests that tell the leading candidates apart.

    Returns:
        The columns `rank, candidate, score, mode`, best first. A candidate's gates have spaces between them.
        `attrs` has the `method`, the numbers of `tests` and `failures`, and whether the list is `complete`.
        For "simulation" it has `unexplained_bits`; unless that is 0, no modelled defect fits, and a warning says so.
    """
    netlist = as_netlist(netlist)
    settings = _settings(fnr, method=method, prior=prior, max_faults=max_faults, max_candidates=max_candidates)
    settings |= optional(budget=budget, seed=seed, vectors=vectors, fault_model=fault_model, suggest=suggest)
    if clock is not None and not _inputs.is_path(patterns):
        raise OptionError("clock is for patterns in a waveform")
    logged = {
        "log": _log_file(netlist, log),
        "patterns": None if patterns is None else _patterns_file(netlist, patterns),
        "clock": None if clock is None else word("clock", clock),
        "first_pattern": None if first_pattern is None else count("first_pattern", first_pattern),
        "die": None if die is None else str(die),
        "last_pattern": None if last_pattern is None else count("last_pattern", last_pattern),
    }
    return from_native([_native.diagnose(netlist._native, logged, settings, runner(threads))])


@_files.run
def diagnose_spectrum(
    spectrum: Matrix,
    failed: ArrayLike | None = None,
    *,
    names: FilePath | Iterable[str] | None = None,
    method: str | None = None,
    fnr: Tabular | None = None,
    prior: float | None = None,
    max_faults: int | None = None,
    max_candidates: float | None = None,
    budget: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Table:
    """As `diagnose`, for components of which only a spectrum is known.

    Args:
        spectrum: A matrix or DataFrame with a row per test, and a 1 for each component that the test ran through;
            or a file in GZoltar's format, which holds the verdicts too.
        failed: For each test, whether it failed: 0 or 1, or "pass" or "fail".
        names: The components' names; for a file, the file that lists them. By default they are numbered from 1.
        method: "bayes", "ochiai" or "tarantula".
    """
    settings = _settings(fnr, method=method, prior=prior, max_faults=max_faults, max_candidates=max_candidates)
    settings |= optional(budget=budget, seed=seed, vectors=None, fault_model=None, suggest=None)
    source: Bits | tuple[File, File | None]
    if not isinstance(spectrum, str | os.PathLike):
        source = _spectrum_bits(spectrum, failed, names)
    elif failed is not None:
        raise OptionError("a spectrum's file holds its verdicts, so leave out failed")
    elif names is None or isinstance(names, str | os.PathLike):
        source = _files.load(spectrum), None if names is None else _files.load(names)
    else:
        raise OptionError("with a spectrum's file, names must be a file too")
    return from_native([_native.diagnose_spectrum(source, settings, runner(threads))])


def _log_file(netlist: Netlist, log: Any) -> File:
    if _inputs.is_path(log):
        return _files.load(log)
    if hasattr(log, "items"):
        return _inputs.columns_as_file("log", _inputs.with_ports_restored(netlist, _inputs.columns_of("log", log)))
    inputs, outputs = _inputs.scan_ports(netlist)
    names, columns = inputs + outputs, _inputs.matrix_columns("log", log)
    if len(columns) != len(names):
        raise InputError(f"log has {len(columns)} columns for the {len(names)} inputs and outputs of {netlist.name}")
    return _inputs.columns_as_file("log", list(zip(names, columns, strict=True)))


def _patterns_file(netlist: Netlist, patterns: Any) -> File:
    if _inputs.is_path(patterns):
        return _files.load(patterns)
    if hasattr(patterns, "items"):
        columns = _inputs.with_ports_restored(netlist, _inputs.columns_of("patterns", patterns))
        return _inputs.columns_as_file("patterns", columns)
    names, arrays = _inputs.scan_ports(netlist)[0], _inputs.matrix_columns("patterns", patterns)
    if len(arrays) != len(names):
        raise InputError(f"patterns has {len(arrays)} columns for the {len(names)} inputs of {netlist.name}")
    return _inputs.columns_as_file("patterns", list(zip(names, arrays, strict=True)))


def _fnr_source(fnr: Any) -> str | File:
    if isinstance(fnr, str) and not {".", "/", os.sep} & set(fnr):
        return fnr
    if _inputs.is_by_name(fnr):
        rates = _inputs.by_name("fnr", fnr)
        fnr = {"gate": [name for name, _ in rates], "fnr": [rate for _, rate in rates]}
    elif isinstance(fnr, list | tuple):
        if not all("fault_model" in getattr(table, "attrs", ()) for table in fnr):
            raise TypeError("a list as fnr must hold results of predict, one for each fault model")
        models = [table.attrs["fault_model"] for table in fnr for _ in range(len(table))]
        names = [name for name in _FNR_COLUMNS if all(name in dict(table.items()) for table in fnr)]
        fnr = {name: [cell for table in fnr for cell in table[name]] for name in names}
        fnr["fault_model"] = models
    return _inputs.as_file("fnr", fnr)


def _spectrum_bits(spectrum: Any, failed: ArrayLike | None, names: FilePath | Iterable[str] | None) -> Bits:
    import numpy

    if hasattr(spectrum, "items"):
        columns = _inputs.columns_of("spectrum", spectrum)
    else:
        columns = [(str(at), column) for at, column in enumerate(_inputs.matrix_columns("spectrum", spectrum), 1)]
    if names is not None:
        given = [net(name) for name in several(names)]
        if len(given) != len(columns):
            raise InputError(f"there are {len(given)} names for the {len(columns)} components of the spectrum")
        columns = [(name, column) for name, (_, column) in zip(given, columns, strict=True)]
    if not columns or len(dict(columns)) < len(columns):
        raise InputError("a spectrum needs components, each with a name of its own")
    _inputs.check_aligned(
        "spectrum and failed", [spectrum, failed, *(spectrum.values() if isinstance(spectrum, Mapping) else ())]
    )
    verdicts, tests = _inputs.as_array(failed), len(columns[0][1])
    if verdicts.shape != (tests,):
        raise InputError(f"failed must tell for each of the spectrum's {tests} tests whether it failed")
    if verdicts.dtype.kind in "OU":
        verdicts = numpy.array([{"pass": 0, "fail": 1}.get(str(verdict), verdict) for verdict in verdicts], object)
    return _inputs.packed("spectrum", [*columns, ("failed", verdicts)])


def _settings(fnr: object, **settings: object) -> dict[str, Any]:
    return optional(**settings) | {"fnr": None if fnr is None else _fnr_source(fnr)}
