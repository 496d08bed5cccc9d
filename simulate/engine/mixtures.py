"""What the importance samplers of all families share."""

import threading

# The share of true frames, which bounds every weight by its inverse.
PLAIN_SHARE = 0.1
# Of the frames that aim at errors, the share that keeps its true noise.
QUIET_SHARE = 0.3
# Held while a mixture is built, or every thread would build it for its first batch.
building = threading.Lock()


def round_shares(L: int) -> list[float]:
    """Round L's errors are every decoder's, so it gets half the frames."""
    return [1 / 2 / (L - 1)] * (L - 1) + [1 / 2] if L > 1 else [1.0]
