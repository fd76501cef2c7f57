"""The analyses that give each fault a verdict on your own test."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from . import _files, _inputs, _native, _page
from ._arguments import count, net, several
from ._execution import runner
from ._files import FilePath
from ._inputs import Tabular
from ._netlist import NetlistLike, as_netlist
from ._table import Table, from_native
from ._workload import Workload, question

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Unpack


@_files.run
def coverage(
    netlist: NetlistLike,
    *,
    vectors: float | None = None,
    collapse: bool = False,
    top_up: FilePath | None = None,
    with_random: bool = False,
    sites: str | Iterable[str] | None = None,
    budget: float | None = None,
    page: FilePath | None = None,
    seed: int | None = None,
    threads: int | None = None,
    **workload: Unpack[Workload],
) -> Table:
    """The first pattern that shows each stuck-at fault, or the proof that none can. Flip-flops are cut.

    Patterns in STIL are graded as a tester runs them, with their shifts, clocks, masks and unknown inputs.

    Args:
        netlist: A `Netlist`, or the path of one.
        vectors: In place of `patterns`, so many random ones; by default 65,536. With `top_up` it may be 0.
        collapse: Lists one fault of each structural equivalence class.
        top_up: A file to write, with patterns for the undetected faults: ".csv", ".test", or ".txt" for plain rows.
            They keep each `reset` released, and inputs whose probability is 0 or 1 at that value.
        with_random: Starts that file with the random patterns, so that it is a whole test.
        sites: What can be stuck.
        budget: Bounds the search for proofs of redundancy: for all faults, or with `top_up` for each.
        page: A file to write, with the result as a web page.
        seed: The same seed gives the same result on any machine.
        threads: By default all cores.
        **workload: `patterns`, `observe`, `only` and the other keywords of `Workload`.

    Returns:
        The columns `site, fault, class, first_pattern`. `attrs` has the counts, `fault_coverage`, `test_coverage`,
        its `growth` with the patterns, and how many undetected faults the budget left `unresolved`.
    """
    netlist = as_netlist(netlist)
    settings = question("coverage", netlist, locals() | {"vectors": None if vectors == 0 else vectors})
    # No random pattern at all leaves everything to the top-up.
    settings |= {"top_up": top_up and Path(top_up)} | ({"vectors": 0} if vectors == 0 else {})
    settings["call"] = _page.call(locals(), settings)
    _files.spare(top_up)
    _files.spare(page)
    table, patterns, html = _native.coverage(netlist._native, settings, runner(threads))
    for path, contents in [(top_up, patterns), (page, html)]:
        if path is not None:
            _files.replace(path, contents)
    return from_native([table])


@_files.run
def campaign(
    netlist: NetlistLike,
    *,
    cycles: int | None = None,
    fault_model: str | None = None,
    sites: str | Iterable[str] | None = None,
    injections: float | str | None = None,
    burst: int | None = None,
    upsets: int | None = None,
    faults: Tabular | None = None,
    prove: bool = False,
    budget: float | None = None,
    waive: Tabular | None = None,
    alarm: str | Iterable[str] | None = None,
    within: int | None = None,
    done: str | None = None,
    result: str | Iterable[str] | None = None,
    timeout: int | None = None,
    rates: Tabular | None = None,
    confidence: float | None = None,
    group_by: str | None = None,
    page: FilePath | None = None,
    fmeda: FilePath | None = None,
    seed: int | None = None,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    shard_faults: float | None = None,
    **workload: Unpack[Workload],
) -> Table:
    """What each fault does to one trace: whether an output goes wrong, and whether an alarm tells.

    Args:
        netlist: A `Netlist`, or the path of one.
        cycles: In place of `patterns`, one random trace of so many cycles. With `done`, only a limit.
        fault_model: "stuck", the default, is "sa0" and "sa1" of each site from `start` on. "flip" is upsets.
        sites: What can fail; by default "gates" and "flip-flops". The bits of "memories" can too.
        injections: How many faults to draw, or "all". By default all stuck faults, or 10,000 upsets.
        burst: With "flip", each upset flips so many neighbouring bits of one register or word.
        upsets: With "flip", each run has so many independent upsets, at their own cycles.
        faults: In place of these five, your own list: a table or CSV file of `site,fault,cycle`. Sites that fail
            together have blanks between them.
        prove: Tries to prove each open fault harmless under any inputs that keep to the ties, which makes it safe.
        budget: Bounds the work of each proof, in steps of the solver. With 0, only constants prove.
        waive: Faults that count as safe on your word: a table or CSV file of `site,fault,reason`, with globs.
        alarm: The safety mechanism's outputs or nets. Each is "err=1" or "ok=0" with the level that raises it, or
            just a name if the fault-free run holds it constant.
        within: An alarm counts up to so many cycles after the first error; by default, to the end.
        done: A condition. Each run ends in the first cycle in which it holds in that run, and gets an outcome.
        result: With `done`, what the program puts out: "data when valid" is a sequence of values, whatever their
            timing, and "data" the value at the end. By default, the outputs at the end.
        timeout: With `done`, the last cycle of a faulty run; by default twice the fault-free run's last.
        rates: How often sites fail, as for `harden`. They weight the metrics and the draws.
        confidence: The level of the intervals of a sample's metrics.
        group_by: "module", "bus", "word", "cell" or "source": a row of counts and metrics for each, and not by fault.
        page: A file to write, with the result as a web page.
        fmeda: An ".xlsx" file to write, with the rates and metrics of each group; by default of each module.
        seed: The same seed gives the same result on any machine or cluster.
        threads: The threads in this process, by default all cores.
        client: A Dask client, whose workers follow the faults in shards.
        checkpoint: A folder that keeps finished shards, so that the same call resumes. It needs no client.
        shard_faults: The faults in a shard.
        **workload: `patterns`, `observe`, `start` and the other keywords of `Workload`.

    Returns:
        The columns `site, fault, cycle, class, first_error, first_alarm, unknown`. A cycle that never came is NaN.
        `unknown` is 1 where the class depends on values that nobody gave, and is the worst that was found.
        With `done`, `outcome` and `last_cycle` follow. Then come the first `alarm` if any is watched, the `reason` of
        a safe fault with `prove` or `waive`, the `test` if there are several, and `site_cycles` with `upsets`.
        `attrs` has the counts, the rates such as `rate_single_point`, `diagnostic_coverage`, `spfm_low`, `spfm_high`,
        `lfm_low`, `lfm_high`, the shares of the `alarms`, the latencies and the `assumptions`.
    """
    netlist = as_netlist(netlist)
    settings = question("campaign", netlist, locals(), is_trace=True) | {"fmeda": fmeda}
    if injections is not None:
        settings["injections"] = injections if isinstance(injections, str) else str(count("injections", injections))
    settings["alarm"] = [] if alarm is None else [net(name) for name in several(alarm)]
    settings["done"] = None if done is None else net(done)
    settings["result"] = [] if result is None else [net(name) for name in several(result)]
    settings["timeout"] = None if timeout is None else count("timeout", timeout)
    settings["faults"] = None if faults is None else _inputs.as_file("faults", faults)
    settings["waive"] = None if waive is None else _inputs.as_file("waive", waive)
    settings["rates"] = _inputs.site_values("rates", netlist, rates, "rate")
    settings["call"] = _page.call(locals(), settings)
    _files.spare(page)
    _files.spare(fmeda)
    where = runner(threads, client, checkpoint, shard_faults=shard_faults)
    table, html, workbook = _native.campaign(netlist._native, settings, where)
    for path, contents in [(page, html), (fmeda, workbook)]:
        if path is not None:
            _files.replace(path, contents)
    return from_native([table])
