"""How a web page spells the call that made it, and the calls that replay its faults."""

from __future__ import annotations

import json
import numbers
import os
from collections.abc import Mapping
from typing import Any

from . import _files

# Longer lists are data, such as patterns.
_MOST_ITEMS = 64
_UNSPELLED = {"netlist", "workload", "settings", "libraries", "threads", "client"}


def call(arguments: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any] | None:
    """What a page is told of a call whose `locals()` are `arguments`, if the call asks for one.

    Each keyword comes with its value if that is plain, and else with None: the page then shows it as a variable.
    """
    if arguments["page"] is None:
        return None
    own = {name: value for name, value in arguments.items() if value is not False and name not in _UNSPELLED}
    keywords = [(name, _plain(value)) for name, value in (own | arguments["workload"]).items() if value is not None]
    texts = [text for _, plain in keywords for text in (plain if isinstance(plain, list) else [plain])]
    files = [
        *_files.inputs(),
        arguments["page"],
        *(text for text in texts if isinstance(text, str) and os.path.exists(text)),
    ]
    patterns, names = arguments["workload"].get("patterns"), [name for name, _ in settings.get("tests", [])]
    keys = map(repr, patterns) if names and isinstance(patterns, Mapping) else range(len(names))
    return {"keywords": json.dumps(keywords), "files": files, "tests": [f"patterns[{key}]" for key in keys]}


def _plain(value: object) -> object:
    if isinstance(value, str | os.PathLike):
        return os.fsencode(value).decode(errors="replace")
    if isinstance(value, bool):
        return value
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, list | tuple) and len(value) <= _MOST_ITEMS:
        return [_plain(item) for item in value] if all(isinstance(item, str | os.PathLike) for item in value) else None
    return None
