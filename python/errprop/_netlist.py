"""Netlists: read from files, or built gate by gate."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _files, _native
from ._arguments import flag, net, several, word
from ._errors import warn
from ._files import FilePath

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Netlist:
    """A checked logic circuit, which never changes. Get one from `read`, `parse` or a `NetlistBuilder`.

    It can be pickled, and the pickle opens in later releases without the files that it came from.
    """

    __module__ = "errprop"
    _liberty: tuple[Path, ...] = ()
    """The files that it was read with, for their delays and for voters."""
    _read_from: tuple[Path, ...] = ()
    """All of its files, which no result of it may replace."""

    def __init__(self, native: _native.Netlist) -> None:
        """Not public."""
        if not isinstance(native, _native.Netlist):
            raise TypeError("get a Netlist from errprop.read, errprop.parse or errprop.NetlistBuilder")
        self._native = native
        warn(native.warnings())

    @property
    def name(self) -> str:
        """The stem of its file, or the builder's name."""
        return self._native.name()

    @property
    def inputs(self) -> list[str]:
        """The names of the primary inputs."""
        return self._native.inputs()

    @property
    def outputs(self) -> list[str]:
        """The names of the primary outputs."""
        return self._native.outputs()

    @property
    def gates(self) -> list[str]:
        """The names of the gates, in the order of the file."""
        return self._native.gates()

    @property
    def flip_flops(self) -> list[str]:
        """The names of the flip-flops' states."""
        return self._native.flip_flops()

    def info(self) -> dict[str, int]:
        """The numbers of `inputs`, `outputs`, `flip_flops`, `gates` and `stems`, and the `depth`."""
        return dict(self._native.summary())

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Its graph, with an entry for each input, flip-flop and gate. A gate comes after all that it reads.

        Returns:
            `name`; `type`, which is "INPUT", "DFF", "CONST0", "CONST1", a primitive such as "NAND", or "COMPLEX";
            `cell`; `level`; `is_site`, which is False for logic that cannot fail; `is_output`; and `edges`, with a row
            for each pin: the positions of its driver and its reader. A flip-flop reads its next state. `is_inverted`
            tells for each edge whether the reader inverts that pin, as an "AND" of AIGER may.
        """
        import numpy

        texts, levels, flags, ends = self._native.arrays()
        arrays: dict[str, NDArray[Any]] = {"level": numpy.array(levels, int)}
        arrays |= {key: numpy.array(own, object) for key, own in zip(["name", "type", "cell"], texts, strict=True)}
        for key, own in zip(["is_site", "is_output", "is_inverted"], flags, strict=True):
            arrays[key] = numpy.array(own, bool)
        return arrays | {"edges": numpy.array(ends, int).reshape(-1, 2)}

    def to_networkx(self) -> Any:
        """The same as a `networkx.DiGraph`, which needs networkx. Edges have their reader's `pins`, and `is_inverted`.

        Nodes go by their names; those that are no site go by "name#position", as they may share theirs.
        """
        import networkx

        columns = {key: values.tolist() for key, values in self.arrays().items()}
        edges, names = zip(columns.pop("edges"), columns.pop("is_inverted"), strict=True), columns.pop("name")
        keys = [name if columns["is_site"][at] else f"{name}#{at}" for at, name in enumerate(names)]
        graph = networkx.DiGraph(name=self.name)
        graph.add_nodes_from((key, {own: values[at] for own, values in columns.items()}) for at, key in enumerate(keys))
        for reader, own in itertools.groupby(edges, lambda edge: edge[0][1]):
            for pin, ((driver, _), is_inverted) in enumerate(own):
                graph.add_edge(keys[driver], keys[reader])
                for key, value in [("pins", pin), ("is_inverted", is_inverted)]:
                    graph.edges[keys[driver], keys[reader]].setdefault(key, []).append(value)
        return graph

    def source_line(self, name: str) -> tuple[str, int] | None:
        """The file and line at which the Verilog has a gate, flip-flop, memory or bit of a memory, if that is known."""
        return self._native.source_line(word("name", name))

    def write(self, path: FilePath, format: str | None = None) -> None:
        """Writes it as "bench", "blif", "verilog", "aiger", "json" or "dot"; by default as the extension says.

        It warns of memories, clocks, latches and asynchronous controls that the format cannot hold.
        """
        text, losses = self._native.text(format, path)
        warn(losses)
        _files.replace(path, text, self._read_from)

    def __repr__(self) -> str:
        return f"<errprop.Netlist {self.name!r}: {', '.join(f'{key}={n}' for key, n in self.info().items())}>"

    def __getstate__(self) -> bytes:
        return self._native.snapshot()

    def __setstate__(self, snapshot: bytes) -> None:
        self._native = _native.Netlist.restore(snapshot)


NetlistLike: TypeAlias = Netlist | FilePath


def read(
    path: FilePath,
    *,
    format: str | None = None,
    liberty: FilePath | Iterable[FilePath] = (),
    module: str | None = None,
    include: FilePath | Iterable[FilePath] = (),
    include_dir: FilePath | Iterable[FilePath] = (),
    define: str | Iterable[str] = (),
    parameter: str | Iterable[str] | Mapping[str, int | str] = (),
    file_list: FilePath | Iterable[FilePath] = (),
    load: Mapping[str, FilePath] | None = None,
    black_box: str | Iterable[str] = (),
    cut_loops: bool = False,
    undriven: int | str | None = None,
) -> Netlist:
    """Reads a netlist from a file, which may be gzipped. RTL goes through Yosys.

    Args:
        format: "bench", "blif", "verilog", "aiger", "json", "isc" or "dxc". By default the content tells.
        liberty: Files with the functions of library cells.
        module: The top module or model.
        include: Further Verilog or BLIF files of the same design.
        include_dir: Folders in which Verilog's `include` looks, after that of the including file.
        define: Verilog macros, each as "NAME" or "NAME=TEXT".
        parameter: Values for parameters of the top module: a dict of numbers and texts, or each as "NAME=VALUE".
        file_list: A simulator's lists of further files, folders and macros. `path` may be one too, if it ends in `.f`.
        load: For the name of a memory, the file that fills it: as `$readmemh` reads it, or raw bytes.
        black_box: The cells, modules or instances to cut at their pins. In their names, `*` and `?` are wild.
        cut_loops: Whether to cut each combinational loop into an input and an output, instead of refusing it.
        undriven: 0, 1 or "input": what a net without a driver is. By default, one that matters is an error.

    Raises:
        InputError: With the file, line and column of the mistake.
        OSError: If a file cannot be read.
    """
    name, contents = _files.load(path)
    netlist = parse(
        contents,
        name,
        format=format,
        liberty=liberty,
        module=module,
        include=include,
        include_dir=include_dir,
        define=define,
        parameter=parameter,
        file_list=file_list,
        load=load,
        black_box=black_box,
        cut_loops=cut_loops,
        undriven=undriven,
    )
    netlist._read_from += (Path(path).absolute(),)
    return netlist


def parse(
    text: str | bytes,
    name: str = "netlist",
    *,
    format: str | None = None,
    liberty: FilePath | Iterable[FilePath] = (),
    module: str | None = None,
    include: FilePath | Iterable[FilePath] = (),
    include_dir: FilePath | Iterable[FilePath] = (),
    define: str | Iterable[str] = (),
    parameter: str | Iterable[str] | Mapping[str, int | str] = (),
    file_list: FilePath | Iterable[FilePath] = (),
    load: Mapping[str, FilePath] | None = None,
    black_box: str | Iterable[str] = (),
    cut_loops: bool = False,
    undriven: int | str | None = None,
) -> Netlist:
    """As `read`, from the contents of a file. `name` names the circuit and appears in errors."""
    libraries, includes = several(liberty), several(include)
    if isinstance(parameter, Mapping):
        parameter = [
            f'{key}="{value}"' if isinstance(value, str) else f"{key}={value:d}" for key, value in parameter.items()
        ]
    if not isinstance(load, Mapping | None):
        raise TypeError(f"load must be a dict from the name of a memory to its file, not {type(load).__name__}")
    loads, lists = [(word("load", memory), path) for memory, path in (load or {}).items()], several(file_list)
    for path in libraries + includes + lists + [path for _, path in loads]:
        # Python's exception says more than the engine's would.
        Path(path).stat()
    settings: dict[str, object] = {
        "format": None if format is None else word("format", format),
        "liberty": libraries,
        "module": None if module is None else word("module", module),
        "include": includes,
        "include_dir": several(include_dir),
        "define": [word("define", definition) for definition in several(define)],
        "parameter": [word("parameter", setting) for setting in several(parameter)],
        "file_list": lists,
        "load": loads,
        "black_box": [word("black_box", pattern) for pattern in several(black_box)],
        "cut_loops": flag("cut_loops", cut_loops),
        "undriven": None if undriven is None else str(undriven),
    }
    netlist = Netlist(_native.Netlist.parse((name, _files.as_bytes(text)), settings))
    netlist._liberty = tuple(Path(path).absolute() for path in libraries)
    netlist._read_from = tuple(netlist._native.further_files())
    _files.note(netlist._read_from)
    return netlist


def as_netlist(netlist: NetlistLike) -> Netlist:
    if not isinstance(netlist, Netlist | str | os.PathLike):
        raise TypeError(f"expected a Netlist or the path of one, not {type(netlist).__name__}")
    return netlist if isinstance(netlist, Netlist) else read(netlist)


def is_folder(netlist: object) -> bool:
    return isinstance(netlist, str | os.PathLike) and os.path.isdir(netlist)


def as_netlists(netlists: NetlistLike | Iterable[NetlistLike]) -> list[Netlist]:
    """With the netlists in each folder in its place."""
    inside = (_native.netlists_in(given) if is_folder(given) else [given] for given in several(netlists))
    return [as_netlist(netlist) for netlist in itertools.chain.from_iterable(inside)]


class NetlistBuilder:
    """Collects the ports and gates of a netlist, in any order. Calls can be chained.

    >>> builder = NetlistBuilder("half_adder").input("a", "b").output("sum", "carry")
    >>> builder.gate("sum", "xor", ["a", "b"]).gate("carry", "and", ["a", "b"]).build().gates
    ['sum', 'carry']
    """

    __module__ = "errprop"

    def __init__(self, name: str = "netlist") -> None:
        self._name = word("name", name)
        self._statements: list[tuple[str, str, list[str]]] = []

    def input(self, *nets: str | Iterable[str]) -> NetlistBuilder:
        """Adds primary inputs."""
        self._statements += [("input", net(name), []) for names in nets for name in several(names)]
        return self

    def output(self, *nets: str | Iterable[str]) -> NetlistBuilder:
        """Makes nets primary outputs."""
        self._statements += [("output", net(name), []) for names in nets for name in several(names)]
        return self

    def gate(self, name: str, kind: str, pins: str | Iterable[str]) -> NetlistBuilder:
        """Adds the gate that drives the net `name`: and, nand, or, nor, xor, xnor, not or buf."""
        self._statements.append((word("kind", kind).upper(), net(name), [net(pin) for pin in several(pins)]))
        return self

    def flip_flop(self, state: str, next: str, initial: bool = False) -> NetlistBuilder:
        """Adds a flip-flop that drives `state`, starts at `initial` and takes `next` at each clock."""
        self._statements.append((f"flip-flop {flag('initial', initial):d}", net(state), [net(next)]))
        return self

    def build(self) -> Netlist:
        """Checks that every net has one driver, every gate the right pins, and that there is no loop."""
        return Netlist(_native.Netlist.build(self._name, self._statements))
