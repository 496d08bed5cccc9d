# The few rivals of a long table that a channel makes likeliest.
#
# The table is in runs of RUN rivals. A rival's score is its last row of `ranking`, plus its other
# rows times the frame's gram. Padding scores -inf.

cdef enum:
    MOST_LIKELY = 16
    RUN = 4 * LANES
    TOGETHER = 16       # frames that go through a part of the table while it is in the cache
    CACHED_ROWS = 128   # of such a part


cdef struct Ranker:
    const float* ranking
    int runs
    int rows
    float* peaks        # TOGETHER x runs x LANES: each lane's highest score in a run
    float* scores       # these three have room for all rivals
    int* rivals         # the likeliest come first
    int* ahead
    int count


cdef inline void score_run(Lanes* sums, Ranker* table, int run, const double* gram) noexcept nogil:
    cdef const float* entries = table.ranking + run * (table.rows + 1) * RUN
    cdef Lanes factor
    cdef int row, k
    for k in range(4):
        sums[k] = load(entries + table.rows * RUN + k * LANES)
    for row in range(table.rows):
        factor = splat(<float>gram[row])
        for k in range(4):
            sums[k] = sums[k] + factor * load(entries + row * RUN + k * LANES)


cdef void find_peaks(Ranker* table, const double* grams, int frames) noexcept nogil:
    cdef Lanes[4] sums
    cdef int part = CACHED_ROWS // (table.rows + 1) + 1, first = 0, frame, run
    while first < table.runs:
        for frame in range(frames):
            for run in range(first, min(first + part, table.runs)):
                score_run(&sums[0], table, run, grams + frame * table.rows)
                store(
                    table.peaks + (frame * table.runs + run) * LANES,
                    larger(larger(sums[0], sums[1]), larger(sums[2], sums[3])),
                )
        first += part


cdef void count_ahead(const float* scores, int count, int* ahead) noexcept nogil:
    """For each score, how many are higher, or equal and earlier. It has no branch to mispredict."""
    cdef int k, j
    for k in range(count):
        ahead[k] = 0
    for j in range(count):
        for k in range((count + LANES - 1) & -LANES):
            ahead[k] += (scores[j] > scores[k]) | ((scores[j] == scores[k]) & (j < k))


cdef float sure_score(Ranker* table, const float* peaks) noexcept nogil:
    """One that MOST_LIKELY rivals reach, and few more: each is the best of one of RUN groups."""
    cdef float[RUN] best
    cdef float* groups
    cdef float sure = -3e38
    cdef int k
    for k in range(RUN):
        best[k] = -INFINITY
    for k in range(table.runs):
        groups = &best[k % 4 * LANES]
        store(groups, larger(load(groups), load(peaks + k * LANES)))
    count_ahead(&best[0], RUN, table.ahead)
    for k in range(RUN):
        sure = max(sure, best[k] if table.ahead[k] == MOST_LIKELY - 1 else sure)
    return sure


cdef void rank(Ranker* table, const double* gram, int place) noexcept nogil:
    """For the frame at this place among those whose peaks were found."""
    cdef const float* peaks = table.peaks + place * table.runs * LANES
    cdef Lanes sure = splat(sure_score(table, peaks))
    cdef Lanes[4] sums
    cdef int* runs = table.ahead
    cdef int reaching = 0, count = 0, bits, j, k
    for k in range(table.runs):
        runs[reaching] = k
        reaching += bits_of(less(load(peaks + k * LANES), sure)) != 255
    for j in range(reaching):
        score_run(&sums[0], table, runs[j], gram)
        for k in range(4):
            bits = 255 ^ bits_of(less(sums[k], sure))
            store(table.scores + count, sums[k])
            pack(table.scores + count, table.scores + count, bits)
            pack_places(table.rivals + count, runs[j] * RUN + k * LANES, bits)
            count += count_bits(bits)
    count_ahead(table.scores, count, table.ahead)
    table.count = 0
    for k in range(count):
        table.rivals[table.count] = table.rivals[k]
        table.count += table.ahead[k] < MOST_LIKELY
