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
