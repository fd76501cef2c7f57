"""The result of every analysis."""

from __future__ import annotations

import html
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias, overload

from . import _files, _native
from ._errors import InputError, warn

if TYPE_CHECKING:
    import pandas
    from numpy.typing import NDArray

Columns: TypeAlias = "list[tuple[str, NDArray[Any]]]"
NativeTable: TypeAlias = "tuple[Columns, int, str, list[str]]"

_ROWS_SHOWN = 20
_PICKLE_VERSION = 1


class Table:
    """Named columns of equal length, as NumPy arrays.

    `table["epp"]` and `table.epp` give a column, `len(table)` the number of rows, and `dict(table)` all columns.
    Texts are arrays of `str`, and a missing number is NaN. The arrays are read-only.

    Attributes:
        attrs: What holds for the result as a whole, such as the number of vectors.
    """

    __module__ = "errprop"
    __slots__ = ("_columns", "_csv_width", "_read_from", "attrs")

    def __init__(self, columns: Columns, csv_width: int, attrs: dict[str, Any]) -> None:
        """Not public: tables come from the analyses."""
        self._columns = columns
        self._csv_width = csv_width
        self._read_from = _files.inputs()
        self.attrs = attrs
        for _, values in columns:
            values.flags.writeable = False

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return [name for name, _ in self._columns]

    def keys(self) -> list[str]:
        """The names of the columns."""
        return self.columns

    def items(self) -> Columns:
        """Each column with its name. In a log, a net that is both an input and an output has two."""
        return list(self._columns)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __iter__(self) -> NoReturn:
        # pandas.DataFrame(table) would otherwise make a frame of the columns' names.
        raise TypeError("a Table is not iterable: use its columns, items() or to_pandas()")

    def __len__(self) -> int:
        return len(self._columns[0][1]) if self._columns else 0

    def __getitem__(self, name: str) -> NDArray[Any]:
        for known, values in self._columns:
            if isinstance(name, str) and known == name:
                return values
        raise KeyError(f"no column {name!r} among {self.columns}; to pick rows, use to_pandas()")

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name.startswith("_") or name not in self.columns:
            raise AttributeError(f"the table has no attribute or column {name!r}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *filter(str.isidentifier, self.columns)]

    def to_pandas(self) -> pandas.DataFrame:
        """A copy as a DataFrame, with the same `attrs`."""
        try:
            import pandas
        except ImportError as missing:
            raise ImportError("to_pandas needs pandas: pip install 'errprop[pandas]'") from missing
        frame = pandas.DataFrame({at: values for at, (_, values) in enumerate(self._columns)})
        frame.columns = pandas.Index(self.columns)
        frame.attrs.update(self.attrs)
        return frame

    @overload
    def to_csv(self) -> str: ...
    @overload
    def to_csv(self, path: _files.FilePath) -> None: ...
    def to_csv(self, path: _files.FilePath | None = None) -> str | None:
        """Returns the bytes that the command prints with `--format csv`, as text, or writes them to a file."""
        contents = _native.as_csv(for_native(self._columns[: self._csv_width]))
        if path is None:
            return contents.decode()
        _files.replace(path, contents, self._read_from)
        return None

    def _head(self) -> list[tuple[str, Any]]:
        return for_native([(name, values[:_ROWS_SHOWN]) for name, values in self._columns])

    def _footer(self) -> str:
        shown = f"first {_ROWS_SHOWN} of " if len(self) > _ROWS_SHOWN else ""
        rows = f"{shown}{len(self):,} row{'' if len(self) == 1 else 's'}"
        return ", ".join([rows, *(f"{name}={value!r}" for name, value in self.attrs.items() if value != [])])

    def __repr__(self) -> str:
        return f"{_native.as_text(self._head())}[{self._footer()}]"

    def _repr_html_(self) -> str:
        def row(tag: str, cells: list[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(row("td", cells) for cells in _native.rounded(self._head()))
        # The classes keep a notebook from reading a `$` in a name as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore"><table class="dataframe">'
            f"<thead>{row('th', self.columns)}</thead><tbody>{body}</tbody></table>"
            f"<p>{html.escape(self._footer())}</p></div>"
        )

    def __getstate__(self) -> tuple[Any, ...]:
        return _PICKLE_VERSION, self._columns, self._csv_width, self.attrs

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _PICKLE_VERSION:
            raise InputError(f"this was stored in format {state[0]}, which needs a newer errprop")
        Table.__init__(self, *state[1:])


def from_native(parts: Sequence[NativeTable], attrs: dict[str, Any] | None = None) -> Table:
    """The rows of one or more results of one kind. Their warnings are issued."""
    import numpy

    warn(warning for *_, warnings in parts for warning in warnings)
    columns, width, *_ = parts[0]
    if len(parts) > 1:
        columns = [
            (name, numpy.concatenate([part[0][at][1] for part in parts])) for at, (name, _) in enumerate(columns)
        ]
    merged, *others = (json.loads(part[2]) for part in parts)
    for key in merged.keys() & {"assumptions", "warnings"}:
        merged[key] = list(dict.fromkeys(text for facts in (merged, *others) for text in facts.get(key, [])))
    return Table(columns, width, merged | (attrs or {}))


def for_native(columns: Columns) -> list[tuple[str, Any]]:
    """The columns in the few types that the native writers take."""
    import numpy

    def converted(values: NDArray[Any]) -> Any:
        kind = values.dtype.kind
        if kind == "b" or values.dtype == numpy.uint8:
            return numpy.ascontiguousarray(values, numpy.uint8)
        if kind in "iu" and values.min(initial=0) >= 0:
            return numpy.ascontiguousarray(values, numpy.uint64)
        if kind == "f":
            return numpy.ascontiguousarray(values, numpy.float64)
        return ["" if _is_missing(value) else str(value) for value in values.tolist()]

    return [(name, converted(values)) for name, values in columns]


def _is_missing(value: object) -> bool:
    """None, NaN or pandas.NA."""
    return value is None or (value == value) is not True
