"""Files, arrays and data frames to the plain data that the engine takes.

Tables other than bit matrices go through the readers of CSV, so that they are checked as files are.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from . import _files, _native
from ._arguments import net, number
from ._errors import InputError, warn
from ._files import File, FilePath
from ._netlist import Netlist
from ._table import Columns, for_native

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


class HasItems(Protocol):
    """A dictionary, a `Table`, or a DataFrame or Series of pandas."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


Tabular: TypeAlias = FilePath | HasItems
Matrix: TypeAlias = "Tabular | ArrayLike"
Values: TypeAlias = list[tuple[str, float]]
Bits: TypeAlias = tuple[list[str], int, bytes]
"""The names of columns, their length, and each column as little-endian words."""


_BITS = {"0": 0, "0.0": 0, "False": 0, "1": 1, "1.0": 1, "True": 1}


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def as_array(values: Any) -> NDArray[Any]:
    """A masked cell becomes None."""
    import numpy

    if numpy.ma.is_masked(values):
        return numpy.where(values.mask, numpy.array(None), values.data)
    return numpy.asarray(values)


def check_aligned(what: str, columns: Iterable[Any]) -> None:
    """Rows go by position, so objects of pandas must agree on their order."""
    indexes = [values.index for values in columns if hasattr(values, "iloc")]
    if any(not index.equals(indexes[0]) for index in indexes[1:]):
        raise InputError(f"the indexes of {what} differ; align them, or pass arrays")


def columns_of(what: str, table: Any) -> Columns:
    if not hasattr(table, "items"):
        raise TypeError(f"{what} must be a path, a DataFrame, a Table or a dictionary, not {type(table).__name__}")
    if isinstance(table, Mapping):
        check_aligned(f"the columns of {what}", table.values())
    columns = [(net(name), as_array(values)) for name, values in table.items()]
    if not columns or any(values.ndim != 1 or len(values) != len(columns[0][1]) for _, values in columns):
        raise InputError(f"{what} must have columns, all of one length")
    return columns


def as_file(what: str, table: Any) -> File:
    """A file, or a table as the CSV file `<what>`, whose line 2 is the first row."""
    if is_path(table):
        return _files.load(table)
    if (
        getattr(table, "ndim", None) == 2
        and hasattr(table, "iloc")
        and all(table.index.names)
        and not set(table.index.names) & set(table.columns)
    ):
        table = table.reset_index()
    return columns_as_file(what, columns_of(what, table))


def columns_as_file(what: str, columns: Columns) -> File:
    return f"<{what}>", _native.as_csv(for_native(columns))


def matrix_columns(what: str, matrix: Any) -> list[NDArray[Any]]:
    try:
        array = as_array(matrix)
    except ValueError as ragged:
        raise InputError(f"the rows of {what} differ in length") from ragged
    if array.ndim != 2:
        raise InputError(f"{what} must be a matrix with a row per test, not of shape {array.shape}")
    return list(array.T)


