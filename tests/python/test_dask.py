"""Campaigns on a real scheduler and two worker processes, all on loopback."""

import os
import pickle
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import errprop
from errprop import tree

if "CI" not in os.environ:
    pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SHARDS = 100
CAMPAIGN = {"method": "monte-carlo", "vectors": SHARDS * 2**18 - 7}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture
def cluster(tmp_path):
    """A client, and the workers' processes by their address."""
    from distributed import Client

    contact = ["--scheduler-file", tmp_path / "scheduler.json", *LOOPBACK]
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *role, *contact], stderr=subprocess.DEVNULL)
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        wait_until(contact[1].exists)
        with Client(scheduler_file=str(contact[1]), timeout=60) as client:
            client.wait_for_workers(2, timeout=120)
            by_pid = {process.pid: process for process in processes}
            yield client, {address: by_pid[pid] for address, pid in client.run(os.getpid).items()}
    finally:
        for process in processes:
            process.kill()
            process.wait()


def shards_in(folder):
    return sorted(folder.glob("*.shard"))


def test_a_worker_is_killed_in_mid_run(cluster, multiplier, tmp_path):
    client, workers = cluster
    (address, victim), _ = workers.items()
    with ThreadPoolExecutor() as threads:
        where = {"client": client, "checkpoint": tmp_path, "shard_vectors": 2**18}
        running = threads.submit(errprop.predict, multiplier, **CAMPAIGN, **where)
        wait_until(lambda: len(shards_in(tmp_path)) >= 4 and client.processing()[address])
        victim.kill()
        victim.wait()
        assert len(shards_in(tmp_path)) < SHARDS
        table = running.result(timeout=300)
    assert len(client.nthreads()) == 1 and table.attrs["shards_counted"] == SHARDS
    assert table.to_csv() == errprop.predict(multiplier, **CAMPAIGN).to_csv()


def test_a_killed_campaign_resumes_past_a_half_written_shard(cluster, multiplier, tmp_path):
    client, _ = cluster
    settings = CAMPAIGN | {"checkpoint": tmp_path, "shard_vectors": 2**18}
    program = """
import distributed, errprop, pickle, sys
netlist, settings, address = pickle.load(sys.stdin.buffer)
errprop.predict(netlist, **settings, client=distributed.Client(address))
"""
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE) as first:
        first.stdin.write(pickle.dumps((multiplier, settings, client.scheduler.address)))
        first.stdin.close()
        wait_until(lambda: len(shards_in(tmp_path)) >= 5)
        first.kill()
    half, *whole = shards_in(tmp_path)
    assert len(whole) < SHARDS - 1
    half.write_bytes(half.read_bytes()[: half.stat().st_size // 2])
    files = [path.stat().st_ino for path in whole]

    table = errprop.predict(multiplier, **settings, client=client)
    assert (table.attrs["shards_resumed"], table.attrs["shards_counted"]) == (len(whole), SHARDS - len(whole))
    assert files == [path.stat().st_ino for path in whole]
    assert table.to_csv() == errprop.predict(multiplier, **CAMPAIGN).to_csv()


def test_every_analysis_gives_the_bytes_of_one_machine(cluster, multiplier):
    client, _ = cluster
    alu, sampled = errprop.read("circuits/74181.bench"), {"method": "monte-carlo"}
    toggle = errprop.NetlistBuilder().input("a").flip_flop("q", "d").gate("d", "xor", ["a", "q"]).output("q").build()
    patterns = np.random.default_rng(1).integers(0, 2, (40_000, 14))
    for call, model, settings in [
        (errprop.predict, multiplier, {"budget": 1000}),
        (errprop.predict, alu, {**sampled, "tolerance": 0.002, "per_output": True, "input_probs": {"M": 0.1}}),
        (errprop.predict, alu, {"patterns": patterns, "faults": ["c0", ["c1", "F0"]]}),
        (errprop.predict, toggle, {**sampled, "cycles": 3}),
        (errprop.campaign, toggle, {"cycles": 600, "fault_model": "flip", "injections": 40_000}),
        (errprop.campaign, toggle, {"cycles": 600, "fault_model": "flip", "upsets": 2}),
        (errprop.harden, alu, {**sampled, "target": 0.5}),
        (errprop.accuracy, [alu, "circuits/c17.bench"], {"reference": "monte-carlo", "faults": [1, 2], "sets": 20}),
        (errprop.reliability, alu, {**sampled, "gate_error": [1e-6, 0.01], "vectors": 50_000}),
        (tree.probability, "circuits/trees/cooling.expr", sampled),
    ]:
        table = call(model, **settings, client=client)
        assert table.attrs["shards_counted"] > 1
        assert table.to_csv() == call(model, **settings).to_csv()
    wait_until(lambda: not any(client.has_what().values()))


def test_workers_drop_the_shards_that_have_been_fetched(cluster, multiplier, tmp_path, monkeypatch):
    client, _ = cluster
    shards, stored, on_cluster = 12, [], errprop._execution._on_cluster

    def held():
        return sum(str(key).startswith("errprop") for keys in client.has_what().values() for key in keys)

    def fetch_and_wait(*arguments):
        for shard in on_cluster(*arguments):
            yield shard
            stored.append(None)
            if len(stored) == shards:
                wait_until(lambda: held() == 0)

    monkeypatch.setattr(errprop._execution, "_on_cluster", fetch_and_wait)
    where = {"client": client, "checkpoint": tmp_path / "shards", "shard_vectors": 2**14}
    table = errprop.predict(multiplier, method="monte-carlo", vectors=shards * 2**14, **where)
    assert table.attrs["shards_counted"] == len(stored) == shards


@pytest.mark.skipif(not shutil.which("yosys") and "CI" not in os.environ, reason="it needs yosys")
def test_a_system_has_the_outcomes_of_one_machine(cluster, tmp_path):
    client, _ = cluster
    computer = errprop.read("circuits/system/computer.v")
    settings = {"done": "halted", "result": "out when out_valid", "alarm": "trap", "fault_model": "flip"}
    settings |= {"sites": ["flip-flops", "memories"], "injections": 2000}
    table = errprop.campaign(computer, **settings, client=client, checkpoint=tmp_path / "shards", shard_faults=300)
    assert table.attrs["shards_counted"] > 1 and {"masked", "corrupted", "hung"} <= set(table["outcome"])
    assert table.to_csv() == errprop.campaign(computer, **settings).to_csv()
