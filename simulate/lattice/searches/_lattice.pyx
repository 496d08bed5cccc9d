"""The searches as Python sees them: one lattice, any number of targets."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, int8_t
from libc.string cimport memcpy

from simulate._kernels.matrix cimport (
    Matrix, as_matrix, checked_matrix, copy_rows, empty_like, entry_at, real_array,
)
from simulate._kernels.runtime cimport (
    DONE, MAX_SIZE, MAX_STACK_NODES, OUT_OF_NODES, POLL_NODES, STOPPED, Arena, must_stop,
    raise_pending,
)
from simulate._kernels.vectors cimport combine, dot, dot_sizes, largest_of, root
from simulate.lattice.searches._bkz cimport BKZ_FROM, IN_VECTORS, reduce_for, tour
from simulate.lattice.searches._quantiser cimport (
    Quantiser, new_quantiser, prepare_quantiser, prune_quantiser, quantise,
)
from simulate.lattice.searches._reduction cimport (
    EPSILON, FEW_VECTORS, Basis, keep_basis, reduce_basis,
)
from simulate.lattice.searches._sequential cimport Guards, Stack, new_stack, stack_search
from simulate.lattice.searches._sphere cimport (
    EVERY, Result, Tree, Wanted, babai_point, build_tree, set_target, shortest_search,
    sphere_search,
)

import numpy as np
from dmtkit._support.checks import InputError
from simulate._kernels.budget import NodeBudgetError

include "_rounding.pxi"


@cython.final
@cython.no_gc
@cython.freelist(2)
cdef class Lattice:
    """A factored basis, LLL-reduced unless `delta` is 0. One thread uses it at a time."""

    cdef Arena arena
    cdef Quantiser quantiser
    cdef Basis* basis
    cdef Tree* tree
    cdef Rounding rounding
    cdef double target_length
    cdef bint may_reduce
    cdef readonly object given
    # The targets of the last `closest` whose answers rounding errors may have changed, or None.
    cdef readonly list doubtful

    def __init__(self, basis, double delta, bint sort=True, bint single=True):
        self.take(basis, delta, sort, single, False)

    cdef int take(self, basis, double delta, bint sort, bint single, bint loose) except -1:
        """`loose` is for a basis that only closest points are asked of."""
        cdef bint sound
        self.given = basis = real_array("the basis", basis)
        cdef Matrix rows = as_matrix(basis)
        if rows.axes != 2 or not 1 <= rows.rows <= rows.columns <= MAX_SIZE:
            raise InputError(
                f"the basis has shape {basis.shape}; it needs independent rows of at most "
                f"{MAX_SIZE} entries"
            )
        self.basis, self.tree = &self.quantiser.basis, &self.quantiser.tree
        if self.basis.size != rows.rows or self.basis.length != rows.columns:
            self.arena = Arena()
            new_quantiser(&self.quantiser, self.arena, rows.rows, rows.columns)
        self.may_reduce = delta > 0 and rows.rows >= BKZ_FROM
        self.basis.loose = loose
        copy_rows(self.basis.vectors, rows, self.basis.stride)
        if not weigh_given(&self.rounding, self.basis):
            checked_matrix(basis, "the basis")
        if rows.rows <= FEW_VECTORS:    # quicker than letting other threads in
            sound = self.factor(delta, sort, single)
        else:
            with nogil:
                sound = self.factor(delta, sort, single)
        if not sound:
            raise InputError(
                f"the {rows.rows} x {rows.columns} basis is singular, or too close "
                "to it for double precision; its rows must be independent"
            )
        return 0

    cdef bint factor(self, double delta, bint sort, bint single) noexcept nogil:
        if not delta:
            keep_basis(self.basis, False)
        elif not reduce_basis(self.basis, delta, sort, single):
            return False
        weigh_vectors(&self.rounding, self.basis)
        build_tree(self.tree, self.basis)
        return is_independent(&self.rounding, self.basis)

    @property
    def widest(self):
        """The dimension of the largest part that a search cannot split."""
        prepare_quantiser(&self.quantiser)
        weigh_vectors(&self.rounding, self.basis)
        cdef int* starts = &self.quantiser.starts[0]
        return max([starts[k + 1] - starts[k] for k in range(self.quantiser.blocks)])

    def prune(self):
        """Let `closest` give the pruned transmitter's points from now on."""
        prune_quantiser(&self.quantiser, self.arena)

    cdef matrix(self, double* rows, int columns):
        cdef int size = self.basis.size, stride = self.basis.stride
        return np.array(<double[:size, :stride]>rows)[:, :columns].copy()

    @property
    def vectors(self):
        return self.matrix(self.basis.vectors, self.basis.length)

    @property
    def transform(self):
        return self.matrix(self.basis.transform, self.basis.size)

    cdef Matrix checked(self, array) except *:
        cdef Matrix targets = checked_matrix(array, "the target")
        if targets.columns != self.basis.length:
            raise InputError(
                f"a target has {targets.columns} coordinates, "
                f"but the basis vectors have {self.basis.length}"
            )
        return targets

    cdef int aim_at(self, Matrix* targets, Py_ssize_t index) except -1 nogil:
        cdef double[MAX_SIZE] point
        cdef int k
        for k in range(self.basis.stride):
            point[k] = entry_at(targets, index, k) if k < self.basis.length else 0
        set_target(self.tree, self.basis, point)
        self.target_length = root(dot(&point[0], &point[0], 0, self.basis.length))
        for k in range(self.basis.size):
            if not fabs(self.tree.target[k]) < 1e14:
                with gil:
                    raise InputError(
                        "the target is over 1e14 lattice steps from the origin, "
                        "past what double precision can resolve"
                    )
        return 0

    cdef void write_point(self, double* z, double* out) noexcept nogil:
        cdef double[MAX_SIZE] point
        combine(&point[0], z, self.basis.vectors, self.basis.size, self.basis.stride)
        memcpy(out, &point[0], 8 * self.basis.length)

    cdef int finish(self, Result result, int64_t max_nodes) except -1:
        raise_pending()
        if result.status == OUT_OF_NODES:
            raise NodeBudgetError.of("the lattice search", max_nodes)
        return 0

    cdef double error_at(self, double* z, double distance) noexcept nogil:
        return distance_error(&self.rounding, self.tree, z, distance, self.target_length)

    cdef bint is_certain(self, double* z, Result found) noexcept nogil:
        """Whether no other point is as close as z, to within the rounding errors."""
        cdef double error = self.error_at(z, found.distance)
        if error <= NEGLIGIBLE * self.rounding.least:
            return True
        cdef Wanted near = Wanted(EVERY, found.distance + 2 * error, 20 * found.nodes + 1000, 2, 0)
        found = sphere_search(self.tree, near, NULL)
        return found.status == DONE and found.found == 1

    @property
    def least_weight(self):
        """A lower bound on the squared length of any lattice vector."""
        return self.rounding.least

    def error_within(self, given, double radius):
        """A bound on the error of squared distances up to `radius` from one target."""
        cdef double[MAX_SIZE + 8] z, offset
        cdef Matrix target = self.checked(given)
        self.aim_at(&target, 0)
        babai_point(self.tree, &z[0], &offset[0])
        return self.error_at(&z[0], radius)

    cpdef tuple closest(self, given, int64_t max_nodes):
        """The closest point to each target, and the nodes visited for all of them."""
        cdef double[MAX_SIZE] z
        cdef Result result = Result(DONE, 0, 0, 0)
        cdef int64_t nodes = 0, pause = 16 * POLL_NODES
        cdef Py_ssize_t i
        given = real_array("the target", given)
        cdef Matrix targets = self.checked(given)
        array = empty_like(given)
        cdef double* points = <double*>as_matrix(array).data
        cdef bint changed
        self.doubtful = None
        with nogil:
            prepare_quantiser(&self.quantiser)
            changed = self.quantiser.blocks > 1
            if self.may_reduce and not changed and reduce_for(self.basis, self.tree, targets.rows):
                prepare_quantiser(&self.quantiser)
                changed = True
            if changed:
                weigh_vectors(&self.rounding, self.basis)
            for i in range(targets.rows):
                self.aim_at(&targets, i)
                result = quantise(&self.quantiser, max_nodes, z)
                nodes += result.nodes
                if result.status != DONE or (nodes > pause and must_stop(NULL)):
                    break
                if nodes > pause:
                    pause = nodes + 16 * POLL_NODES
                self.write_point(z, points + i * targets.columns)
                if not (self.quantiser.pruned or self.is_certain(z, result)):
                    with gil:
                        self.doubtful = self.doubtful or []
                        self.doubtful.append(i)
        self.finish(result, max_nodes)
        return array, nodes

    def shortest(self, int64_t max_nodes):
        """The coordinates in `vectors` of a shortest vector, and its squared length."""
        array = np.zeros(self.basis.size)
        cdef double[::1] z = array
        cdef Result result
        with nogil:
            result = shortest_search(self.tree, max_nodes, &z[0])
        self.finish(result, max_nodes)
        return array, result.distance

    def within(self, given, double radius, int64_t room, int64_t max_nodes):
        """Coordinates in `vectors` of the points near one target; None if over `room`."""
        cdef Wanted wanted = Wanted(EVERY, radius, max_nodes, room + 1, 0)
        cdef Result result
        cdef Matrix target = self.checked(given)
        self.aim_at(&target, 0)
        with nogil:
            result = sphere_search(self.tree, wanted, NULL)
        self.finish(result, max_nodes)
        if result.found > room:
            return None
        array = np.empty((result.found + 1, self.basis.size))
        cdef double[:, ::1] z = array
        wanted.room = result.found
        with nogil:
            result = sphere_search(self.tree, wanted, &z[0, 0])
        self.finish(result, max_nodes)
        return array[:result.found]

    def stack(self, given, double bias, int64_t limit, double depth):
        """Each target's first leaf (NaN without one), nodes, and whether it is accepted."""
        cdef double[MAX_SIZE] z
        cdef Arena arena = Arena()
        cdef Stack stack
        cdef int64_t cleared
        cdef Guards guards = Guards(depth >= 0, &depth, &cleared, 0, 0)
        cdef Result result
        cdef Matrix targets = self.checked(given)
        cdef Py_ssize_t count = targets.rows, i
        if not 0 <= limit <= MAX_STACK_NODES:
            raise ValueError("the limit does not fit the stack")
        new_stack(&stack, arena, limit)
        arrays = (
            np.full((count, targets.columns), np.nan),
            np.zeros(count, np.int64),
            np.zeros(count, np.int8),
        )
        cdef double[:, ::1] points = arrays[0]
        cdef int64_t[::1] nodes = arrays[1]
        cdef int8_t[::1] accepted = arrays[2]
        with nogil:
            for i in range(count):
                self.aim_at(&targets, i)
                result = stack_search(self.tree, &stack, bias, limit, &guards, z)
                if result.status == STOPPED or (i % 64 == 63 and must_stop(NULL)):
                    break
                nodes[i], accepted[i] = result.nodes, result.status == DONE
                if result.found:
                    if self.error_at(z, result.distance) > 1e-2 * self.rounding.least:
                        with gil:
                            raise InputError(
                                "double precision cannot decide a stack search in so uneven a "
                                "lattice, or so far from the origin; closest_point is exact"
                            )
                    self.write_point(z, &points[i, 0])
        raise_pending()
        return arrays


# The memory of the last call, for the next. It takes longer to get than a small search does.
cdef Lattice idle = None


def closest_points(basis, targets, double delta, int64_t max_nodes):
    """For a basis that serves only once: the points, and the lattice if any are in doubt."""
    global idle
    cdef Lattice lattice = idle
    idle = None
    if lattice is None:
        lattice = Lattice.__new__(Lattice)
    lattice.take(basis, delta, True, True, True)
    points = lattice.closest(targets, max_nodes)[0]
    if lattice.doubtful:
        return points, lattice
    lattice.given, idle = None, lattice
    return points, None


def bkz(basis, int window, int tours):
    """The vectors of an LLL-reduced basis after BKZ, which ends early once a tour changes none."""
    cdef Lattice lattice = Lattice(basis, 0)
    cdef int inserted = 1
    while tours > 0 and inserted > 0:
        with nogil:
            inserted = tour(lattice.basis, lattice.tree, window, IN_VECTORS)
        raise_pending()
        tours -= 1
    if inserted < 0:
        raise InputError("the basis is too close to singular for double precision to reduce it")
    return lattice.vectors
