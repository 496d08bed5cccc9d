# The MMSE-DFE front end, one round at a time.
#
# With B^T B = I + H^T H and y' = F y + B u, the receiver sees y' = B c' + e', where
# e' = B^-T (H^T w - x). That is what rotating the rows [I | -x] and [H | w] into a
# triangle leaves beside B, and rotations stay accurate at any SNR. B is block diagonal,
# with one 2M x 2M block for each fading block of a round, repeated for each of its channel uses.

cdef int new_front_end(FrontEnd* front, Arena arena, Link* link) except -1:
    front.filters = arena.zeros(filter_count(link) * 4 * link.M * link.M)
    front.error = arena.zeros(padded(link.size))
    return 0


cdef void start_frame(FrontEnd* front, Link* link, double* sent) noexcept nogil:
    """Before anything is heard, B = I and e' = -x."""
    cdef int side = 2 * link.M, i
    memset(front.filters, 0, 8 * filter_count(link) * side * side)
    for i in range(filter_count(link) * side):
        front.filters[i * side + i % side] = 1
    for i in range(link.size):
        front.error[i] = -sent[i]


cdef inline void rotate(double* a, double* b, double cosine, double sine) noexcept nogil:
    a[0], b[0] = cosine * a[0] + sine * b[0], cosine * b[0] - sine * a[0]


cdef double receive_block(
    FrontEnd* front, Link* link, int index, int k, const double* channel, const double* noise
) noexcept nogil:
    """Take in one fading block, and return log2 det of its block of B.

    `channel` is N x M complex, interleaved; `noise` is span x 2N, real parts first.
    """
    cdef double[MAX_SIZE] row, heard
    cdef int M = link.M, N = link.N, side = 2 * M, antenna, i, j
    cdef int span = link.round[index].span
    cdef double gain = link.round[index].gain
    cdef int place = k if link.repeats else index * link.blocks + k
    cdef double* block = front.filters + place * side * side
    cdef double* error = front.error + (link.round[index].column + k * span) * side
    cdef const double* gains
    cdef double norm, cosine, sine
    for antenna in range(2 * N):
        gains = channel + (antenna % N) * side
        for j in range(M):
            row[j] = gain * gains[2 * j + (antenna >= N)]
            row[M + j] = gain * (gains[2 * j] if antenna >= N else -gains[2 * j + 1])
        for j in range(span):
            heard[j] = noise[j * 2 * N + antenna]
        for i in range(side):
            norm = root(block[i * side + i] * block[i * side + i] + row[i] * row[i])
            cosine, sine = block[i * side + i] / norm, row[i] / norm
            for j in range(i, side):
                rotate(block + i * side + j, &row[j], cosine, sine)
            for j in range(span):
                rotate(error + j * side + i, &heard[j], cosine, sine)
    return log_volume(block, side, side) / log(2)


cdef void filter_basis(
    FrontEnd* front, Link* link, int rounds, double* generator, Basis* basis
) noexcept nogil:
    """Fill `basis` with B times each row of `generator`."""
    cdef double[2 * MAX_ANTENNAS] entries
    cdef int side = 2 * link.M, stride = basis.stride, wide = (side + 3) & -4, use = 0, at, k, i, j
    cdef double* turned = basis.factor
    cdef double* block
    memcpy(basis.vectors, generator, 8 * link.size * stride)
    for at in range(min(rounds * link.blocks, filter_count(link))):
        block = front.filters + at * side * side
        for j in range(side):
            for i in range(wide):
                turned[j * wide + i] = block[i * side + j] if i <= j else 0
        for _ in range(link.round[at // link.blocks].span):
            for k in range(link.size):
                j = k * stride + use * side
                if side == 4:
                    combine_inline(basis.vectors + j, generator + j, turned, 4, 4)
                else:
                    combine(&entries[0], generator + j, turned, side, wide)
                    memcpy(basis.vectors + j, &entries[0], 8 * side)
            use += 1
