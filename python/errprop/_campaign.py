"""Splits the vectors or faults of the engine's jobs into shards, and has them counted here or by Dask.

The analysis itself runs in the caller's process, and asks for counts as it goes. Counts are integers and a
vector's bits depend on its number alone, and no fault's outcome depends on the others. So no way of splitting
can change a result.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._arguments import count
from ._checkpoint import Checkpoint, digest
from ._errors import OptionError
from ._files import FilePath
from ._workload import in_manifest

if TYPE_CHECKING:
    from distributed import Client

Runner: TypeAlias = tuple[int, Callable[[bytes, bytes, int, int, int], Iterator[bytes]] | None]

_WORD = 64
_BLOCK = 2**14
"""The injector's widest block of vectors. Shards are whole blocks unless the user sizes them."""
_SHARD_WORK = 2**36
"""Nodes times vectors that take a second or so."""
_THREADS_FED = 20
"""What client and scheduler keep busy with such shards, at ease. More threads get longer shards."""
_TRIVIAL_WORK = 2**26
_SHARDS_PER_THREAD = 4
_MOST_SHARDS = 100_000
_RETRIES = 3
_FAULT_BLOCK = 2**12
"""A shard pays for the fault-free run, which takes about as long as a few hundred faults."""


def here(threads: int | None) -> Runner:
    return 0 if threads is None else count("threads", threads), None


def _fingerprint(model: _native.Netlist | _native.Tree) -> bytes:
    return model.fingerprint() if isinstance(model, _native.Netlist) else model.snapshot("")


class Campaign:
    """Where one call runs. `models` are its native netlists or trees."""

    _SIZE = "shard_vectors"
    _FORMAT_VERSION = 1
    _UNIT = _WORD
    _BLOCK = _BLOCK
    _WORK = "count_shard"
    """The native function that does a shard. Its name travels to the workers."""

    def __init__(
        self,
        analysis: str,
        models: Sequence[_native.Netlist | _native.Tree],
        settings: dict[str, Any],
        threads: int | None,
        client: Client | None,
        checkpoint: FilePath | None,
        shard_vectors: float | None,
    ) -> None:
        self._threads, _ = here(threads)
        self._client = client
        self._shard_vectors = None if shard_vectors is None else count(self._SIZE, shard_vectors)
        self._is_sharded = client is not None or checkpoint is not None
        if shard_vectors is not None and not self._is_sharded:
            raise OptionError(f"{self._SIZE} needs a client or a checkpoint")
        if client is not None and (not hasattr(client, "nthreads") or getattr(client, "asynchronous", True)):
            raise TypeError(f"client must be a distributed.Client that is not asynchronous, not {client!r}")
        if client is not None and client.status in ("closing", "closed"):
            raise OptionError("the client is closed")
        if checkpoint == "":
            raise OptionError("checkpoint must name a folder")
        self._checkpoint = None
        if checkpoint is not None:
            fingerprints = [_fingerprint(model) for model in models]
            self._checkpoint = Checkpoint(
                checkpoint, analysis, fingerprints, in_manifest(settings), self._FORMAT_VERSION
            )
        self.attrs = {"shards_counted": 0, "shards_resumed": 0} if self._is_sharded else {}

    def runner(self, part: int = 0) -> Runner:
        """For the call's `part`-th netlist, top event or error rate."""
        return self._threads, functools.partial(self._counts, part) if self._is_sharded else None

    def _counts(self, part: int, job: bytes, name: bytes, start: int, stop: int, cost: int) -> Iterator[bytes]:
        """The counts of shards that make up the vectors from `start` to `stop`. `cost` is the work of one vector."""
        vectors, key = range(start, stop), digest(b"%d\n" % part + name)
        if len(vectors) <= self._BLOCK and len(vectors) * cost <= _TRIVIAL_WORK and not self._shard_vectors:
            yield _count(vectors, job, self._WORK, self._threads)[1]
            return
        finished: list[range] = []
        if self._checkpoint:
            finished = self._checkpoint.finished(key, vectors)
            self.attrs["shards_resumed"] += len(finished)
            yield from (self._checkpoint.load(key, shard) for shard in finished)
        size, shards = self._size(len(vectors), cost), []
        for done in [*finished, range(stop, stop)]:
            shards += [range(first, min(first + size, done.start)) for first in range(start, done.start, size)]
            start = done.stop
        for shard, counts in self._counted(job, shards):
            if self._checkpoint:
                self._checkpoint.store(key, shard, counts)
            self.attrs["shards_counted"] += 1
            yield counts

    def _size(self, vectors: int, cost: int) -> int:
        if self._shard_vectors:
            size, unit = self._shard_vectors, self._UNIT
        else:
            threads = max(sum(self._client.nthreads().values()), 1) if self._client else 1
            work = _SHARD_WORK * max(threads // _THREADS_FED, 1)
            size, unit = min(work // cost, vectors // (_SHARDS_PER_THREAD * threads)), self._BLOCK
        return -(-max(size, vectors // _MOST_SHARDS + 1) // unit) * unit

    def _counted(self, job: bytes, shards: list[range]) -> Iterator[tuple[range, bytes]]:
        if self._client is None:
            yield from (_count(shard, job, self._WORK, self._threads) for shard in shards)
        elif shards:
            yield from _on_cluster(self._client, job, self._WORK, shards)


class FaultCampaign(Campaign):
    """The same for one trace, whose faults take the place of the vectors."""

    _SIZE = "shard_faults"
    _FORMAT_VERSION = 2
    _UNIT = 1
    _BLOCK = _FAULT_BLOCK
    _WORK = "follow_shard"


def _count(shard: range, job: bytes, work: str, threads: int) -> tuple[range, bytes]:
    return shard, getattr(_native, work)(job, shard.start, shard.stop, threads)


def _on_cluster(client: Client, job: bytes, work: str, shards: list[range]) -> Iterator[tuple[range, bytes]]:
    """Each shard is a task of one thread. They come back in the order in which they finish."""
    from distributed import as_completed

    # A task and not scattered data, which could not be made again if its worker died.
    shared: Any = client.submit(bytes, job, pure=False, retries=_RETRIES)
    waiting = set(
        client.map(_count, shards, job=shared, work=work, threads=1, key="errprop", pure=False, retries=_RETRIES)
    )
    try:
        for batch in as_completed(list(waiting)).batches():
            results = client.gather(batch)
            # A worker keeps a result for as long as its future is held.
            for future in batch:
                future.release()
            waiting.difference_update(batch)
            yield from results
    finally:
        for future in [shared, *waiting]:
            future.release()
