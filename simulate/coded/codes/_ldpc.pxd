from libc.stdint cimport int16_t, int32_t, int64_t, int8_t, uint16_t, uint64_t


cpdef enum Ending:
    UNDECIDED   # some bit of the message has an LLR of 0
    UNMET       # some check fails
    MET


cdef struct Graph:      # row i reads the bits `bits[starts[i]:starts[i + 1]]`
    long rows
    long length
    const int32_t* starts
    const int32_t* bits


cdef struct Blocks:     # to be decoded. All but `chosen` have a row for each block of a batch.
    long count
    const int64_t* chosen
    const float* llrs       # of a whole word
    long word
    int8_t* found
    int64_t* iterations
    int8_t* endings
    float* extrinsic        # what it adds to each LLR that the checks read, or NULL
    const int8_t* stop


cdef struct Plan:       # how to decode them
    Graph graph
    const int32_t* places   # in the word, of each of the graph's bits
    const int32_t* alike    # for each check, how many of its degree follow in a row, with itself
    long extent             # of the word's part that holds those
    long wanted             # the first bits, which are the message
    int most_iterations
    # For a lifted graph, whose rows and bits stand for Z of each:
    long Z
    const int32_t* reads
    const int32_t* wrapped
    long fillers
    # For whole numbers:
    int16_t largest         # message
    bint is_plain           # whether a check sends scale * min - offset
    uint16_t scale          # in units of 2^-15
    float offset


cdef class Rows:
    cdef Graph graph
    cdef readonly object starts, bits


cdef class Decoder:
    cdef Plan plan
    cdef int algorithm
    cdef readonly long room, edges
    cdef object arrays

    cdef void run(self, const Blocks* blocks, char* room) noexcept nogil


cdef inline float bounded(float llr) noexcept nogil:
    """An LLR beyond 1e9 says no more, and its sums might overflow in single precision."""
    return min(max(llr, <float>-1e9), <float>1e9)


cdef inline void solve_sums(const Graph* sums, uint64_t* words) noexcept nogil:
    """Row by row, make a row's first bit the sum of its others. A word holds 64 frames' bits."""
    cdef long row, edge
    cdef uint64_t total
    for row in range(sums.rows):
        total = 0
        for edge in range(sums.starts[row] + 1, sums.starts[row + 1]):
            total ^= words[sums.bits[edge]]
        words[sums.bits[sums.starts[row]]] = total
