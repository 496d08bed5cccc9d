"""The closest point of a fixed lattice, by the quickest route. It is exact unless pruned.

The basis is split into mutually orthogonal blocks, whose costs add where one search
over all of them would multiply.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from simulate._kernels.masks cimport bits_of, larger, less, pack, pack_places, smaller, where
from simulate._kernels.runtime cimport (
    DONE, MAX_SIZE, OUT_OF_NODES, POLL_NODES, STOPPED, Arena, must_stop,
)
from simulate._kernels.vectors cimport (
    LANES, Lanes, count_bits, in_lane, load, lowest_bit, nearest_each, padded, sign_each, size_each,
    splat, store, subtract,
)
from simulate.lattice.searches._reduction cimport Basis, factorise, multiply, new_basis
from simulate.lattice.searches._sphere cimport (
    Result, Tree, babai_point, ball_radius, build_tree, closest_search, has_moved, new_tree,
)

include "_simd_nodes.pxi"
include "_simd_search.pxi"
include "_m_algorithm.pxi"


cdef enum:
    WIDE_FROM = 18      # levels; smaller trees cannot fill the lanes


cdef double FIRST_SHARE = 0.07  # of the radius, at the top of a pruned pass


cdef int new_quantiser(Quantiser* quantiser, Arena arena, int size, int length) except -1:
    new_basis(&quantiser.basis, arena, size, length)
    new_tree(&quantiser.tree, arena, size)
    if size >= WIDE_FROM:
        new_wide(&quantiser.wide, arena, size)
    return 0


cdef int prune_quantiser(Quantiser* quantiser, Arena arena) except -1:
    """From now on, large blocks get a near point and not the closest."""
    if quantiser.tree.size >= PRUNED_FROM and not quantiser.pruned:
        new_pruner(&quantiser.pruner, arena, quantiser.tree.size)
        quantiser.pruned = True
    return 0


cdef void gather_blocks(Quantiser* quantiser) noexcept nogil:
    """Reorder the factored basis so that each orthogonal block is contiguous."""
    cdef Basis* basis = &quantiser.basis
    cdef Tree* tree = &quantiser.tree
    cdef int[MAX_SIZE] label
    cdef int size = tree.size, i, j, k, old, placed = 0
    cdef double* order
    # Nearly always the first vector overlaps all others, and there is one block.
    for i in range(1, size):
        if not fabs(tree.mu[i * tree.stride]) > 1e-12:
            break
    else:
        quantiser.blocks, quantiser.starts[0], quantiser.starts[1] = 1, 0, size
        return
    for i in range(size):
        label[i] = i
        for j in range(i):
            if label[j] != label[i] and fabs(tree.mu[i * tree.stride + j]) > 1e-12:
                old = label[i]
                for k in range(i + 1):
                    label[k] = label[j] if label[k] == old else label[k]
    quantiser.blocks = quantiser.starts[0] = 0
    for k in range(size):
        for i in range(size):
            if label[i] == k:
                order = basis.factor + (2 * placed + 1) * basis.stride
                memset(order, 0, 8 * basis.stride)
                order[i] = 1
                placed += 1
        if placed > quantiser.starts[quantiser.blocks]:
            quantiser.blocks += 1
            quantiser.starts[quantiser.blocks] = placed
    if quantiser.blocks > 1:
        multiply(basis, basis.factor, basis.vectors)
        multiply(basis, basis.factor, basis.transform)
        factorise(basis, basis.factor, False)
        build_tree(tree, basis)


cdef double first_radius(double* weight, int size) noexcept nogil:
    """The squared radius of a ball that holds eight points on average.

    It is 0 for a block too small, or too uneven, for single precision to pay.
    """
    if size < WIDE_FROM:
        return 0
    cdef double least = INFINITY, most = 0
    cdef int k
    for k in range(size):
        least, most = min(least, weight[k]), max(most, weight[k])
    return ball_radius(weight, size, 8) if most < 400 * least else 0


cdef void prepare_quantiser(Quantiser* quantiser) noexcept nogil:
    """Call once the basis is factored and its tree built."""
    cdef int block, start
    gather_blocks(quantiser)
    quantiser.rounded = NULL
    for block in range(quantiser.blocks):
        start = quantiser.starts[block]
        quantiser.guess[block] = first_radius(
            quantiser.tree.weight + start, quantiser.starts[block + 1] - start
        )


cdef inline Tree block_of(Quantiser* quantiser, int block, double* target) noexcept nogil:
    cdef Tree part = quantiser.tree
    cdef int start = quantiser.starts[block]
    part.size = quantiser.starts[block + 1] - start
    part.mu += start * (part.stride + 1)
    part.weight, part.target = part.weight + start, target + start
    return part


cdef inline void round_block(Quantiser* quantiser, Tree* part) noexcept nogil:
    if quantiser.rounded != part.mu:
        single_mu(quantiser.wide.mu, part, quantiser.wide.stride)
        quantiser.rounded = part.mu


cdef inline double origin_distance(Tree* part) noexcept nogil:
    cdef double distance = 0
    cdef int k
    for k in range(part.size):
        distance += part.weight[k] * part.target[k] * part.target[k]
    return distance


cdef Result search_block(
    Quantiser* quantiser, Tree* part, double radius, int64_t max_nodes, double* z
) noexcept nogil:
    """Improve on the origin, which is Babai's point for the block's target."""
    cdef Result result
    cdef double known
    cdef int64_t nodes = 0
    cdef int k
    if quantiser.pruned and part.size >= PRUNED_FROM:
        return near_search(&quantiser.pruner, part, z)
    known = origin_distance(part)
    for k in range(part.size):
        z[k] = 0
    if not 0 < radius < 8 * known:
        return closest_search(part, max_nodes, z)
    round_block(quantiser, part)
    if radius < known:
        # A pruned pass usually meets the answer, and leaves the exact pass the least radius.
        result = wide_search(&quantiser.wide, part, radius, FIRST_SHARE, max_nodes, z)
        nodes = result.nodes
        if result.status != DONE:
            return result
        if result.found:
            known = result.distance
    while True:
        radius = min(radius, known)
        result = wide_search(&quantiser.wide, part, radius, 1, max_nodes - nodes, z)
        nodes += result.nodes
        if result.found or result.status != DONE or radius == known:
            result.nodes = nodes
            return result
        radius *= 1.12


cdef Result quantise(Quantiser* quantiser, int64_t max_nodes, double* z) noexcept nogil:
    """Write the coordinates of the lattice point closest to the tree's target."""
    cdef double[MAX_SIZE + 8] offset, correction
    cdef Tree* tree = &quantiser.tree
    cdef Tree part
    cdef Result result, total = Result(DONE, 0, 1, 0)
    cdef int block, start, k
    babai_point(tree, z, &offset[0])
    for block in range(quantiser.blocks):
        start, part = quantiser.starts[block], block_of(quantiser, block, &offset[0])
        result = search_block(
            quantiser, &part, quantiser.guess[block], max_nodes, &correction[0]
        )
        if result.status != DONE:
            return result
        total.nodes += result.nodes
        total.distance += result.distance
        for k in range(part.size):
            z[start + k] += correction[k]
    return total


