# Detectors that take the other symbols as Gaussian: MMSE with soft cancellation, and EP.
#
# A Gaussian belief about a symbol x costs precision x^2 - 2 pull x, so its mean is
# pull / precision. `triangle` holds G = A^T A, and the targets are A^T y.

cdef struct Belief:
    Reals precision
    Reals pull


cdef void gram_matrix(Factors* factors) noexcept nogil:
    cdef long rows = factors.rows, size = factors.size, j, k
    copy_columns(factors)
    for k in range(size):
        memcpy(factors.filter + k * rows, column_of(factors, k), rows * sizeof(Reals))
        for j in range(k + 1):
            factors.triangle[k * size + j] = dot(column_of(factors, j), column_of(factors, k), rows)
            factors.triangle[j * size + k] = factors.triangle[k * size + j]


cdef inline const Reals* priors_from(const Reals* priors, long place) noexcept nogil:
    return priors if priors == NULL else priors + place


cdef inline void label_costs(Reals* costs, const Reals* priors, long bits) noexcept nogil:
    """-ln P of each label, less that of the likeliest."""
    cdef long place, label
    cdef Reals prior
    costs[0] = reals(0)
    for place in range(bits):
        prior = reals(0) if priors == NULL else priors[place]
        for label in range((1 << place) - 1, -1, -1):
            costs[2 * label + 1] = costs[label] + larger(prior, reals(0))
            costs[2 * label] = costs[label] - smaller(prior, reals(0))


cdef inline void moments_of(
    Reals* costs, const Reals* levels, long size, long bits, Reals* means, Reals* variances
) noexcept nogil:
    """Of symbols whose labels have the probabilities exp(-cost), up to a factor."""
    cdef Reals least, total, first, second, gap
    cdef Reals* own
    cdef long label, k
    for k in range(size):
        own = costs + (k << bits)
        least = own[0]
        for label in range(1, 1 << bits):
            least = smaller(least, own[label])
        for label in range(1 << bits):
            own[label] = least - own[label]
    exp_vectors(costs, size << bits)
    for k in range(size):
        own, total, first, second = costs + (k << bits), reals(0), reals(0), reals(0)
        for label in range(1 << bits):
            total, first = total + own[label], first + own[label] * levels[label]
        total = reals(1) / total
        means[k] = first = first * total
        for label in range(1 << bits):
            gap = levels[label] - first
            second = second + own[label] * gap * gap
        variances[k] = larger(second * total, reals(1e-12))


cdef inline void cancel(
    Factors* factors, long size, const Reals* targets, const Belief* believed, Belief* heard
) noexcept nogil:
    """What y says of each symbol, given the beliefs about all others, with the means s.

    Let S = (G + diag(precisions))^-1. Symbol k is heard with the precision h = 1 / S_kk less its
    own, and the pull h s_k + (S (A^T y - G s))_k / S_kk. Its own may be far larger than h, so it is
    kept out of that difference: with S^-1 = L D L^T and X = L^-1, S_kk is 1 / D_k plus a `tail`.
    """
    cdef const Reals* G = factors.triangle
    cdef Reals* L = factors.columns
    cdef Reals[MAX_SIZE] means, rest, row, unaided, inverse
    cdef Reals total, tail, pivot, scale
    cdef long i, j, k
    for k in range(size):
        means[k] = believed[k].pull / believed[k].precision
        for j in range(k):
            row[j] = G[k * size + j] - dot(&row[0], L + j * size, j)
            L[k * size + j] = row[j] * inverse[j]
        unaided[k] = larger(G[k * (size + 1)] - dot(&row[0], L + k * size, k), reals(0))
        inverse[k] = reals(1) / (unaided[k] + believed[k].precision)
    for k in range(size):   # rest becomes X (A^T y - G s)
        rest[k] = targets[k] - dot(G + k * size, &means[0], size) - dot(L + k * size, &rest[0], k)
    for k in range(size):
        tail, total = reals(0), rest[k] * inverse[k]
        for i in range(k + 1, size):    # column k of X
            row[i] = reals(0) - L[i * size + k] - dot(L + i * size + k + 1, &row[k + 1], i - k - 1)
            scale = row[i] * inverse[i]
            tail, total = tail + scale * row[i], total + scale * rest[i]
        pivot = unaided[k] + believed[k].precision
        scale = reals(1) / (reals(1) + pivot * tail)
        heard[k].precision = larger(
            (unaided[k] - believed[k].precision * pivot * tail) * scale, reals(0)
        )
        heard[k].pull = heard[k].precision * means[k] + total * pivot * scale


