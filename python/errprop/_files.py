"""Reading and writing whole files."""

import errno
import gzip
import os
import secrets
import shutil
from pathlib import Path
from typing import TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]
File: TypeAlias = tuple[str, bytes]
"""A name for messages, and the contents."""


def load(path: FilePath) -> File:
    return os.fsencode(path).decode(errors="replace"), Path(path).read_bytes()


def as_bytes(text: str | bytes) -> bytes:
    if not isinstance(text, str | bytes):
        raise TypeError(f"expected the contents of a file as str or bytes, not {type(text).__name__}")
    return text.encode() if isinstance(text, str) else text


def replace(path: FilePath, contents: bytes) -> None:
    """Writes a file, which changes only once it is whole and on the disk."""
    if Path(path).suffix.lower() == ".gz":
        contents = gzip.compress(contents, mtime=0)
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(contents)
        return
    target = Path(path).resolve()
    target.parent.stat()
    if target.exists() and not target.stat().st_mode & 0o222:
        raise PermissionError(errno.EACCES, "the file is read-only", os.fspath(path))
    draft = target.with_name(f".errprop-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
