# LLRs from the list of vectors that K-best keeps.

cdef int new_beam(Beam* beam, Arena arena, int width, int size) except -1:
    beam.old = Paths(0, arena.zeros(width), arena.zeros(width * size))
    beam.new = Paths(0, arena.zeros(width), arena.zeros(width * size))
    beam.width, beam.parents, beam.chosen = width, <int*>arena.zeros(width), arena.zeros(width)
    return 0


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
            if problem.priors != NULL:
                cost += problem.penalties[(k << problem.bits) + level]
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


cdef void by_best_paths(Problem* problem, Beam* beam, double* llrs) noexcept nogil:
    """A bit on which all paths agree is opposed by the dearest, and by its own prior."""
    cdef Paths old = beam.old, new = beam.new
    cdef int size = problem.size, k, place, i = 0, best
    cdef double gap, sign
    old.count, old.costs[0] = 1, 0
    for k in range(size - 1, -1, -1):
        extend_paths(problem, k, &old, &new, beam.width, beam.parents, beam.chosen)
        old, new = new, old
    for k in range(size):
        best = label_of(problem, old.symbols[k])
        for place in range(problem.bits):
            sign, gap = 1 - 2 * bit_of(problem, best, place), old.costs[old.count - 1]
            for i in range(old.count):
                if bit_of(problem, label_of(problem, old.symbols[i * size + k]) ^ best, place):
                    gap = old.costs[i]
                    break
            else:
                if problem.priors != NULL:
                    gap += max(sign * problem.priors[k * problem.bits + place], 0)
            llrs[k * problem.bits + place] = sign * (gap - old.costs[0])
