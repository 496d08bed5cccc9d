"""The lattice family's answers to the rest of the simulator."""

import math
import os
from collections.abc import Callable, Mapping
from decimal import Decimal, localcontext
from typing import TYPE_CHECKING, Any

import simulate.lattice.codes.part
import simulate.lattice.decoders  # noqa: F401
from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit._support.specs import truth
from simulate.fading.laws import Samples
from simulate.lattice import large_links, model
from simulate.lattice.codes.names import check_lattice
from simulate.link import Decoder, Family, Link, Rule, limits
from simulate.link.exponents import outage_exponent
from simulate.link.family import LATTICE_OPTIONS
from simulate.link.grid import one_or_each
from simulate.link.options import log2_snr
from simulate.link.own import required_names
from simulate.link.part import is_built_in
from simulate.link.protocols import Chase, IncrementalRedundancy
from simulate.link.rules import DETECTORS

if TYPE_CHECKING:
    from dmtkit.forecast import Forecast
    from simulate.lattice.predictions import LatticeTheory
    from simulate.lattice.simulation import LatticeSimulation

DEFAULT_DECODERS = ("timeout", "guarded", "list", "coherent", "guarded:guard=auto", "paper")
_PAPERS_T, _PAPERS_RATE = 3, 8


class LatticeFamily(Family):
    name = "lattice"
    foreign_options = ("modulation",)
    usual_ack = "outage"
    link: Link

    def defaults(self) -> dict[str, Any]:
        return {"M": 2, "L": 2, "combining": IncrementalRedundancy()}

    def antennas(self) -> tuple[int, int]:
        if checks.MAX_ANTENNAS < checks.exact("N", self.link.N) <= limits.MAX_RECEIVE_ANTENNAS:
            raise InputError(
                f"N must be a whole number from 1 to {checks.MAX_ANTENNAS} for the lattice code, "
                f"not {checks.shown(self.link.N)}; use a QAM code, or replace each H by R of H = QR"
            )
        return super().antennas()

    def sizes(self) -> dict[str, Any]:
        link = self.link
        if link.modulation is not None:
            raise InputError(
                f"the lattice code has no modulation; for {checks.shown(link.modulation)}, give a "
                "code such as vblast"
            )
        usual = max(_PAPERS_T // link.blocks, 1) * link.blocks
        lengths = checks.block_lengths(usual if link.T is None else link.T, link.L)
        T, size = (
            one_or_each(lengths),
            2 * link.streams * sum(lengths[: 1 if link.repeats else None]),
        )
        if size > limits.MAX_DIMENSION:
            formula = "2MT" if link.repeats else "2MTL"
            raise InputError(
                f"the link has {formula} = {size} dimensions, and the limit is "
                f"{limits.MAX_DIMENSION}; lower M, T or L"
            )
        if link.r is None:
            rate = _PAPERS_RATE if link.rate is None else link.rate
            most = limits.most_message_bits(size)
            return {"T": T, "rate": checks.number("rate", rate, 0, most / lengths[0], above=True)}
        if link.rate is not None:
            raise InputError("rate and r are both given; keep one")
        if checks.exact("r", link.r) == 0:
            raise InputError("r = 0 means a fixed rate; give rate instead")
        return {"T": T, "r": checks.number("r", link.r, 0, 1000, above=True)}

    def sized_defaults(self) -> dict[str, str]:
        if not self.is_large:
            return {"reduction": "lll", "transmitter": "exact"}
        is_long = self.dimension > limits.SHUFFLED_ABOVE
        return {"reduction": "shuffled" if is_long else "bkz", "transmitter": "pruned"}

    @property
    def dimension(self) -> int:
        return 2 * self.link.streams * self.link.grid.columns()

    @property
    def is_large(self) -> bool:
        return self.dimension > limits.LARGE_ABOVE

    # `Link` offers these three, and `forecast`, to users.
    is_incremental = property(lambda self: model.is_incremental(self.link))
    is_modelled = property(lambda self: model.is_modelled(self.link))
    has_exponents = property(lambda self: model.has_exponents(self.link))

    def forecast(self, snr_db: float, rounds: int) -> "Forecast":
        from simulate.lattice.forecasts import forecast_of

        return forecast_of(self.link, snr_db, rounds)

    def messages(self, snr_db: float) -> int:
        link, T = self.link, self.link.grid.T
        wanted = link.rate or link.gain * log2_snr(snr_db)
        if not math.log2(1.5) / T < wanted <= link.max_rate:
            raise InputError(
                f"the rate at {snr_db:g} dB is {wanted:.4g} bits per channel use; this link needs "
                f"from {1 / T:.3g} (two messages) to {link.max_rate:.4g}"
            )
        with localcontext(prec=int(wanted * T / 3) + 30):
            if link.rate:
                return round(2 ** (Decimal(repr(link.rate)) * T))
            return round(10 ** (Decimal(repr(link.r)) * Decimal(repr(float(snr_db))) * T / 10))

    def words(self) -> tuple[list[str], list[str]]:
        link = self.link
        protocol = [] if self.is_incremental else [link.combining.spec]
        if is_built_in(type(link.combining)):
            protocol.append(link.channel)
        return [], protocol

    def lattice_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        lattice = given.get("lattice", "loeliger")
        switches = {key: truth(key, given.get(key, False)) for key in LATTICE_OPTIONS[1:]}
        if isinstance(lattice, os.PathLike):
            lattice = os.fspath(lattice)
        check_lattice(lattice, self.link.streams, self.dimension)
        return {"lattice": lattice, **switches}

    def usual_decoders(self) -> list[str]:
        link = self.link
        with_auto = self.is_incremental and bool(link.law or isinstance(link.fading, Samples))
        # The paper's outage test searches for a short vector, which takes too long on a large link.
        suits = {
            "guarded:guard=auto": with_auto,
            "paper": self.is_incremental and not self.is_large,
        }
        return [spec for spec in DEFAULT_DECODERS if suits.get(spec, True)]

    def first_frames(self) -> tuple[int, int]:
        return large_links.first_frames(self.link)

    def first_snrs(self) -> tuple[float, ...]:
        return large_links.first_snrs(self.link)

    def sampler_obstacle(self) -> str:
        link = self.link
        if not self.is_modelled and not link.law:
            return link.fading.name
        if type(link.combining) is Chase:
            antennas = link.N * (link.L if link.scope == "short-term" else 1)
            return "" if antennas <= checks.MAX_ANTENNAS else f"chase with N L = {antennas}"
        return "" if self.is_incremental else f"the lattice code with {link.combining.spec}"

    def check_rule(self, rule: Rule, decoder: str) -> None:
        if rule.search in DETECTORS or (rule.crc and rule.search != "OWN"):
            raise InputError(f"the rules of {decoder} need a QAM code, such as vblast")
        if rule.needs_papers_link and not self.is_incremental:
            raise InputError(f"the rules of {decoder} need the lattice code, with ir")

    def function_keywords(self, snr_db: float, l: int) -> dict[str, Any]:
        return {"round": l, "snr_db": snr_db}

    def check_function(self, function: Callable[..., Any], name: str) -> None:
        names = required_names(function)
        if {"gap", "distance", "nodes", "information"} & set(names):
            raise InputError(f"{name} looks like an ACK rule; give it as own_ack({name})")
        if len(set(names) - set(self.function_keywords(0, 1))) > 2:
            raise InputError(
                f"{name} takes {', '.join(names)}, and a decoder of the lattice code takes y and "
                "basis; for a detector of QAM symbols, give a code such as vblast"
            )

    def size_trouble(self, rule: Rule) -> str:
        return next(large_links.size_troubles(self.link, rule), "") if self.is_large else ""

    def overflow_remedy(self, lattice: Any) -> str:
        if self.dimension > 64 and lattice == "loeliger":
            return "a long code often needs far fewer nodes with --lattice coupled"
        return ""

    @property
    def batch_size(self) -> int:
        return 1000 if self.dimension <= 24 else 200 if self.dimension <= 48 else 50

    def simulation(self) -> "LatticeSimulation":
        from simulate.lattice.simulation import LatticeSimulation

        return LatticeSimulation(self.link)

    def theory(self, decoder: Decoder) -> "LatticeTheory":
        from simulate.lattice.predictions import LatticeTheory

        return LatticeTheory(decoder, self.link)

    def guaranteed_exponent(self, l: int) -> float:
        return model.theorem(self.link, l)

    def later_diversity(self) -> float:
        link = self.link
        added = outage_exponent(link, link.L) - outage_exponent(link, 1)
        return added if link.gain < min(link.streams, link.N) else 0

    def matching_guard(self, snr_db: float, l: int, margin: float) -> float:
        from simulate.lattice.forecasts import guard_for

        return guard_for(self.link, snr_db, l, margin)
