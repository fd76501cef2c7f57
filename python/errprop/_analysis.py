"""The analyses of a netlist's faults."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _files, _glitches, _inputs, _native
from ._arguments import checked, count, net, number, optional, several, word
from ._campaign import Campaign
from ._errors import OptionError
from ._files import FilePath
from ._glitches import Libraries, Pulses, Time
from ._inputs import Tabular
from ._netlist import NetlistLike, as_netlist
from ._table import Table, from_native
from ._workload import Workload, settings_of

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Unpack

_VECTORS = 65_536
_BUDGET = 2**22
_WARM_UP = 16


@_files.run
def predict(
    netlist: NetlistLike,
    *,
    method: str = "auto",
    fault_model: str | Iterable[str] = "stuck",
    sites: str | Iterable[str] = "gates",
    faults: str | Iterable[str | Iterable[str]] | None = None,
    per_output: bool = False,
    signals: str = "propagated",
    vectors: float | None = None,
    tolerance: float | None = None,
    confidence: float = 0.95,
    budget: float = _BUDGET,
    cycles: int | None = None,
    warm_up: int | None = None,
    starts: int | None = None,
    group_by: str | None = None,
    rates: Tabular | None = None,
    seed: int = 1,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    shard_vectors: float | None = None,
    **workload: Unpack[Workload],
) -> Table:
    """Each gate's error propagation probability (EPP) and false-negative rate (FNR).

    Args:
        netlist: A `Netlist`, or the path of one.
        method: "auto" is exact where that is cheap and samples elsewhere. The others are "exact", "monte-carlo" and
            the analytic models "deterministic", "truth-table" and "topological".
        fault_model: "stuck" (at 0 or 1, equally likely), "flip", "sa0" or "sa1". Several add a column `fault_model`.
        sites: What can fail, out of "gates", "inputs", "flip-flops" and "pins".
        faults: Instead of `sites`, these. Each is a name, or a list of names that fail together.
        per_output: Adds a row for each output that a fault has a path to.
        signals: What the analytic models assume of each net, "propagated" or "half".
        vectors: The number of random vectors, by default 65,536.
        tolerance: Instead of `vectors`, samples until no interval's half-width is larger.
        confidence: The level of the confidence intervals.
        budget: The BDD nodes that exact values of one cone may take.
        cycles: Lets flip-flops keep state, and watches the outputs for so many cycles.
        warm_up: The fault-free cycles before those, by default 16 and at most a quarter of a trace.
        starts: A seeded sample of so many of a trace's starting cycles, in place of all.
        group_by: A row for each "module", "bus" or "cell" instead of each site.
        rates: For `group_by`, how often sites fail, as for `harden`.
        seed: The same seed gives the same result on any machine or cluster.
        threads: The threads in this process, by default all cores.
        client: A Dask client, whose workers count the vectors in shards.
        checkpoint: A folder that keeps finished shards, so that the same call resumes. It needs no client.
        shard_vectors: The vectors in a shard, by default a few seconds' worth.
        **workload: `input_probs`, `patterns`, `observe`, `only` and the other keywords of `Workload`.

    Returns:
        The columns `gate, output, epp, fnr, lower, upper, method`. The output `*` is "at least one output".
        With `group_by`, `group, sites, mean, max, rate, share, lower, upper` and `method`.
        `attrs` has the `assumptions`.
    """
    netlist = as_netlist(netlist)
    sets = [] if faults is None else [[net(name) for name in several(members)] for members in several(faults)]
    if faults is not None and not sets:
        raise OptionError("faults is empty; leave it out for every gate")
    if group_by is None and rates is not None:
        raise OptionError("rates is for group_by")
    if group_by is not None and (per_output or sets):
        raise OptionError("group_by goes with neither per_output nor faults")
    models = ",".join(word("fault_model", model) for model in several(fault_model))
    settings = checked(method=method, fault_model=models, signals=signals, per_output=per_output)
    settings |= checked(confidence=confidence, budget=budget, seed=seed) | {"faults": sets}
    given = settings_of(netlist, workload, is_trace=cycles is not None) | optional(group_by=group_by)
    settings |= _sampling(
        sites, given, vectors=vectors, tolerance=tolerance, cycles=cycles, warm_up=warm_up, starts=starts
    )
    campaign = Campaign("predict", [netlist._native], settings, threads, client, checkpoint, shard_vectors)
    settings["rates"] = _inputs.site_values("rates", netlist, rates, "rate")
    return from_native([_native.predict(netlist._native, settings, campaign.runner())], campaign.attrs)


@_files.run
def harden(
    netlist: NetlistLike,
    target: float | None = None,
    *,
    max_cost: float | None = None,
    rates: Tabular | None = None,
    costs: Tabular | None = None,
    write: FilePath | None = None,
    alarm_output: str | None = None,
    liberty: Libraries = None,
    period: Time | None = None,
    pulse: Pulses | None = None,
    window: Time | None = None,
    sdf: FilePath | None = None,
    corner: str | None = None,
    delays: Tabular | None = None,
    method: str = "auto",
    fault_model: str = "stuck",
    sites: str | Iterable[str] | None = None,
    signals: str = "propagated",
    vectors: float | None = None,
    tolerance: float | None = None,
    confidence: float = 0.95,
    budget: float = _BUDGET,
    cycles: int | None = None,
    warm_up: int | None = None,
    starts: int | None = None,
    group_by: str | None = None,
    seed: int = 1,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    shard_vectors: float | None = None,
    **workload: Unpack[Workload],
) -> Table:
    """The cheapest sites to protect, given one fault at a time and that a hardened site does not fail.

    Args:
        target: The share of the failure rate to remove, from 0 to 1.
        max_cost: Instead of `target`, removes as much as this cost allows.
        rates: How often sites fail, by the name of a site, of a type such as "NAND", or "*"; or a table or CSV file
            of `gate,rate` and perhaps `cost`. By default all have the rate 1; with some given, the others have 0.
        costs: What hardening costs, likewise. By default the Liberty area, else 1.
        write: A Verilog file for the netlist with those sites triplicated. It is written only once it is proved equal.
        alarm_output: The name of a further output of that netlist, which is 1 while copies disagree.
        liberty: The files whose cells voters are made of. By default those that the netlist was read with.
        period: With `pulse`, ranks the sites by their soft-error rate. These and `window`, `sdf`, `corner` and
            `delays` are those of `ser`.

    The other arguments are those of `predict`.

    Returns:
        The columns `rank, gate, epp, rate, cost, cumulative`, and `lower, upper, method` of the EPP.
        `attrs` has the `failure_rate`, the `full_cost`, and whether the choice is proved `optimal` for these EPPs.
        Its `share_interval` is the least and the most of the share while every EPP lies in its interval.
        With `period` there is also the column `latched`, which the interval is then of. With `write`, `attrs` has
        the `voters`, the `added_gates`, the `cost` with them, and the failure rate `before`, as `predicted` and as
        `measured`, each with its `value`, `lower` and `upper`.
    """
    netlist, libraries = _glitches.with_libraries(netlist, liberty)
    if alarm_output is not None and write is None:
        raise OptionError("alarm_output needs write")
    if sites is None:
        sites = ["gates", "flip-flops"] if netlist.flip_flops else "gates"
    if (target is None) == (max_cost is None):
        raise OptionError("give either target or max_cost")
    settings = checked(method=method, fault_model=fault_model, signals=signals)
    settings |= checked(confidence=confidence, budget=budget, seed=seed)
    given = settings_of(netlist, workload, is_trace=cycles is not None) | optional(group_by=group_by)
    settings |= _sampling(
        sites, given, vectors=vectors, tolerance=tolerance, cycles=cycles, warm_up=warm_up, starts=starts
    )
    prices = optional(target=target, max_cost=max_cost)
    prices["rates"] = _inputs.site_values("rates", netlist, rates, "rate")
    if costs is None:
        prices["costs"] = _inputs.site_values("rates", netlist, rates, "cost if given")
    else:
        prices["costs"] = _inputs.site_values("costs", netlist, costs, "cost")
    prices["glitches"] = _glitches.settings_of(
        netlist, libraries, period=period, pulse=pulse, window=window, sdf=sdf, corner=corner, delays=delays
    )
    if (write is not None or period is not None) and (client is not None or checkpoint is not None):
        raise OptionError("write and period run on this machine: leave out client and checkpoint")
    if period is not None and fault_model not in ("stuck", "flip"):
        raise OptionError("a glitch is a flip; leave out fault_model")
    # Prices do not change the counts, so one checkpoint serves them all.
    campaign = Campaign("harden", [netlist._native], settings, threads, client, checkpoint, shard_vectors)
    if write is None:
        return from_native([_native.harden(netlist._native, settings | prices, campaign.runner())], campaign.attrs)
    _files.spare(write)
    prices |= {
        "liberty": libraries,
        "alarm_output": None if alarm_output is None else word("alarm_output", alarm_output),
    }
    prices["voter_rates"] = []
    if rates is not None and not _inputs.is_by_name(rates):
        prices["voter_rates"] = _native.read_absent_rates(netlist._native, _inputs.as_file("rates", rates))
    table, verilog = _native.triplicate(netlist._native, settings | prices, campaign.runner())
    _files.replace(write, verilog.encode())
    return from_native([table], campaign.attrs)


@_files.run
def accuracy(
    netlists: NetlistLike | Iterable[NetlistLike],
    *,
    faults: int | Iterable[int] = 1,
    error: str = "fnr",
    signals: str = "propagated",
    reference: str = "auto",
    vectors: float = _VECTORS,
    sets: float = 50_000,
    budget: float = _BUDGET,
    seed: int = 1,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    shard_vectors: float | None = None,
) -> Table:
    """How far the analytic models are from the truth, at each output of one or more netlists.

    Args:
        faults: The numbers of simultaneous stuck gates to make tables for.
        error: Whether errors are relative to the true "fnr", or to the true "epp", which is far less kind.
        reference: Where the true values come from: "auto", "exact" or "monte-carlo".
        sets: The most fault sets to try of each size; beyond that they are sampled.

    The other arguments are those of `predict`.

    Returns:
        The columns `circuit, output, faults, model, mean, std, min, max`, and `samples, sets, reference`.
        The output `all` pools the others.
    """
    natives = [as_netlist(netlist)._native for netlist in several(netlists)]
    if not natives:
        raise OptionError("there is no netlist to analyse")
    settings = checked(error=error, signals=signals, reference=reference, vectors=vectors, sets=sets)
    settings |= checked(budget=budget, seed=seed) | {"faults": [count("faults", size) for size in several(faults)]}
    campaign = Campaign("accuracy", natives, settings, threads, client, checkpoint, shard_vectors)
    parts = [_native.accuracy(native, settings, campaign.runner(at)) for at, native in enumerate(natives)]
    return from_native(parts, campaign.attrs)


@_files.run
def reliability(
    netlist: NetlistLike,
    gate_error: float | Iterable[float] | None = None,
    *,
    rates: Tabular | None = None,
    method: str = "auto",
    vectors: float | None = None,
    confidence: float = 0.95,
    budget: float = _BUDGET,
    seed: int = 1,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    shard_vectors: float | None = None,
    **workload: Unpack[Workload],
) -> Table:
    """How often the outputs are wrong when every gate flips, independently of the others.

    Args:
        gate_error: The probability that a gate flips. Several values give a curve.
        rates: Probabilities by the name of a site or of a type, or a table or CSV file of `gate,probability`.
            Other gates need an entry "*", or `gate_error`.
        method: "auto", "exact" or "monte-carlo".
        vectors: By default, as many as bring `*` within 1%.

    The other arguments are those of `predict`.

    Returns:
        The columns `output, probability, lower, upper, method, gate_error`.
    """
    netlist = as_netlist(netlist)
    if hasattr(gate_error, "items"):
        raise TypeError("gate_error is a number or a list of them; give probabilities by name as rates=")
    errors = [number("gate_error", value) for value in several(0 if gate_error is None else gate_error)]
    if not errors or (gate_error is None and rates is None):
        raise OptionError("give gate_error, rates or both")
    settings = checked(method=method, confidence=confidence, budget=budget, seed=seed) | optional(vectors=vectors)
    settings |= settings_of(netlist, workload, is_trace=False)
    settings |= {"rates": _inputs.site_values("rates", netlist, rates, "probability"), "gate_error": errors}
    campaign = Campaign("reliability", [netlist._native], settings, threads, client, checkpoint, shard_vectors)
    parts = [
        _native.reliability(netlist._native, settings | {"gate_error": None if gate_error is None else error}, campaign.runner(at))
        for at, error in enumerate(errors)
    ]
    table = from_native(parts, campaign.attrs)
    table._csv_width += len(errors) > 1
    return table


def _sampling(sites: str | Iterable[str], workload: dict[str, Any], **given: Any) -> dict[str, Any]:
    vectors, tolerance, cycles, warm_up = (given[name] for name in ("vectors", "tolerance", "cycles", "warm_up"))
    patterns = workload["patterns"]
    if warm_up is not None and workload["start"] is not None:
        raise OptionError("give warm_up or start, not both")
    if sum(setting is not None for setting in (vectors, tolerance, patterns)) > 1:
        raise OptionError("give only one of vectors, tolerance and patterns")
    if warm_up is not None and cycles is None:
        raise OptionError("warm_up needs cycles")
    usual = _WARM_UP if patterns is None or cycles is None else min(_WARM_UP, patterns[1] // 4)
    settings = checked(vectors=_VECTORS if vectors is None else vectors, warm_up=usual if warm_up is None else warm_up)
    kinds = sorted(word("sites", kind) for kind in several(sites))
    if not kinds:
        raise OptionError("sites is empty")
    return workload | settings | optional(tolerance=tolerance, cycles=cycles, starts=given["starts"]) | {"sites": kinds}
