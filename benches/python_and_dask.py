"""What Python and Dask add to the cost of `predict`.

Usage: python benches/python_and_dask.py target/release/errprop c7552.bench

The package must be a release build, and the machine needs two idle cores.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

from distributed import Client, LocalCluster

import errprop

JOB_SECONDS = 30
SMALL_SHARD = 2**17


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def against_the_command(command: str, path: str) -> None:
    """Both read the file and make all rows. The least of several turns is the least disturbed."""
    print(f"{'predict':28} {'command':>9} {'Python':>9} {'ratio':>6}")
    for method, vectors, per_output in [("auto", 2**16, False), ("auto", 2**16, True), ("monte-carlo", 2**24, False)]:
        flags = ["--method", method, "--vectors", str(vectors), *["--per-output"] * per_output, "--format", "csv"]
        theirs = partial(subprocess.run, [command, "predict", path, *flags], stdout=subprocess.DEVNULL, check=True)
        ours = partial(errprop.predict, path, method=method, vectors=vectors, per_output=per_output)
        shell, python = map(min, zip(*((seconds(theirs), seconds(ours)) for _ in range(9)), strict=True))
        label = f"{method}, {vectors}{', per output' * per_output}"
        print(f"{label:28} {shell:8.3f}s {python:8.3f}s {python / shell:6.2f}")


def on_workers(path: str) -> None:
    run = partial(errprop.predict, errprop.read(path), method="monte-carlo", threads=1)
    rate = 2**26 / seconds(partial(run, vectors=2**26))
    vectors = int(rate * JOB_SECONDS)
    print(f"\none thread without Dask: {rate:,.0f} vectors a second; the job has {vectors:,}")
    times, results = [], []
    for workers in (1, 2):
        with (
            LocalCluster(n_workers=workers, threads_per_worker=1, dashboard_address="127.0.0.1:0") as cluster,
            Client(cluster) as client,
        ):
            run(vectors=2**20, client=client)
            start = time.perf_counter()
            results.append(run(vectors=vectors, client=client))
            times.append(time.perf_counter() - start)
            print(f"{workers} one-thread workers: {times[-1]:.1f} s in {results[-1].attrs['shards_counted']} shards")
            if workers == 1:
                # This process holds the client and the scheduler, which are the part that does not scale.
                shards, before = 1000, time.process_time()
                wall = seconds(partial(run, vectors=shards * SMALL_SHARD, client=client, shard_vectors=SMALL_SHARD))
                serial, fixed = (time.process_time() - before) / shards, wall / shards - SMALL_SHARD / rate
                print(
                    f"each shard costs its worker {1e3 * fixed:.1f} ms, and client and scheduler {1e3 * serial:.2f} ms"
                )
    same = results[0].to_csv() == results[1].to_csv()
    print(f"two are {times[0] / times[1]:.2f} times as fast as one; {'the same' if same else 'DIFFERENT'} bytes")


if __name__ == "__main__":
    against_the_command(*sys.argv[1:])
    on_workers(sys.argv[2])
