"""A folder of finished shards. It is a stored format, which docs/clusters.md lays down."""

import hashlib
import json
from collections import defaultdict
from pathlib import Path
from typing import Any

from . import _files
from ._errors import CheckpointError

_FORMAT = "errprop checkpoint"


def digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()


def _canonical(value: object) -> bytes:
    """Patterns stand as their digest."""
    return json.dumps(value, sort_keys=True, default=digest).encode()


class Checkpoint:
    """Nothing is written before the first shard, so a call with a mistake in it does not claim the folder."""

    def __init__(
        self, folder: _files.FilePath, analysis: str, models: list[bytes], settings: dict[str, Any], version: int
    ) -> None:
        self._folder = Path(folder)
        self._manifest_path = self._folder / "campaign.json"
        wanted = {"format": _FORMAT, "version": version, "analysis": analysis, "models": models, "settings": settings}
        self._manifest = json.loads(_canonical(wanted))
        self._folder.mkdir(parents=True, exist_ok=True)
        if self._manifest_path.exists():
            self._check_manifest()
        self._campaign = digest(_canonical(self._manifest))
        self._finished: dict[str, dict[range, Path]] = defaultdict(dict)
        for path in self._folder.glob("*.shard"):
            if shard := self._read(path):
                header, _ = shard
                self._finished[header["job"]][range(header["start"], header["stop"])] = path

    def _refusal(self, cause: str) -> CheckpointError:
        return CheckpointError(f"the checkpoint {self._folder} {cause}")

    def _check_manifest(self) -> None:
        try:
            stored = json.loads(self._manifest_path.read_bytes())
            # Each analysis has its own version, so another's folder is refused for what it holds.
            is_alike = stored.get("analysis", self._manifest["analysis"]) == self._manifest["analysis"]
            if stored["format"] != _FORMAT or (is_alike and stored["version"] != self._manifest["version"]):
                raise self._refusal(f"has format version {stored['version']}, which needs a newer errprop")
            analysis, models, settings = stored["analysis"], stored["models"], dict(stored["settings"])
        except (ValueError, KeyError, TypeError, AttributeError) as cause:
            raise self._refusal(
                "has a campaign.json that is damaged or not errprop's; the shards serve without it"
            ) from cause
        wanted = self._manifest["settings"]
        if analysis != self._manifest["analysis"]:
            raise self._refusal(f"was made by {analysis}, not by {self._manifest['analysis']}; use another folder")
        if models != self._manifest["models"]:
            raise self._refusal("is of another netlist or tree; use another folder")
        changes = [
            name
            if len(repr((settings.get(name), wanted.get(name)))) > 80
            else f"{name}={settings.get(name)!r}, not {wanted.get(name)!r}"
            for name in sorted(settings.keys() | wanted.keys())
            if settings.get(name) != wanted.get(name)
        ]
        if changes:
            raise self._refusal(f"was made with other settings: {'; '.join(changes)}")

    def _read(self, path: Path) -> tuple[dict[str, Any], bytes] | None:
        """The header and the counts, or None if the shard is not whole."""
        checksum, _, rest = path.read_bytes().partition(b"\n")
        if checksum != digest(rest).encode():
            return None
        line, _, counts = rest.partition(b"\n")
        header = json.loads(line)
        if header["campaign"] != self._campaign:
            raise self._refusal(f"holds {path.name}, a shard of another netlist or other settings; remove that file")
        return header, counts

    def finished(self, job: str, vectors: range) -> list[range]:
        """Stored shards within those vectors that do not overlap, in order."""
        chosen: list[range] = []
        for shard in sorted(self._finished[job], key=lambda shard: (shard.start, -shard.stop)):
            if shard.start >= (chosen[-1].stop if chosen else vectors.start) and shard.stop <= vectors.stop:
                chosen.append(shard)
        return chosen

    def load(self, job: str, shard: range) -> bytes:
        path = self._finished[job][shard]
        if found := self._read(path):
            return found[1]
        raise self._refusal(f"had {path.name} changed during this run; run again")

    def store(self, job: str, shard: range, counts: bytes) -> None:
        if not self._manifest_path.exists():
            _files.replace(self._manifest_path, json.dumps(self._manifest, indent=2).encode() + b"\n")
        header = {"campaign": self._campaign, "job": job, "start": shard.start, "stop": shard.stop}
        rest = _canonical(header) + b"\n" + counts
        path = self._folder / f"{job[:16]}-{shard.start}-{shard.stop}.shard"
        _files.replace(path, digest(rest).encode() + b"\n" + rest)
        self._finished[job][shard] = path
