"""The coded family's answers to the rest of the simulator."""

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from dmtkit._support.checks import InputError
from simulate.coded.codes.sizes import check_fills
from simulate.coded.fec import LdpcFec
from simulate.link import Decoder, Rule
from simulate.qam.codes.space_time import SpaceTimeCode, make_layout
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
    def fec(self) -> LdpcFec:
        assert isinstance(self.link.fec, LdpcFec)
        return self.link.fec

    @property
    def layout(self) -> "Layout":
        """Of one space-time codeword. Only under Chase combining do more rounds tell more of it."""
        link = self.link
        blocks = tuple((b[0] // link.blocks * link.combining.repeats,) for b in link.round_blocks)
        return make_layout(link.code, link.M, link.N, link.modulation, self._codeword()[2], blocks)

    def defaults(self) -> dict[str, Any]:
        if not isinstance(self.link.code, SpaceTimeCode):
            raise InputError("fec sends its bits as QAM symbols; give a code such as vblast")
        return super().defaults() | {"combining": self.fec.usual_combining}

    def sizes(self) -> dict[str, Any]:
        link, (modulation, bits, columns), n = self.link, self._codeword(), self.fec.sizes[1]
        blocks = f" in each of {link.blocks} blocks" * (link.blocks > 1)
        what = f"whole codewords of {link.code.name} with {modulation}{blocks}"
        check_fills(n, math.lcm(bits * link.blocks, bits_of(modulation)), what)
        if link.combining.repeats and self.fec.options.get("rv"):
            raise InputError("chase sends version 0 in every round; leave rv out, or use ir")
        self.fec.versions(1 if link.combining.repeats else link.L)
        T = n // bits * columns
        sizes = self._checked_sizes(T, self.fec.payload / T, self.fec.spec)
        return sizes | {"modulation": modulation}

    @property
    def dimension(self) -> int:
        modulation, bits, _ = self._codeword()
        return bits * grid_of(modulation).width // bits_of(modulation)

    def messages(self, snr_db: float) -> int:
        return 2**self.fec.payload

    def words(self) -> tuple[list[str], list[str]]:
        before, after = super().words()
        return [self.fec.spec, *before], after

    @classmethod
    def followers(cls, varied: Collection[str]) -> set[str]:
        return super().followers(varied) | (
            {"T", "rate", "combining"} if "fec" in varied else set()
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
        if not (rule.crc or rule.must_answer):
            raise InputError("with fec, ACK follows the CRC; leave ack=outage out")

    def size_trouble(self, rule: Rule) -> str:
        return ""

    @property
    def batch_size(self) -> int:
        return max(min(_BITS_A_BATCH // (self.fec.sizes[1] * self.link.L), 1000), 16)

    def message_parts(self) -> dict[str, int]:
        return {"bits": self.fec.sizes[0]}

    def simulation(self) -> "CodedSimulation":
        from simulate.coded.simulation import CodedSimulation

        return CodedSimulation(self.link)

    def theory(self, decoder: Decoder) -> "CodedTheory":  # type: ignore[override]
        from simulate.coded.predictions import CodedTheory

        return CodedTheory(decoder, self.link)
