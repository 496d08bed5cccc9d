"""The paper's receiver, as it is printed."""

from dataclasses import dataclass

from dmtkit._support.checks import InputError
from simulate.lattice.decoders.timeout import Timeout
from simulate.link.part import built_in

# The time-out limit that the paper gives for each of its biases.
PRINTED_LIMITS = {0.6: 100, 0.4: 800, 0.1: 40_000}


@built_in
@dataclass(frozen=True, kw_only=True)
class Paper(Timeout):
    """The paper's whole receiver: its own outage test R_b < R1, and then its time-out.

    It is `timeout:margin=bias`. Its limit is by default the paper's, for b = 0.1, 0.4 or 0.6.
    """

    name = "paper"
    legend_name = "Paper's receiver"
    b: float = 0.4
    limit: float | str = 0
    margin: float | str | None = "bias"

    def __post_init__(self) -> None:
        if self.margin != "bias" or self.zeta is not None:
            raise InputError("paper has a fixed bias and margin=bias; for others, use timeout")
        if not self.limit:
            if self.b not in PRINTED_LIMITS:
                raise InputError("the paper has a limit only for b = 0.1, 0.4 and 0.6; give limit")
            object.__setattr__(self, "limit", PRINTED_LIMITS[self.b])
        super().__post_init__()
