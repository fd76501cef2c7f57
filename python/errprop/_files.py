"""Reading and writing whole files, and which of them are the inputs of the run under way."""

import functools
import os
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import ParamSpec, TypeAlias, TypeVar

from . import _native

FilePath: TypeAlias = str | os.PathLike[str]
File: TypeAlias = tuple[str, bytes]
"""A name for messages, and the contents."""

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_OUTPUTS = ("write", "top_up", "page", "fmeda")
_MOST_PATHS = 256
_inputs: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)


def run(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Marks an analysis, so that neither it nor the table that it returns writes over what it has read."""

    @functools.wraps(function)
    def noting_inputs(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        token = _inputs.set([])
        try:
            for value in [*args, *(value for name, value in kwargs.items() if name not in _OUTPUTS)]:
                _note_argument(value)
            return function(*args, **kwargs)
        finally:
            _inputs.reset(token)

    return noting_inputs


def _note_argument(value: object) -> None:
    # Long lists are data, such as patterns. The files of a long list of netlists are noted as they are read.
    for one in value if isinstance(value, list | tuple) and len(value) <= _MOST_PATHS else [value]:
        if isinstance(one, str | os.PathLike):
            note([one] if os.path.isfile(one) else [])
        elif type(one).__module__.startswith("errprop"):
            note(getattr(one, "_read_from", ()))


def note(paths: Iterable[FilePath]) -> None:
    """Adds inputs to the run under way, if there is one."""
    if (known := _inputs.get()) is not None:
        known.extend(Path(path).absolute() for path in paths)


def inputs() -> tuple[Path, ...]:
    """Those of the run under way, so far."""
    return tuple(_inputs.get() or ())


def load(path: FilePath) -> File:
    name = os.fsencode(path).decode(errors="replace")
    _native.check_length(name, Path(path).stat().st_size)
    note([path])
    return name, Path(path).read_bytes()


def as_bytes(text: str | bytes) -> bytes:
    if not isinstance(text, str | bytes):
        raise TypeError(f"expected the contents of a file as str or bytes, not {type(text).__name__}")
    return text.encode() if isinstance(text, str) else text


def spare(path: FilePath | None, read_from: Iterable[Path] = ()) -> None:
    """Refuses an output that is an input of the run under way, or among `read_from`."""
    if path is not None:
        _native.spare([*inputs(), *read_from], path)


def replace(path: FilePath, contents: bytes, read_from: Iterable[Path] = ()) -> None:
    """Writes a file, which changes only once it is whole and on the disk, and is none that `spare` refuses."""
    spare(path, read_from)
    _native.replace(path, contents)
