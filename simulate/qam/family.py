"""The QAM family's answers to the rest of the simulator."""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import cycle
from typing import TYPE_CHECKING, Any, ClassVar

import simulate.qam.detectors  # noqa: F401
from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit._support.specs import truth
from simulate.link import Decoder, Family, Link, Rule, limits
from simulate.link.arrays import Recorded
from simulate.link.family import LATTICE_OPTIONS
from simulate.link.grid import one_or_each
from simulate.link.link import BLOCK_REDUCTIONS
from simulate.link.part import is_built_in
from simulate.link.protocols import Chase
from simulate.qam.codes.space_time import SpaceTimeCode, scaled_basis
from simulate.qam.detectors.detector import check_detector
from simulate.qam.modulation import PSK, Points, bits_of, grid_of, of_unit_energy
from simulate.qam.spellings import modulation_name

if TYPE_CHECKING:
    from simulate.qam.layout import Layout
    from simulate.qam.predictions import QamTheory
    from simulate.qam.simulation import QamSimulation

_DEFAULT_DECODERS = ("ml", "sic", "mmse", "zf")
_MOST_EQUATIONS = 8192
# The bits of a codeword up to which `ml` nearly always ends within the usual node budget.
_ML_BITS = 63


@lru_cache(maxsize=256)
def _codeword(code: SpaceTimeCode, M: int, given: str) -> tuple[str, int, int]:
    modulation = of_unit_energy(given)
    size, _, columns = scaled_basis(code, M, grid_of(modulation)).shape
    if isinstance(modulation, Points) and size % 2:
        raise InputError(
            f"each symbol of {modulation} takes two of the code's matrices, and it has {size}"
        )
    return modulation, size * bits_of(modulation) // grid_of(modulation).width, columns