cdef inline void propagate(
    Belief* believed, const Belief* heard, Reals mean, Reals variance, double damping
) noexcept nogil:
    """Move towards the belief that would give the symbol these moments, if that has a variance."""
    cdef Reals total = reals(0.5) / variance, precision = total - heard.precision
    cdef Reals step = smaller(larger(precision * reals(1e200), reals(0)), reals(1))
    step = step * reals(1 - damping)
    believed.precision = believed.precision + step * (precision - believed.precision)
    believed.pull = believed.pull + step * (total * mean - heard.pull - believed.pull)


cdef inline void cancel_in_turns(
    Factors* factors, const Cancelling* how, const Reals* targets, const Reals* priors,
    const Reals* levels, long size, long bits, Reals* llrs,
) noexcept nogil:
    cdef Belief[MAX_SIZE] believed, heard
    cdef Reals[MAX_SIZE] means, variances
    cdef Reals* costs = how.room
    cdef Reals* before = how.room + (size << bits)
    cdef long iteration, k, label
    for k in range(size):
        label_costs(before + (k << bits), priors_from(priors, k * bits), bits)
    memcpy(costs, before, (size << bits) * sizeof(Reals))
    moments_of(costs, levels, size, bits, &means[0], &variances[0])
    for k in range(0, size - 1 if how.pools_pairs else 0, 2):
        variances[k] = variances[k + 1] = (variances[k] + variances[k + 1]) * reals(0.5)
    for k in range(size):
        believed[k].precision = reals(0.5) / variances[k]
        believed[k].pull = believed[k].precision * means[k]
    for iteration in range(how.iterations, 0, -1):
        cancel(factors, size, targets, &believed[0], &heard[0])
        for k in range(size):
            for label in range(1 << bits):
                costs[(k << bits) + label] = before[(k << bits) + label] + levels[label] * (
                    heard[k].precision * levels[label] - heard[k].pull - heard[k].pull
                )
        if iteration > 1:
            moments_of(costs, levels, size, bits, &means[0], &variances[0])
            for k in range(size):
                propagate(&believed[k], &heard[k], means[k], variances[k], how.damping)
    for k in range(size):
        fold(costs + (k << bits), bits, llrs + k * bits)


cdef void by_cancelling(
    Factors* factors, const Cancelling* how, const Reals* targets, const Reals* priors,
    const Reals* levels, long bits, Reals* llrs,
) noexcept nogil:
    """One vector's posterior LLRs. The commonest sizes get copies with unrolled loops."""
    if factors.size == 4:
        cancel_in_turns(factors, how, targets, priors, levels, 4, bits, llrs)
    elif factors.size == 8 and bits == 2:
        cancel_in_turns(factors, how, targets, priors, levels, 8, 2, llrs)
    elif factors.size == 8:
        cancel_in_turns(factors, how, targets, priors, levels, 8, bits, llrs)
    else:
        cancel_in_turns(factors, how, targets, priors, levels, factors.size, bits, llrs)


cdef void list_with_priors(
    const Reals* targets, const Reals* energies, const Reals* priors, const Reals* levels,
    long size, long bits, Reals* llrs,
) noexcept nogil:
    """One vector's posterior LLRs, as `by_listing` gives them without priors."""
    cdef Reals[1 << LISTED_BITS] costs, products
    cdef long word
    label_costs(&costs[0], priors, size * bits)
    list_products(&products[0], targets, levels, size, bits)
    for word in range(1 << size * bits):
        costs[word] = costs[word] + (energies[word] - products[word])
    fold(&costs[0], size * bits, llrs)
