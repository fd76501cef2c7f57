"""Where a call runs: on so many threads, perhaps with a checkpoint, and perhaps with its shards on a Dask cluster."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from . import _native
from ._arguments import count
from ._errors import OptionError
from ._files import FilePath

if TYPE_CHECKING:
    from distributed import Client

Shard: TypeAlias = tuple[int, int]
"""The start and the stop of a range of a job's vectors or faults."""

_RETRIES = 3


class Runner(NamedTuple):
    threads: int
    checkpoint: FilePath | None
    shard_size: int | None
    cluster: tuple[Callable[[bytes, list[Shard]], Iterator[tuple[Shard, bytes]]], int] | None


def runner(
    threads: int | None, client: Client | None = None, checkpoint: FilePath | None = None, **shard_size: float | None
) -> Runner:
    """`shard_size` is one keyword, under the name that the caller has for it."""
    sizes = [count(name, size) for name, size in shard_size.items() if size is not None]
    cluster = None
    if client is not None:
        if not hasattr(client, "nthreads") or getattr(client, "asynchronous", True):
            raise TypeError(f"client must be a distributed.Client that is not asynchronous, not {client!r}")
        if client.status in ("closing", "closed"):
            raise OptionError("the client is closed")
        cluster = functools.partial(_on_cluster, client), sum(client.nthreads().values())
    return Runner(0 if threads is None else count("threads", threads), checkpoint, next(iter(sizes), None), cluster)


def _run(shard: Shard, job: bytes) -> tuple[Shard, bytes]:
    return shard, _native.run_shard(job, *shard)


def _on_cluster(client: Client, job: bytes, shards: list[Shard]) -> Iterator[tuple[Shard, bytes]]:
    """Each shard is a task of one thread. They come back in the order in which they finish."""
    from distributed import as_completed

    # A task and not scattered data, which could not be made again if its worker died.
    shared: Any = client.submit(bytes, job, pure=False, retries=_RETRIES)
    waiting = set(client.map(_run, shards, job=shared, key="errprop", pure=False, retries=_RETRIES))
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
