# Noises that aim at a rival: Gaussian, around a point on the way to it.
#
# On a strong channel errors go to a few short vectors, and noise that is louder in every direction
# seldom finds them. They are searched for, and joined by the one that the channel was aimed at.

cdef enum:
    MOVES = 32
    MOVE_NODES = 30_000     # for the search of them


cdef double MOVED_SHARE = 0.8
# A rival at squared distance d causes errors as exp(-d / 4). Far ones are picked more than that.
cdef double MOVE_SLOPE = 0.15


cdef struct Moves:
    int count
    double share                    # of the noises, for all moves together
    double[MOVES] chances           # which add up to that
    double[MOVES] energies
    double[MOVES * MAX_SIZE] found  # room for the search
    double[MOVES][MAX_SIZE] vectors
    double[MOVES][MAX_SIZE] overlaps    # with the tree's basis vectors


cdef struct Seen:       # a noise, as seen from one lattice point
    double energy
    double[MOVES] along             # its product with each move


cdef void add_rival(Moves* moves, double* vector, int size, double depth) noexcept nogil:
    """At t B c the origin beats the rival c by (1 - 2 t) |B c|^2, which is to be the `depth`."""
    cdef double distance = dot(vector, vector, 0, size), t
    if distance > depth and moves.count < MOVES:
        t = (1 - depth / distance) / 2
        subtract(&moves.vectors[moves.count][0], vector, vector, 1 - t, 0, size)
        moves.energies[moves.count] = t * t * distance
        moves.chances[moves.count] = -MOVE_SLOPE * distance
        moves.count += 1


cdef void choose_moves(
    Moves* moves, Receiver* rx, const double* aimed, double depth
) noexcept nogil:
    """For the rounds that the receiver has heard, in silence."""
    cdef double[MAX_SIZE] vector
    cdef Tree* tree = search_tree(rx)
    cdef int size = rx.link.size, k
    cdef double total = 0, most = -INFINITY
    cdef Wanted wanted = Wanted(
        EVERY, ball_radius(tree.weight, size, 1.5 * MOVES), MOVE_NODES, MOVES, MOVES
    )
    apply_filter(rx, aimed, &vector[0])
    add_rival(moves, &vector[0], size, depth)
    add_rival(moves, rx.basis.vectors, size, depth)
    for k in range(1, halved_search(tree, wanted, &moves.found[0]).found):    # after the origin
        combine(&vector[0], &moves.found[k * size], rx.basis.vectors, size, rx.basis.stride)
        add_rival(moves, &vector[0], size, depth)
    for k in range(moves.count):
        most = max(most, moves.chances[k])
    for k in range(moves.count):
        moves.chances[k] = exp(moves.chances[k] - most)
        total += moves.chances[k]
    moves.share = MOVED_SHARE if moves.count else 0
    for k in range(moves.count):
        moves.chances[k] *= MOVED_SHARE / total


cdef void choose_lone_moves(Moves* moves, Receiver* rx, const double* rival) noexcept nogil:
    """All noises go halfway to one rival, or a little less, since a search may err before that."""
    cdef double[MAX_SIZE] vector
    cdef int size = rx.link.size
    apply_filter(rx, rival, &vector[0])
    add_rival(moves, &vector[0], size, 0)
    add_rival(moves, &vector[0], size, dot(&vector[0], &vector[0], 0, size) / 5)
    moves.share, moves.chances[0], moves.chances[1] = moves.count > 0, 0.7, 0.3


cdef void add_move(Moves* moves, Stream* stream, double* noise, int size) noexcept nogil:
    cdef double pick = moves.share * draw_uniform(stream)
    cdef int k = 0
    while k < moves.count - 1 and pick >= moves.chances[k]:
        pick, k = pick - moves.chances[k], k + 1
    subtract(noise, noise, &moves.vectors[k][0], -1.0, 0, size)


cdef void set_overlaps(Moves* moves, Basis* basis) noexcept nogil:
    cdef int k, j
    for k in range(moves.count):
        for j in range(basis.size):
            moves.overlaps[k][j] = dot(
                basis.vectors + j * basis.stride, &moves.vectors[k][0], 0, basis.size
            )


cdef inline Seen seen_from_origin(Moves* moves, double* noise, int size) noexcept nogil:
    cdef Seen seen
    cdef int k
    seen.energy = dot(noise, noise, 0, size)
    for k in range(moves.count):
        seen.along[k] = dot(noise, &moves.vectors[k][0], 0, size)
    return seen


cdef inline Seen seen_from(
    Moves* moves, Seen* origin, double* z, double distance, int size
) noexcept nogil:
    """From the tree's point z, at this squared distance."""
    cdef Seen seen
    cdef int k, j
    seen.energy = distance
    for k in range(moves.count):
        seen.along[k] = origin.along[k]
        for j in range(size):   # z is not padded
            seen.along[k] -= z[j] * moves.overlaps[k][j]
    return seen


cdef double moved_density(Moves* moves, Seen* noise) noexcept nogil:
    """The sum over the moves u of chance * exp(-|e - u|^2), at the noise e."""
    cdef double total = 0
    cdef int k
    for k in range(moves.count):
        total += moves.chances[k] * exp(2 * noise.along[k] - noise.energy - moves.energies[k])
    return total
