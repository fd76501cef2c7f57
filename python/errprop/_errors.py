"""Exceptions and warnings. Classes name the package as their module, since pickles and tracebacks show that."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class Error(Exception):
    """Whatever errprop refuses or cannot do.

    Attributes:
        message: The cause, without its place.
        file, line, column: The place at fault, or None if it is in no file. Both numbers start at 1.
    """

    __module__ = "errprop"
    file: str | None = None
    line: int | None = None
    column: int | None = None

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message


class InputError(Error, ValueError):
    """A file, an array or a name is not valid."""

    __module__ = "errprop"


class OptionError(Error, ValueError):
    """A setting is out of range, or does not go with another."""

    __module__ = "errprop"


class LimitError(Error):
    """A budget or a stated limit was reached."""

    __module__ = "errprop"


class CheckpointError(Error):
    """A checkpoint folder belongs to another campaign, or to a later errprop."""

    __module__ = "errprop"


class ErrpropWarning(UserWarning):
    """Something was accepted or cut short that the user should know of."""

    __module__ = "errprop"


def from_native(kind: str, message: str, text: str, place: tuple[str, int, int] | None) -> Exception:
    """The exception for an error of the engine, whose `text` adds the place and the line to its `message`."""
    if kind == "io":
        return OSError(text)
    classes = {"input": InputError, "options": OptionError, "limit": LimitError, "checkpoint": CheckpointError}
    error = classes[kind](text)
    error.message = message
    if place:
        error.file, error.line, error.column = place
    return error


def warn(messages: Iterable[str]) -> None:
    """Issues warnings at the line that called into the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, ErrpropWarning, stacklevel=level)
