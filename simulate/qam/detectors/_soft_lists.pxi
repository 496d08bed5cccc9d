# LLRs from a list of vectors: all of them, or those that K-best keeps.

cdef enum:
    RUN = 16    # received vectors that are compared with one codeword together


def by_enumeration(grams, matched, int bits):
    """From A^T A and A^T y. It beats a tree search for few codewords and many vectors a channel."""
    cdef Problem problem = new_problem(grams, matched, bits, 0)
    cdef const double[:, :, ::1] t = matched
    cdef int size = problem.size, total = size * bits, k, place, side
    if total > 12:
        raise ValueError("the codewords are too many to list")
    cdef Py_ssize_t channel, run, start, count, word, v
    cdef double[12][RUN] heard
    cdef double[24][RUN] least
    cdef double[RUN] costs
    levels = np.indices((1 << bits,) * size).reshape(size, -1).T
    labels = (levels ^ levels >> 1)[:, :, None] >> np.arange(bits)[::-1] & 1
    cdef double[:, ::1] x = np.ascontiguousarray(levels - problem.top)
    # For each codeword and bit, the row of `least` that it belongs to.
    cdef int64_t[:, ::1] sides = np.ascontiguousarray(
        2 * np.arange(total) + labels.reshape(-1, total)
    )
    # A cost is |A x|^2 - 2 x . A^T y, plus |y|^2 for all alike.
    products = np.einsum("wj,wk->jkw", x, x).reshape(size * size, -1)
    cdef double[:, ::1] energies = grams.reshape(len(grams), -1) @ products
    array = np.empty((*matched.shape, bits))
    cdef double[:, :, :, ::1] llrs = array
    with nogil:
        for channel in range(t.shape[0]):
            for run in range((t.shape[1] + RUN - 1) // RUN):
                start = run * RUN
                count = min(<Py_ssize_t>RUN, t.shape[1] - start)
                for v in range(RUN):
                    for k in range(size):
                        heard[k][v] = 2 * t[channel, start + min(v, count - 1), k]
                    for side in range(2 * total):
                        least[side][v] = INFINITY
                for word in range(x.shape[0]):
                    for v in range(RUN):
                        costs[v] = energies[channel, word]
                    for k in range(size):
                        subtract(&costs[0], &costs[0], &heard[k][0], x[word, k], 0, RUN)
                    for k in range(total):
                        keep_least(&least[sides[word, k]][0], &costs[0], RUN)
                for v in range(count):
                    for k in range(size):
                        for place in range(bits):
                            side = 2 * (k * bits + place)
                            llrs[channel, start + v, k, place] = least[side + 1][v] - least[side][v]
    return array


cdef struct Paths:
    int count
    double* costs       # in rising order
    double* symbols     # count x size


cdef void extend_paths(
    Problem* problem, int k, Paths* old, Paths* new, int width, int* parents, double* chosen
) noexcept nogil:
    """Keep the `width` cheapest children on level k."""
    cdef int size = problem.size, i, level, place
    cdef double rest, cost
    new.count = 0
    for i in range(old.count):
        if new.count == width and old.costs[i] >= new.costs[width - 1]:
            break
        rest = rest_at(problem, k, old.symbols + i * size)
        for level in range(1 << problem.bits):
            cost = old.costs[i] + level_cost(problem, k, rest, level - problem.top)
            if new.count == width and cost >= new.costs[width - 1]:
                continue
            new.count = min(new.count + 1, width)
            place = new.count - 1
            while place and new.costs[place - 1] > cost:
                new.costs[place], parents[place] = new.costs[place - 1], parents[place - 1]
                chosen[place], place = chosen[place - 1], place - 1
            new.costs[place], parents[place], chosen[place] = cost, i, level - problem.top
    for i in range(new.count):
        memcpy(new.symbols + i * size, old.symbols + parents[i] * size, 8 * size)
        new.symbols[i * size + k] = chosen[i]


def by_best_paths(triangles, targets, int bits, double ridge, int width, const int8_t[::1] stop):
    """The same from K-best's list. A bit on which all paths agree is opposed by the dearest."""
    cdef Problem problem = new_problem(triangles, targets, bits, ridge)
    cdef const double[:, :, ::1] R = triangles, t = targets
    cdef int size = problem.size, k, place, i, label, best
    cdef Py_ssize_t channel, vector
    cdef double gap
    cdef Arena arena = Arena()
    cdef Paths old = Paths(0, arena.zeros(width), arena.zeros(width * size))
    cdef Paths new = Paths(0, arena.zeros(width), arena.zeros(width * size))
    cdef int* parents = <int*>arena.zeros(width)
    cdef double* chosen = arena.zeros(width)
    array = np.zeros((*targets.shape, bits))
    cdef double[:, :, :, ::1] llrs = array
    with nogil:
        for channel in range(t.shape[0]):
            for vector in range(0 if must_stop(&stop[0]) else t.shape[1]):
                problem.triangle, problem.target = &R[channel, 0, 0], &t[channel, vector, 0]
                old.count, old.costs[0] = 1, 0
                for k in range(size - 1, -1, -1):
                    extend_paths(&problem, k, &old, &new, width, parents, chosen)
                    old, new = new, old
                for k in range(size):
                    best = label_of(&problem, old.symbols[k])
                    for place in range(bits):
                        for i in range(old.count):
                            label = label_of(&problem, old.symbols[i * size + k])
                            if bit_of(&problem, label ^ best, place):
                                break
                        gap = old.costs[i] - old.costs[0]
                        llrs[channel, vector, k, place] = (
                            -gap if bit_of(&problem, best, place) else gap
                        )
    return array