cdef bint is_past_a_facet(const float* facets, int runs, double* point, int size) noexcept nogil:
    """Whether |<point, f>| > 1 for a facet f of `codes.facets`, by more than rounding can do."""
    cdef Lanes[4] sums
    cdef Lanes entry
    cdef int i, k
    for _ in range(runs):
        for k in range(4):
            sums[k] = splat(0)
        for i in range(size):
            entry = splat(<float>point[i])
            for k in range(4):
                sums[k] = sums[k] + entry * load(facets + k * LANES)
            facets += 4 * LANES
        for k in range(4):
            if bits_of(less(splat(<float>SLACK), size_each(sums[k]))):
                return True
    return False


cdef Result leaves_cell(Quantiser* quantiser, int64_t max_nodes) noexcept nogil:
    """`found` says whether `quantise` would give another point than the origin.

    Any closer point shows that, so a pruned pass settles most targets outside the cell.
    """
    cdef double[MAX_SIZE + 8] z
    cdef Result result
    cdef Tree part
    cdef double radius
    cdef int block
    for block in range(quantiser.blocks):
        if quantiser.pruned or not quantiser.guess[block]:
            result = quantise(quantiser, max_nodes, &z[0])
            result.found = has_moved(&z[0], quantiser.tree.size)
            return result
    for block in range(quantiser.blocks):
        part = block_of(quantiser, block, quantiser.tree.target)
        radius = (1 - 1e-12) * origin_distance(&part)
        round_block(quantiser, &part)
        result = wide_search(
            &quantiser.wide, &part, min(radius, quantiser.guess[block]), FIRST_SHARE, max_nodes, z
        )
        if result.status == DONE and not result.found:
            result = wide_search(&quantiser.wide, &part, radius, 1, max_nodes, z)
        if result.status != DONE or result.found:
            break
    return result
