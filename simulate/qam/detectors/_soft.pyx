"""Max-log LLRs of Gray-labelled PAM symbols x, whose levels lie 1 apart from -top to top.

A bit's LLR is the least cost of a vector in which it is 1, less the least in which it is 0. The
cost of x is |t - R x|^2 + ridge * sum(top^2 - x^2), for a triangle R. That is its squared distance
plus a constant, as in `_tree_searches.pxi`.

With priors, a bit that is not its likelier value adds the size of its prior to the cost. What is
given back is then the posterior LLR less the prior.

Each lane of a vector holds a channel of its own, which is factored once for all that it carries.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, int8_t
from libc.string cimport memcpy

from simulate._kernels.elementary cimport exp_vectors
from simulate._kernels.native cimport (
    REALS, Reals, in_lane, larger, multiply, reals, root_of, smaller,
)
from simulate._kernels.runtime cimport MAX_SIZE, POLL_NODES, Arena, must_stop
from simulate._kernels.vectors cimport nearest, root

import numpy as np

cdef enum:
    MAX_BITS = 6        # of a real symbol
    LISTED_BITS = 8     # up to so many in a vector, listing all vectors beats a tree search


cdef inline int gray(int level) noexcept nogil:
    return level ^ (level >> 1)


cdef inline int label_of(Problem* problem, double x) noexcept nogil:
    return gray(<int>(x + problem.top))


cdef inline int bit_of(Problem* problem, int label, int place) noexcept nogil:
    return label >> (problem.bits - 1 - place) & 1


cdef inline double rest_at(Problem* problem, int k, const double* x) noexcept nogil:
    """Row k of the target, less what the symbols above it explain."""
    cdef double rest = problem.target[k]
    cdef int j
    for j in range(problem.size - 1, k, -1):    # the newest symbol last
        rest -= problem.triangle[k * problem.size + j] * x[j]
    return rest


cdef inline double level_cost(Problem* problem, int k, double rest, double x) noexcept nogil:
    cdef double gap = rest - problem.triangle[k * (problem.size + 1)] * x
    return gap * gap + problem.ridge * (problem.top * problem.top - x * x)


cdef double set_penalties(Problem* problem, double* penalties) noexcept nogil:
    """From its priors. Gives the largest size of those."""
    cdef int bits = problem.bits, k, level, place
    cdef double prior, largest = 0
    for k in range(problem.size):
        for level in range(1 << bits):
            penalties[(k << bits) + level] = 0
            for place in range(bits):
                prior = problem.priors[k * bits + place]
                largest = max(largest, fabs(prior))
                if (prior > 0) == bit_of(problem, gray(level), place):
                    penalties[(k << bits) + level] += fabs(prior)
    problem.penalties = penalties
    return largest


include "_soft_factors.pxi"
include "_soft_listing.pxi"
include "_soft_cancelling.pxi"
include "_soft_tree.pxi"
include "_soft_paths.pxi"


cdef class SoftDetector:
    """For channels of `rows` x `size`. One thread uses it at a time.

    It sorts the columns in groups of `width`. With `triangular` it never lists. It takes priors
    only if it is made `with_priors`.
    """

    def __init__(
        self, int rows, int size, modulation, rule, int64_t max_nodes, stop, int width=1,
        bint triangular=False, bint with_priors=False,
    ):
        cdef Factors* factors = &self.factors
        cdef int bits = modulation.bits, paths = int(rule.limit) if rule.search == "KBEST" else 0
        if not (rows > 0 and 0 < size <= MAX_SIZE and 0 < bits <= MAX_BITS and size % width == 0):
            raise ValueError("the channels do not fit the kernel")
        methods = {"ML": TREE, "KBEST": PATHS, "EP": CANCELLING}
        methods |= {"MMSE": CANCELLING} if with_priors else {"ZF": ZERO_FORCING, "MMSE": MMSE}
        self.method, is_ep = methods[rule.search], rule.search == "EP"
        if self.method == TREE and size * bits <= LISTED_BITS and not triangular:
            self.method = LISTING
        top, ridge = (modulation.levels - 1) / 2, 0.5 / modulation.variance
        self.problem = Problem(size, bits, top, ridge, NULL, NULL, NULL, NULL)
        self.clip, self.max_nodes, self.stop, self.arena = rule.clip, max_nodes, stop, Arena()
        if self.method == CANCELLING:
            self.cancelling.iterations = int(rule.limit) if is_ep else 1
            self.cancelling.pools_pairs = modulation.width == 2 and not is_ep
            self.cancelling.damping = rule.damping
            self.cancelling.room = self.vectors(2 * size << bits)
        factors.rows, factors.size, factors.width = rows, size, width
        factors.channel, factors.filter = self.vectors(rows * size), self.vectors(rows * size)
        factors.columns = self.vectors(size * (rows + size))
        factors.triangle, factors.precisions = self.vectors(size * size), self.vectors(size)
        factors.order = <int*>self.arena.zeros(size * REALS)
        self.triangle, self.targets = self.arena.zeros(size * size), self.vectors(RUN * size)
        self.energies = self.vectors(1 << LISTED_BITS) if self.method == LISTING else NULL
        self.penalties = self.arena.zeros(size << bits)
        self.levels = self.vectors(1 << bits)
        for level in range(1 << bits):
            self.levels[gray(level)] = reals(level - self.problem.top)
        new_beam(&self.beam, self.arena, paths, size)

    cdef Reals* vectors(self, long count) except NULL:
        return <Reals*>self.arena.zeros(count * REALS)

    cdef void factor(self) noexcept nogil:
        """Call it once `factors.channel` is filled."""
        if self.method == LISTING:
            list_energies(&self.factors, self.levels, self.problem.bits, self.energies)
        elif self.method == MMSE or self.method == ZERO_FORCING:
            linear_filter(&self.factors, self.problem.ridge if self.method == MMSE else 0)
        elif self.method == CANCELLING:
            gram_matrix(&self.factors)
        else:
            sorted_triangle(&self.factors, self.problem.ridge)

    cdef bint detect(
        self, const Reals* y, const Reals* priors, long count, long lanes, Reals* llrs
    ) noexcept nogil:
        """Of up to RUN vectors, in the first lanes. False if a search did not end."""
        cdef long size = self.problem.size, bits = self.problem.bits, each = size * bits, lane, i
        multiply(self.targets, self.factors.filter, y, size, self.factors.rows, count)
        if self.method == LISTING and priors == NULL:
            by_listing(self.targets, self.energies, self.levels, size, bits, count, llrs)
        elif self.method == LISTING:
            for i in range(count):
                list_with_priors(
                    self.targets + i * size, self.energies, priors + i * each, self.levels, size,
                    bits, llrs + i * each,
                )
        elif self.method == MMSE or self.method == ZERO_FORCING:
            each_alone(self.targets, self.factors.precisions, self.levels, size, bits, count, llrs)
        elif self.method == CANCELLING:
            for i in range(count):
                by_cancelling(
                    &self.factors, &self.cancelling, self.targets + i * size,
                    priors_from(priors, i * each), self.levels, bits, llrs + i * each,
                )
        else:
            for lane in range(lanes):
                if not self.search_lane(lane, count, priors, in_lane(llrs, lane)):
                    return False
        for i in range(0 if priors == NULL else count * each):
            llrs[i] = llrs[i] - priors[i]
        for i in range(count * each if self.clip < INFINITY else 0):
            llrs[i] = smaller(larger(llrs[i], reals(-self.clip)), reals(self.clip))
        return True

    cdef bint search_lane(
        self, long lane, long count, const Reals* priors, double* llrs
    ) noexcept nogil:
        cdef double[MAX_SIZE] target
        cdef double[MAX_SIZE * MAX_BITS] found, known
        cdef Problem problem = self.problem
        cdef long size = problem.size, bits = problem.bits, vector, k, place
        cdef const int* order = self.factors.order + lane * size
        cdef double clip = self.clip
        for k in range(size * size):
            self.triangle[k] = in_lane(self.factors.triangle + k, lane)[0]
        problem.triangle, problem.target = self.triangle, &target[0]
        for vector in range(count):
            for k in range(size):
                target[k] = in_lane(self.targets + vector * size + k, lane)[0]
            if priors != NULL:
                for k in range(size * bits):
                    place = (vector * size + order[k // bits]) * bits + k % bits
                    known[k] = in_lane(priors + place, lane)[0]
                problem.priors = &known[0]
                clip = self.clip + set_penalties(&problem, self.penalties)
            if self.stop[0]:
                return False
            if self.method == PATHS:
                by_best_paths(&problem, &self.beam, &found[0])
            elif not by_tree_search(&problem, clip, self.max_nodes, &self.stop[0], found):
                return False
            for k in range(size):
                for place in range(bits):
                    llrs[((vector * size + order[k]) * bits + place) * REALS] = (
                        found[k * bits + place]
                    )
        return True

    cdef long take_channels(self, const double[:, :, ::1] A, long first) noexcept nogil:
        """Factor those from `first` on, and give their number."""
        cdef long lanes = min(<long>REALS, A.shape[0] - first)
        to_lanes(self.factors.channel, &A[first, 0, 0], A.shape[1] * A.shape[2], lanes)
        self.factor()
        return lanes

    cdef check_fits(self, A):
        if A.shape[1:] != (self.factors.rows, self.factors.size):
            raise ValueError("the channels do not fit the detector")

    def factored(self, A):
        """For each channel: the filter from y to the targets, R, the precisions and the order."""
        cdef const double[:, :, ::1] channels = A
        cdef long count = len(A), rows = self.factors.rows, size = self.factors.size, first = 0
        cdef long lanes
        self.check_fits(A)
        arrays = [np.empty((count, size, x)) for x in (rows, size, 1)]
        arrays += [np.empty((count, size), np.intc)]
        cdef double[:, :, ::1] filters = arrays[0], R = arrays[1], precisions = arrays[2]
        cdef int[:, ::1] order = arrays[3]
        with nogil:
            while first < count:
                lanes = self.take_channels(channels, first)
                from_lanes(&filters[first, 0, 0], self.factors.filter, size * rows, lanes)
                from_lanes(&R[first, 0, 0], self.factors.triangle, size * size, lanes)
                from_lanes(&precisions[first, 0, 0], self.factors.precisions, size, lanes)
                memcpy(&order[first, 0], self.factors.order, sizeof(int) * size * lanes)
                first += lanes
        return arrays

    def llrs(self, A, const double[:, ::1] y, const double[:, ::1] priors=None):
        """Of a vector through each channel: vectors x symbols x bits, or None if one ran on."""
        cdef const double[:, :, ::1] channels = A
        cdef long count = len(A), rows = self.factors.rows, first = 0, lanes
        cdef long each = self.problem.size * self.problem.bits
        cdef Arena arena = Arena()
        cdef Reals* heard = <Reals*>arena.zeros(rows * REALS)
        cdef Reals* found = <Reals*>arena.zeros(each * REALS)
        cdef Reals* known = NULL
        if priors is not None:
            known = <Reals*>arena.zeros(each * REALS)
        self.check_fits(A)
        if np.shape(y) != (count, rows) or (known != NULL and np.shape(priors) != (count, each)):
            raise ValueError("the vectors do not fit the channels")
        array = np.empty((count, self.problem.size, self.problem.bits))
        cdef double[:, :, ::1] llrs = array
        with nogil:
            while first < count:
                lanes = self.take_channels(channels, first)
                to_lanes(heard, &y[first, 0], rows, lanes)
                if known != NULL:
                    to_lanes(known, &priors[first, 0], each, lanes)
                if not self.detect(heard, known, 1, lanes, found):
                    break
                from_lanes(&llrs[first, 0, 0], found, each, lanes)
                first += lanes
        return array if first == count else None


cdef void to_lanes(Reals* out, const double* rows, long length, long count) noexcept nogil:
    """Spare lanes repeat the last row."""
    cdef long lane, i
    for lane in range(REALS):
        for i in range(length):
            in_lane(out + i, lane)[0] = rows[min(lane, count - 1) * length + i]


cdef void from_lanes(double* rows, const Reals* values, long length, long count) noexcept nogil:
    cdef long lane, i
    for lane in range(count):
        for i in range(length):
            rows[lane * length + i] = in_lane(values + i, lane)[0]


def real_system(
    const double[:, ::1] y, const double[:, :, ::1] H, const int64_t[::1] which,
    const double[::1] variances, double spacing, long width,
):
    """A and y for vectors that each meet one of these channels, with the real parts on top.

    Complex numbers come as pairs. A symbol has `width` real parts, with levels `spacing` apart.
    """
    cdef long count = y.shape[0], N = H.shape[1], M = H.shape[2] // 2, vector, i, j
    cdef double scale, real, imaginary
    if not (y.shape[1] == 2 * N and which.shape[0] == variances.shape[0] == count):
        raise ValueError("the vectors do not fit the channels")
    arrays = np.empty((count, 2 * N, M * width)), np.empty((count, 2 * N))
    cdef double[:, :, ::1] A = arrays[0]
    cdef double[:, ::1] heard = arrays[1]
    with nogil:
        for vector in range(count):
            scale = 1 / root(variances[vector])
            for i in range(N):
                heard[vector, i] = y[vector, 2 * i] * scale
                heard[vector, N + i] = y[vector, 2 * i + 1] * scale
                for j in range(M):
                    real = H[which[vector], i, 2 * j] * (spacing * scale)
                    imaginary = H[which[vector], i, 2 * j + 1] * (spacing * scale)
                    A[vector, i, width * j], A[vector, N + i, width * j] = real, imaginary
                    if width == 2:
                        A[vector, i, 2 * j + 1], A[vector, N + i, 2 * j + 1] = -imaginary, real
    return arrays
