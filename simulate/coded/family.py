"""The coded family's answers to the rest of the simulator."""

import math
from collections.abc import Collection, Mapping
from itertools import cycle, islice
from typing import TYPE_CHECKING, Any, ClassVar

from dmtkit._support.checks import InputError
from simulate.coded.fec import is_fixed_point
from simulate.link import Decoder, Rule
from simulate.link.fec import Fec, check_fills
from simulate.link.protocols import Chase, IncrementalRedundancy
from simulate.qam.codes.space_time import SpaceTimeCode
from simulate.qam.detectors.detector import check_detector
from simulate.qam.family import QamFamily
from simulate.qam.modulation import bits_of, grid_of

if TYPE_CHECKING:
    from simulate.coded.predictions import CodedTheory
    from simulate.coded.simulation import CodedSimulation
    from simulate.qam.layout import Layout

# Above these bits in a space-time codeword, exact LLRs are too slow to be a default.
_ML_BITS = 16
# The sampler knows which channels a code fails on up to so many transmit antennas.
_SAMPLED_ANTENNAS = 8
# With fewer, the calls to numpy take longer than their work.
_BITS_A_BATCH = 2**19
_QUICKER = 4  # and so many times as many with fixed-point
_NUMBERS_A_BATCH = 2**21  # bits, noise and channels, where those take more room than the bits


class CodedFamily(QamFamily):
    """A round's n bits fill whole space-time codewords, and each fading block has as many."""

    name = "coded"
    usual_errors = 100
    usual_snr_db = "0:4:24"
    columns: ClassVar[Mapping[str, str]] = {
        "block errors": "fer",
        "bit errors": "ber",
        "undetected": "undetected",
        "goodput": "goodput",
    }
    work = "iterations"
    panels = ("fer", "goodput")

    @property
    def fec(self) -> Fec:
        assert self.link.fec
        return self.link.fec

    @property
    def layout(self) -> "Layout":
        """Of one space-time codeword. Only under Chase combining do more rounds tell more of it."""
        from simulate.fading.drift import INDEPENDENT
        from simulate.qam.layout import make_layout

        link, grid, columns = self.link, self.link.grid, tuple(range(self._codeword()[2]))
        copies = [(b[0] // grid.blocks, p) for b, p in zip(grid.channels, grid.powers, strict=True)]
        blocks, powers = zip(*(copies if grid.repeats else [(0, 1)] * link.L), strict=True)
        U = grid.together
        return make_layout(
            *(link.code, link.streams, link.N, link.modulation, INDEPENDENT),
            columns=(columns,) * link.L,
            blocks=tuple(tuple(block * U + t % U for t in columns) for block in blocks),
            powers=tuple((power,) * len(columns) for power in powers),
        )

    def defaults(self) -> dict[str, Any]:
        if not isinstance(self.link.code, SpaceTimeCode):
            raise InputError("fec sends its bits as QAM symbols; give a code such as vblast")
        combining = IncrementalRedundancy() if self.fec.is_incremental else Chase()
        return super().defaults() | {"combining": combining}

    @property
    def codeword_columns(self) -> int:
        return self._codeword()[2]

    def sizes(self) -> dict[str, Any]:
        link, (modulation, bits, columns) = self.link, self._codeword()
        fec = self.fec.fitted(link, bits / bits_of(modulation) / columns)
        unit = math.lcm(bits * link.blocks, bits_of(modulation))
        blocks = f" in each of {link.blocks} blocks" * (link.blocks > 1)
        what = f"whole codewords of {link.code.name} with {modulation}{blocks}"
        for n in fec.round_bits:
            check_fills(n, unit, what, fec.remedy_for)
        fec.check(link)
        lengths = [n // bits * columns for n in islice(cycle(fec.round_bits), link.L)]
        sizes = self._checked_sizes(lengths, fec.payload / lengths[0], fec.spec)
        return sizes | {"modulation": modulation, "fec": fec}

    @property
    def dimension(self) -> int:
        modulation, bits, _ = self._codeword()
        return bits * grid_of(modulation).width // bits_of(modulation)

    def messages(self, snr_db: float) -> int:
        return 2**self.fec.payload

    def words(self) -> tuple[list[str], list[str]]:
        before, after = super().words()
        return [self.fec.spec, *self.fec.facts, *before], after

    def announcement(self) -> str:
        return "code: " + ", ".join(words) if (words := self.fec.facts) else ""

    @classmethod
    def followers(cls, varied: Collection[str]) -> set[str]:
        return super().followers(varied) | (
            {"T", "rate", "combining", "modulation"} if "fec" in varied else set()
        )

    def usual_decoders(self) -> list[str]:
        if self.layout.is_orthogonal(1):
            return ["ml"]
        if self._codeword()[1] <= _ML_BITS:
            return ["ml", "mmse"]
        return ["mmse"] if self.has_points else ["kbest", "mmse"]

    def sampler_obstacle(self) -> str:
        link = self.link
        if not (link.law and link.law.fades):
            return f"fec with {link.fading.name}"
        if link.M > _SAMPLED_ANTENNAS:
            return f"fec with over {_SAMPLED_ANTENNAS} transmit antennas"
        return ""

    def check_rule(self, rule: Rule, decoder: str) -> None:
        from simulate.qam.soft import check_soft

        if rule.search == "SKIP":
            return
        check_detector(rule, decoder, self.link.modulation)
        if rule.search != "OWN":
            check_soft(rule, decoder)
        if rule.passes > 1 and not (self.fec.ldpc or self.fec.posterior):
            raise InputError(f"passes need LLRs from the decoder; give {self.fec.name} a posterior")
        if rule.passes > 1 and self.has_points and rule.search != "OWN":
            raise InputError(f"passes of {decoder} need square QAM, or your own detector")
        if not (rule.crc or rule.must_answer):
            raise InputError("with fec, ACK follows the CRC; leave ack=outage out")

    def size_trouble(self, rule: Rule) -> str:
        return ""

    @property
    def _frames_that_fit(self) -> int | None:
        """Into a batch, on a link with subcarriers."""
        link, bits = self.link, max(self.fec.round_bits) * self.link.L
        if not (link.is_wideband or self.fec.link_defaults.get("subcarriers")):
            return None
        noise, entries = 2 * link.N * sum(link.grid.lengths), link.grid.blocks * link.N * link.M
        return _NUMBERS_A_BATCH // (bits + noise + 4 * link.L * entries)

    @property
    def batch_size(self) -> int:
        if (size := self._frames_that_fit) is not None:
            return min(size - size % 8, 1000) or (8 if size else 4)
        size = max(min(_BITS_A_BATCH // (max(self.fec.round_bits) * self.link.L), 1000), 16)
        return size * (_QUICKER if is_fixed_point(self.fec) else 1)

    @property
    def run_size(self) -> int:
        """A band has many inputs, so a run's descent costs as much as hundreds of its frames."""
        return max(super().run_size, min(8 * (self._frames_that_fit or 0), 1000))

    def message_parts(self) -> dict[str, int]:
        return {"bits": self.fec.sizes[0]}

    def simulation(self) -> "CodedSimulation":
        from simulate.coded.simulation import CodedSimulation

        return CodedSimulation(self.link)

    def theory(self, decoder: Decoder) -> "CodedTheory":  # type: ignore[override]
        from simulate.coded.predictions import CodedTheory

        return CodedTheory(decoder, self.link)
