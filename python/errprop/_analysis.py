"""The analyses of a netlist's faults."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, cast

from . import _files, _glitches, _inputs, _native
from ._arguments import count, net, number, several, word
from ._errors import OptionError
from ._execution import runner
from ._files import FilePath
from ._glitches import Libraries, Pulses, Time
from ._inputs import Tabular
from ._netlist import Netlist, NetlistLike, as_netlist, as_netlists, is_folder
from ._table import Table, from_native
from ._workload import Ties, Workload, question, ties

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Unpack


@_files.run
def predict(
    netlist: NetlistLike | list[NetlistLike],
    *,
    method: str | None = None,
    fault_model: str | Iterable[str] | None = None,
    sites: str | Iterable[str] | None = None,
    faults: str | Iterable[str | Iterable[str]] | None = None,
    per_output: bool = False,
    signal_probability: bool = False,
    signals: str | None = None,
    vectors: float | None = None,
    tolerance: float | None = None,
    confidence: float | None = None,
    budget: float | None = None,
    cycles: int | None = None,
    warm_up: int | None = None,
    starts: int | None = None,
    group_by: str | None = None,
    rates: Tabular | None = None,
    seed: int | None = None,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    shard_vectors: float | None = None,
    **workload: Unpack[Workload],
) -> Table:
    """Each gate's error propagation probability (EPP) and false-negative rate (FNR).

    A setting that is None has the default of the command.

    Args:
        netlist: A `Netlist`, or the path of one. A folder or a list adds a column `circuit`.
        method: "auto", the default, is exact where that is cheap and samples elsewhere. The others are "exact",
            "monte-carlo" and the analytic models "cop", "deterministic", "truth-table" and "topological".
        fault_model: "stuck" (at 0 or 1, equally likely), "flip", "sa0" or "sa1". Several add a column `fault_model`.
        sites: What can fail, out of "gates", "inputs", "flip-flops" and "pins".
        faults: Instead of `sites`, these. Each is a name, or a list of names that fail together.
        per_output: Adds a row for each output that a fault has a path to.
        signal_probability: Adds how often each site is 1 without a fault, as measured on the workload.
        signals: What the analytic models assume of each net, "propagated" or "half".
        vectors: The number of random vectors, by default 65,536.
        tolerance: Instead of `vectors`, samples until no interval's half-width is larger.
        confidence: The level of the confidence intervals.
        budget: The BDD nodes that exact values of one cone may take.
        cycles: Lets flip-flops keep state, and watches the outputs for so many cycles.
        warm_up: The fault-free cycles before those, by default 16 and at most a quarter of a trace.
        starts: A seeded sample of so many of a trace's starting cycles, in place of all.
        group_by: A row for each "module", "bus", "cell" or "source" line instead of each site.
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
    arguments = locals() | {"fault_model": None}
    shared: dict[str, Any] = {}
    if faults is not None:
        shared["faults"] = [[net(name) for name in several(members)] for members in several(faults)]
        if not shared["faults"]:
            raise OptionError("faults is empty; leave it out for every gate")
    if fault_model is not None:
        shared["fault_models"] = [one for own in several(fault_model) for one in word("fault_model", own).split(",")]
    names_circuits = isinstance(netlist, list) or is_folder(netlist)
    circuits = []
    for own in as_netlists(netlist if names_circuits else [cast(NetlistLike, netlist)]):
        settings = question("predict", own, arguments) | shared
        circuits.append((own._native, settings | {"rates": _inputs.site_values("rates", own, rates, "rate")}))
    where = runner(threads, client, checkpoint, shard_vectors=shard_vectors)
    return from_native([_native.predict(circuits, names_circuits, where)])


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
    done: str | None = None,
    result: str | Iterable[str] | None = None,
    timeout: int | None = None,
    alarm: str | Iterable[str] | None = None,
    injections: float | str | None = None,
    liberty: Libraries = None,
    period: Time | None = None,
    pulse: Pulses | None = None,
    window: Time | None = None,
    sdf: FilePath | None = None,
    corner: str | None = None,
    delays: Tabular | None = None,
    method: str | None = None,
    fault_model: str | None = None,
    sites: str | Iterable[str] | None = None,
    signals: str | None = None,
    vectors: float | None = None,
    tolerance: float | None = None,
    confidence: float | None = None,
    budget: float | None = None,
    cycles: int | None = None,
    warm_up: int | None = None,
    starts: int | None = None,
    group_by: str | None = None,
    seed: int | None = None,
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
            of `gate,rate` and perhaps `cost`. By default all have the rate 1; with some given, each needs one.
        costs: What hardening costs, likewise. By default the Liberty area, else 1.
        write: A Verilog file for the netlist with those sites triplicated. It is written only once it is proved equal.
        alarm_output: The name of a further output of that netlist, which is 1 while copies disagree.
        done: Ranks by the faults that corrupt a program's results or hang it. This and `result`, `timeout` and
            `alarm` are those of `campaign`. What fails is then by default a "flip" of "flip-flops" and "memories".
            A memory is chosen as a whole, and so is each group of `group_by`, such as a "word".
        injections: With `done`, how many upsets to draw, or "all". By default all if they are at most 2^20.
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
        `measured`, each with its `value`, `lower` and `upper`. With `done`, `epp` is the sum of the further columns
        `corrupted_share` and `hung_share`, and under `group_by` the column `gate` is `group`.
    """
    netlist, libraries = _glitches.with_libraries(netlist, liberty)
    settings = weighing("harden", netlist, libraries, dict(locals())) | {"write": write}
    _files.spare(write)
    where = runner(threads, client, checkpoint, shard_vectors=shard_vectors)
    table, verilog = _native.harden(netlist._native, settings, where)
    if write is not None:
        _files.replace(write, verilog.encode())
    return from_native([table])


def weighing(name: str, netlist: Netlist, libraries: list[FilePath], arguments: dict[str, Any]) -> dict[str, Any]:
    """The settings of a question that weighs sites by their rates and costs, and perhaps by glitches."""
    settings = question(name, netlist, arguments) | _glitches.settings_of(netlist, libraries, arguments)
    rates, costs = arguments["rates"], arguments["costs"]
    settings["rates"], settings["voter_rates"] = _inputs.site_table("rates", netlist, rates, "rate")
    if costs is None:
        return settings | {"costs": _inputs.site_values("rates", netlist, rates, "cost if given")}
    return settings | {"costs": _inputs.site_values("costs", netlist, costs, "cost")}


@_files.run
def accuracy(
    netlists: NetlistLike | Iterable[NetlistLike],
    *,
    faults: int | Iterable[int] | None = None,
    model: str | Mapping[str, Any] | Iterable[str | Mapping[str, Any]] | None = None,
    error: str | None = None,
    only: str | Iterable[str] | None = None,
    exclude: str | Iterable[str] | None = None,
    input_probs: Tabular | None = None,
    tie: Ties | None = None,
    signals: str | None = None,
    reference: str | None = None,
    vectors: float | None = None,
    sets: float | None = None,
    budget: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    shard_vectors: float | None = None,
) -> Table:
    """How far the analytic models are from the truth, at each output of one or more netlists.

    Args:
        faults: The numbers of simultaneous stuck gates to make tables for.
        model: "cop" is judged beside the paper's three; naming some of those leaves out the others. A dictionary has
            your own models by name. Each is a file or table of `gate`, `epp` or `fnr`, and perhaps `output`; a
            dictionary of EPPs by gate; or an array of EPPs with a row for each of `netlist.gates`, and perhaps a
            column for each output and then each flip-flop.
        error: Relative to the true "fnr", or to the true "epp", which is far less kind; "absolute"; or "rank", which
            is Spearman's correlation.
        reference: Where the true values come from: "auto", "exact" or "monte-carlo".
        sets: The most fault sets to try of each size; beyond that they are sampled.

    The other arguments are those of `predict`.

    Returns:
        The columns `circuit, output, faults, model, mean, std, min, max`, and `samples, sets, reference`.
        The output `all` pools the others. If a model of yours has no outputs, all are judged at `*` too.
    """
    settings = question("accuracy", None, locals())
    if faults is not None:
        settings["faults"] = [count("faults", size) for size in several(faults)]
    circuits = as_netlists(netlists)
    settings |= {key: [net(one) for one in several(own)] for key, own in [("only", only), ("exclude", exclude)] if own}
    named: list[Any] = [] if model is None else [model] if isinstance(model, str | Mapping) else list(model)
    settings["models"] = [word("model", name) for name in named if not isinstance(name, Mapping)]
    if circuits:
        given = _inputs.input_probs(circuits[0], input_probs)
        settings["input_probs"] = _native.tied_probs(circuits[0]._native, ties(tie), given)
        tables = [(word("model", name), own[name]) for own in named if isinstance(own, Mapping) for name in own]
        settings["own_models"] = [(name, _inputs.own_model(name, circuits[0], table)) for name, table in tables]
    natives = [netlist._native for netlist in circuits]
    where = runner(threads, client, checkpoint, shard_vectors=shard_vectors)
    return from_native([_native.accuracy(natives, settings, where)])


@_files.run
def reliability(
    netlist: NetlistLike,
    gate_error: float | Iterable[float] | None = None,
    *,
    rates: Tabular | None = None,
    method: str | None = None,
    vectors: float | None = None,
    confidence: float | None = None,
    budget: float | None = None,
    seed: int | None = None,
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
    errors = [] if gate_error is None else [number("gate_error", value) for value in several(gate_error)]
    settings = question("reliability", netlist, locals() | {"gate_error": errors or None}) | {"gate_error": errors}
    settings["rates"] = _inputs.site_values("rates", netlist, rates, "probability")
    where = runner(threads, client, checkpoint, shard_vectors=shard_vectors)
    return from_native([_native.reliability(netlist._native, settings, where)])
