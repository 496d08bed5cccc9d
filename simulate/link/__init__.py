"""The link, the base classes of its parts, and what a family of links must answer.

Nothing here imports numpy, so that bad input is refused quickly.
"""

from simulate.link.code import Code
from simulate.link.decoder import Decoder
from simulate.link.fading import Fading
from simulate.link.family import Family
from simulate.link.link import Link
from simulate.link.protocols import Protocol
from simulate.link.rules import Rule

__all__ = ["Code", "Decoder", "Fading", "Family", "Link", "Protocol", "Rule"]
