"""The NR code as a part of a link, for one code block of given sizes."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from dmtkit._support import checks
from dmtkit._support.specs import join_spec, split_spec
from simulate.coded.codes import sizes
from simulate.coded.codes.warnings import CodeWarning
from simulate.coded.fec import transport
from simulate.coded.fec.ldpc import VersionedFec
from simulate.link.fec import Fec
from simulate.link.part import built_in

if TYPE_CHECKING:
    from dmtkit._support.arrays import Array
    from simulate.coded.codes.ldpc import Ldpc


@built_in
@dataclass(frozen=True, kw_only=True)
class Nr(VersionedFec):
    """The LDPC code of 5G NR, with its rate matching and redundancy versions. With `mcs`, a
    whole transport block."""

    name = "nr"
    k: int = 256
    n: int | str = 512
    graph: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        sizes.lifting_of(sizes.block_sizes(*self.sizes)[0], self.base_graph)

    @classmethod
    def option_names(cls) -> list[str]:
        return [*super().option_names(), *transport.OPTIONS]

    @classmethod
    def of_kind(cls, spec: str, arrays: Mapping[str, Any] | None = None) -> Any:
        """A transport block is a class of its own."""
        given = split_spec(cls.what, spec, {cls.name: cls.option_names()})[1].keys()
        if given.isdisjoint(transport.OPTIONS):
            return super().of_kind(spec, arrays)
        if extra := given & {"k", "n", "graph"}:
            raise checks.InputError(f"with an MCS, {min(extra)} follows from it; leave that out")
        return transport.TransportFec.of_kind(spec)

    @property
    def base_graph(self) -> int:
        return self.graph or sizes.graph_of(*self.sizes, self.crc or 0)

    @property
    def derived(self) -> dict[str, Any]:
        return {"graph": self.base_graph}

    def _graph_without(self, crc: int) -> int | None:
        """The standard's choice if so many bits are no payload, where it has one."""
        with suppress(checks.InputError):
            return sizes.graph_of(*self.sizes, crc)
        return None

    @property
    def options(self) -> dict[str, Any]:
        """A spec names its graph unless k with and without the CRC both lead to it."""
        is_clear = self._graph_without(0) == self._graph_without(self.crc or 0) == self.base_graph
        options = super().options | {"graph": None if is_clear else self.base_graph}
        return {key: options[key] for key in self.readers if options.get(key) is not None}

    @classmethod
    def of_stored(cls, spec: str, arrays: Mapping[str, Any]) -> Fec:
        """Up to format 5 the graph followed from k, with the CRC. Later specs say if it differs."""
        code = cls.of_kind(spec)
        is_open = isinstance(code, Nr) and not code.graph and "graph" in code.options
        return replace(code, graph=code._graph_without(0)) if is_open else code

    @property
    def identity(self) -> str:
        """Its spec as format 5 had it, if it could be run then."""
        is_older = self.base_graph == self._graph_without(0)
        kept = {key: x for key, x in self.options.items() if not (key == "graph" and is_older)}
        return join_spec(self.name, kept)

    def following(self, stored: Fec) -> Fec:
        if self.graph or not isinstance(stored, Nr) or stored.base_graph == self.base_graph:
            return self
        if (self.k, self.n, self.crc) != (stored.k, stored.n, stored.crc) or not self.crc:
            return self
        if stored.base_graph != self._graph_without(0):
            return self
        warnings.warn(
            f"the file was run with base graph {stored.base_graph}, and goes on with that; for the "
            f"standard's graph {self.base_graph}, name another file",
            CodeWarning,
            stacklevel=2,
        )
        return replace(self, graph=stored.base_graph)

    @property
    def sizes(self) -> tuple[int, int]:
        return self.k, self.round_bits[0]

    @property
    def round_bits(self) -> tuple[int, ...]:
        return tuple(map(int, checks.each_round(self.n)))

    def fitted(self, link: Any, symbols_a_use: float) -> "Nr":
        """Equal rounds have one spelling."""
        each = self.round_bits
        return replace(self, n=each[0]) if len(each) > len(set(each)) == 1 else self

    def places(self, l: int, modulation: str) -> "Array":
        bits = self.round_bits
        return self.ldpc.places(self.versions(l)[-1], modulation, bits[(l - 1) % len(bits)])

    def build(self) -> "Ldpc":
        from simulate.coded.codes.nr import NrLdpc

        return NrLdpc(*self.sizes, graph=self.base_graph, **self.decoding._asdict())