class QamFamily(Family):
    name = "qam"
    is_qam = True  # `Link` offers this, and `layout`, to users
    foreign_options = ("T", "rate", "r", "transmitter", *LATTICE_OPTIONS)
    usual_errors = 400
    blocks_remedy = "use fewer blocks, or a code with more columns"
    usual_snr_db = "0:5:40"
    columns: ClassVar[Mapping[str, str]] = {
        "bit errors": "ber",
        "frame errors": "fer",
        "undetected": "undetected",
        "goodput": "goodput",
    }
    optional_columns = ("undetected",)
    panels: ClassVar[tuple[str, ...]] = ("ber", "fer", "goodput")
    follows_outage = False
    link: Link

    @property
    def code(self) -> SpaceTimeCode:
        assert isinstance(self.link.code, SpaceTimeCode)
        return self.link.code

    @property
    def layout(self) -> "Layout":
        from simulate.fading.frame_channel import channel_of
        from simulate.qam.layout import make_layout

        link, grid = self.link, self.link.grid
        uses = {"columns": grid.use_columns, "blocks": grid.use_channels, "powers": grid.use_powers}
        return make_layout(
            link.code, link.streams, link.N, link.modulation, channel_of(link).drift, **uses
        )

    def defaults(self) -> dict[str, Any]:
        M = self.code.usual_antennas()
        return {"M": M, "L": 1, "combining": Chase(), "modulation": "qpsk"}

    def antennas(self) -> tuple[int, int]:
        M, N = self.link.M, checks.whole("N", self.link.N, 1, limits.MAX_RECEIVE_ANTENNAS)
        if checks.exact("M", M) > checks.MAX_ANTENNAS:
            raise InputError(
                f"M must be a whole number from 1 to {checks.MAX_ANTENNAS}, not {checks.shown(M)}; "
                "apply your precoder, or make the larger end of your channels the receiver"
            )
        return checks.whole("M", M, 1, checks.MAX_ANTENNAS), N

    def _codeword(self) -> tuple[str, int, int]:
        """The modulation, checked, and the bits and the columns of a space-time codeword."""
        return _codeword(self.code, self.link.streams, modulation_name(self.link.modulation))

    @property
    def has_points(self) -> bool:
        """Whether its constellation is no square grid."""
        return isinstance(self.link.modulation, Points)

    def sizes(self) -> dict[str, Any]:
        link = self.link
        (modulation, bits, columns), name = self._codeword(), link.code.name
        T, rest = divmod(columns, 1 if link.repeats else link.L)
        lengths = [T] * link.L
        if len(set(given := checks.block_lengths(link.T or 1, link.L))) > 1:
            if not link.repeats and sum(given) != columns:
                raise InputError(
                    f"T must add up to the {columns} columns of {name}, not {sum(given)}"
                )
            lengths = given
        elif rest:
            raise InputError(
                f"{link.combining.name} sends the code's columns in L equal parts, and "
                f"L = {link.L} does not divide the {columns} of {name}; use the combining chase, "
                "another L, or a T for each round"
            )
        if 2 * link.N * max(lengths) * link.L > _MOST_EQUATIONS:
            raise InputError(f"the link has over {_MOST_EQUATIONS} received values; lower N or L")
        sizes = self._checked_sizes(lengths, bits / lengths[0], f"{name} with {modulation}")
        return sizes | {"modulation": modulation}

    def _checked_sizes(self, lengths: list[int], rate: float, source: str) -> dict[str, Any]:
        """After refusing the options that no QAM link has, or that contradict these."""
        link = self.link
        if link.reduction in BLOCK_REDUCTIONS:
            raise InputError(
                f"the reduction {link.reduction} is for the lattice code; with a QAM code, use lll"
            )
        if link.transmitter == "pruned":
            raise InputError("a QAM transmitter has no search to prune; leave transmitter out")
        if link.r is not None:
            raise InputError("a QAM code has a fixed rate; leave r out, and vary the modulation")
        derived: dict[str, list[Any]] = {"T": lengths, "rate": [rate]}
        for key, values in derived.items():
            given = getattr(link, key)
            numbers = (
                [] if given is None else [checks.exact(key, x) for x in checks.each_round(given)]
            )
            if any(abs(x - value) > 1e-9 for x, value in zip(cycle(numbers), values)):
                shown = "+".join(f"{x:g}" for x in (values if len(set(values)) > 1 else values[:1]))
                raise InputError(
                    f"{key} follows from the code: {source} has {key} = {shown} "
                    f"here, not {checks.shown(given)}; leave it out"
                )
        return {"T": one_or_each(lengths), "rate": rate}

    def sized_defaults(self) -> dict[str, str]:
        return {"reduction": "auto", "transmitter": "exact"}

    @property
    def _bits(self) -> int:
        """Of a codeword."""
        return round((self.link.rate or 0) * self.link.grid.T)

    @property
    def dimension(self) -> int:
        return self._bits * grid_of(self.link.modulation).width // bits_of(self.link.modulation)

    def messages(self, snr_db: float) -> int:
        return 2**self._bits

    def code_identity(self) -> dict[str, str]:
        if basis := self._own_basis():
            return {"code": self.code.spec, "the code's basis": str(basis)}
        return {"code": self.code.spec}

    def arrays(self) -> dict[str, Recorded]:
        found, modulation = {"code": self._own_basis()}, self.link.modulation
        if isinstance(modulation, Points) and modulation not in PSK:
            found[modulation] = modulation.values
        return {name: array for name, array in found.items() if array}

    def _own_basis(self) -> Recorded | None:
        if is_built_in(type(self.code)) and self.code.full_rank:
            return None
        basis = getattr(self.code, "basis", None)
        return basis if isinstance(basis, Recorded) else Recorded.of("", self.layout.basis)

    def words(self) -> tuple[list[str], list[str]]:
        link, protocol = self.link, []
        if link.L > 1:
            protocol.append(link.combining.spec)
            if is_built_in(type(link.combining)):
                protocol.append(link.channel)
        return [link.code.spec, str(link.modulation)], protocol

    def lattice_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        switches = {key: truth(key, given.get(key, False)) for key in LATTICE_OPTIONS[1:]}
        if "lattice" in given or any(switches.values()):
            key = next((key for key, value in switches.items() if value), "lattice")
            raise InputError(f"{key} is for the lattice code, not {self.code.name}; leave it out")
        return {"lattice": None, **switches}

    @classmethod
    def followers(cls, varied: Collection[str]) -> set[str]:
        found = super().followers(varied)
        if {"code", "modulation", "M", "N", "L", "T", "combining", "layers", "precoder"} & set(
            varied
        ):
            found |= {"T", "rate"}
        if "code" in varied:
            found |= {"M", "L", "r", "combining", "modulation", *LATTICE_OPTIONS}
        return found

    def usual_decoders(self) -> list[str]:
        if self.layout.is_orthogonal(1):  # the others would give the same answers
            return ["ml"]
        is_solvable = self.layout.is_solvable(self.link.L)
        unfit = {"zf": not is_solvable, "sic": self.has_points}
        return [spec for spec in _DEFAULT_DECODERS if not unfit.get(spec)]

    def sampler_obstacle(self) -> str:
        return "" if self.link.law else self.link.fading.name

    def check_rule(self, rule: Rule, decoder: str) -> None:
        check_detector(rule, decoder, self.link.modulation)
        if rule.needs_papers_link:
            raise InputError(f"the rules of {decoder} need the lattice code, with ir")
        if rule.margin_bias:
            raise InputError("margin=bias is for the lattice code; give it in bits")

    def function_keywords(self, snr_db: float, l: int) -> dict[str, Any]:
        return {"modulation": self.link.modulation}

    def size_trouble(self, rule: Rule) -> str:
        if rule.search == "ML" and self._bits > _ML_BITS:
            return (
                "at low SNR most of its searches run out of nodes; use kbest, or sic:reduction=lll"
            )
        return ""

    @property
    def batch_size(self) -> int:
        return 2000 if self.dimension <= 16 else 500 if self.dimension <= 32 else 100

    def message_parts(self) -> dict[str, int]:
        width = grid_of(self.link.modulation).width
        return {"bits": self._bits, "symbols": math.ceil(self.dimension / width)}

    def simulation(self) -> "QamSimulation":
        from simulate.qam.simulation import PointSetSimulation, QamSimulation

        return (PointSetSimulation if self.has_points else QamSimulation)(self.link)

    def theory(self, decoder: Decoder) -> "QamTheory":
        from simulate.qam.predictions import QamTheory

        return QamTheory(decoder, self.link)

    def later_diversity(self) -> float:
        from simulate.qam.diversity import exact_diversity

        first, last = (
            exact_diversity(self.layout, self.link.N, l, self.code.full_rank)
            for l in (1, self.link.L)
        )
        return last.expected - first.expected

    def matching_guard(self, snr_db: float, l: int, margin: float) -> float:
        from simulate.qam.forecasts import guard_for

        return guard_for(self.link, snr_db, l)
