from dmtkit._support.arrays import Array

def rival_density(
    grams: Array,
    matched: Array | None,
    picked: Array,
    ranking: Array,
    forms: Array,
    steps: Array,
    log_shares: Array,
    tilts: Array,
) -> tuple[Array, Array]: ...
def gram_rows(channel: Array, blocks: Array, gain: float) -> Array: ...
def matched_rows(
    channel: Array, noise: Array, blocks: Array, columns: Array, size: int, gain: float
) -> Array: ...
def neighbour_log_ratios(
    grams: Array, matched: Array, forms: Array, steps: Array, slope: float
) -> Array: ...
def pick_neighbours(grams: Array, forms: Array, slope: float, uniform: Array) -> Array: ...