def packed(what: str, columns: Columns) -> Bits:
    import numpy

    length, words = len(columns[0][1]) if columns else 0, []
    for name, column in columns:
        values = column.copy()
        if values.dtype.kind not in "biuf":
            values = numpy.array([_BITS.get(str(value), 2) for value in values.tolist()])
        ones = values == 1
        for row in numpy.flatnonzero(~ones & (values != 0))[:1]:
            found = column[row : row + 1].tolist()[0]
            raise InputError(f"{what}: expected 0 or 1 at index {row} of column `{name}`, found {found!r}")
        words.append(numpy.packbits(ones, bitorder="little").tobytes().ljust(-(-length // 64) * 8, b"\0"))
    return [name for name, _ in columns], length, b"".join(words)


def with_ports_restored(netlist: Netlist, columns: Columns) -> Columns:
    """A net that is both input and output has two columns, and pandas reads the second as `name.1`."""
    inputs, outputs = map(set, scan_ports(netlist))
    renamed = {f"{name}.1": name for name in inputs & outputs if f"{name}.1" not in inputs | outputs}
    return [(renamed.get(name, name), values) for name, values in columns]


def scan_ports(netlist: Netlist) -> tuple[list[str], list[str]]:
    """The inputs and outputs, with flip-flops cut."""
    states = netlist.flip_flops
    return netlist.inputs + states, netlist.outputs + [f"{state}/D" for state in states]


def _without_outputs(netlist: Netlist, columns: Columns) -> Columns:
    """So that a log serves as patterns. Of a net that is both, the first column is the input."""
    awaited, outputs = map(set, scan_ports(netlist))
    kept = []
    for name, values in with_ports_restored(netlist, columns):
        if name in awaited or name not in outputs:
            kept.append((name, values))
        awaited.discard(name)
    return kept


def patterns(netlist: Netlist, given: Any) -> Bits | None:
    if given is None:
        return None
    if hasattr(given, "items"):
        return packed("patterns", _without_outputs(netlist, columns_of("patterns", given)))
    columns, inputs, states = matrix_columns("patterns", given), netlist.inputs, netlist.flip_flops
    if len(columns) not in (len(inputs), len(inputs + states)):
        further = f", and then perhaps for its {len(states)} flip-flops" if states else ""
        raise InputError(f"patterns has {len(columns)} columns for the {len(inputs)} inputs of {netlist.name}{further}")
    return packed("patterns", list(zip(inputs + states, columns, strict=False)))


def is_by_name(given: object) -> bool:
    """Whether it maps names to single numbers, as a Series does too."""
    if isinstance(given, Mapping):
        return not any(isinstance(value, Iterable) and not isinstance(value, str) for value in given.values())
    return hasattr(given, "items") and getattr(given, "ndim", None) == 1


def by_name(what: str, given: Any) -> list[tuple[str, float]]:
    return sorted((net(name), number(f"{what}[{name!r}]", value)) for name, value in given.items())


def input_probs(netlist: Netlist, given: Tabular | None, scope: str | None = None) -> list[tuple[str, float]]:
    if given is None or is_by_name(given):
        return by_name("input_probs", {} if given is None else given)
    return _native.read_input_probs(netlist._native, as_file("input_probs", given), scope)


def site_table(what: str, netlist: Netlist, given: Tabular | None, quantity: str) -> tuple[Values, Values]:
    """The values by name, and those of the cells that the netlist lacks."""
    if given is None or is_by_name(given):
        values = [] if given is None else by_name(what, given)
        if given is not None and not values:
            raise InputError(f"{what} is empty")
        return [] if quantity == "cost if given" else values, []
    values, absent, warnings = _native.read_site_values(netlist._native, as_file(what, given), quantity)
    warn(warnings)
    return values, absent


def site_values(what: str, netlist: Netlist, given: Tabular | None, quantity: str) -> Values:
    return site_table(what, netlist, given, quantity)[0]


def own_model(name: str, netlist: Netlist, given: Any) -> File:
    """A user's predictions as a table. Arrays go by the gates, and by the outputs with the flip-flops cut."""
    import numpy

    if (fault_model := getattr(given, "attrs", {}).get("fault_model", "stuck")) != "stuck":
        raise InputError(f"the model {name} is of the fault model {fault_model}, and models are judged by stuck gates")
    if is_by_name(given):
        values = by_name(name, given)
        given = {"gate": [gate for gate, _ in values], "epp": [epp for _, epp in values]}
    elif not is_path(given) and not hasattr(given, "items"):
        epps, gates, outputs = as_array(given), netlist.gates, scan_ports(netlist)[1]
        if epps.shape not in [(len(gates),), (len(gates), len(outputs))]:
            wanted = (
                f"({len(gates)},) for the gates of {netlist.name}, or ({len(gates)}, {len(outputs)}) with its outputs"
            )
            raise InputError(f"the model {name} has the shape {epps.shape}, and must have {wanted}")
        outputs = outputs if epps.ndim == 2 else ["*"]
        given = {"gate": numpy.repeat(gates, len(outputs)), "output": outputs * len(gates), "epp": epps.ravel()}
    return as_file(name, given)
