from libc.stdint cimport int64_t

from simulate._kernels.runtime cimport MAX_ANTENNAS, Arena, Status
from simulate.fading._spectrum cimport Spectrum
from simulate.lattice.searches._quantiser cimport Quantiser
from simulate.lattice.searches._reduction cimport Basis, LllBatch
from simulate.lattice.searches._sequential cimport Stack
from simulate.lattice.searches._sphere cimport Tree


cdef struct Round:
    int column          # the first of the codeword's that it sends
    int span            # channel uses in each of its fading blocks
    int channel         # the place of its first block among a frame's channels
    double share        # its length over that of round 1
    double gain         # sqrt(power snr / M)


cdef struct Link:
    int M
    int N
    int L
    int T               # channel uses of round 1
    int size            # m
    int blocks          # fading blocks in a round
    bint repeats        # whether each round sends the whole codeword
    Round[MAX_ANTENNAS] round


cdef struct FrontEnd:
    double* filters     # the blocks of B
    double* error       # e'


cdef enum:
    TRANSMITTER_NODES = 1 << 30


cdef struct Receiver:
    Link link
    double rate
    bint reduces
    bint single         # whether LLL may start in single precision
    int64_t max_nodes
    Quantiser shaping
    double* generator   # of the coding lattice
    double tolerance    # far below the squared distance between two codewords
    double* sent
    FrontEnd front
    Basis basis
    LllBatch batch
    int64_t frame       # the number by which the batch knows it
    Tree tree
    Stack* stack
    Basis spare         # a reduced one where the searches have none, or else a stronger one
    Tree spare_tree
    bint escalates      # whether a long search starts again on that
    bint shuffles       # whether a last search in doubt is repeated on others
    int stage           # how far it has been strengthened for this tree
    double shortest     # squared length in this tree's lattice, or 0 before it is needed
    double too_short    # a squared radius that is known to hold none of its vectors
    double long_enough  # and one that is known to hold some
    Spectrum spectrum
    const double* channels[MAX_ANTENNAS]    # of each round heard
    int rounds          # heard so far
    double information
    bint has_tree        # whether `tree` belongs to these rounds
    Status transmitter  # how the last search of the shaping lattice ended
    bint broken         # whether a basis could not be reduced


cdef int new_front_end(FrontEnd* front, Arena arena, Link* link) except -1
cdef void start_frame(FrontEnd* front, Link* link, double* sent) noexcept nogil
cdef void filter_basis(
    FrontEnd* front, Link* link, int rounds, double* generator, Basis* basis
) noexcept nogil
cdef void transmit(Receiver* rx, const double* uniform) noexcept nogil
cdef void receive_round(Receiver* rx, const double* channel, const double* noise) noexcept nogil
cdef void aim_tree(Receiver* rx) noexcept nogil
cdef Tree* search_tree(Receiver* rx) noexcept nogil
cdef void point_of(Receiver* rx, double* z, double* point) noexcept nogil
cdef bint is_other_message(Receiver* rx, double* z) noexcept nogil


cdef inline int filter_count(Link* link) noexcept nogil:
    return link.blocks * (1 if link.repeats else link.L)


cdef inline int64_t round_key(Receiver* rx) noexcept nogil:
    return rx.frame * rx.link.L + rx.rounds
