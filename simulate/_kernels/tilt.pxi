# Importance sampling: turn plain frames into draws from a mixture, and weigh them.
#
# `simulate.engine.proposal` builds the mixture and explains it.

cdef packed struct Component:   # `simulate.engine.proposal.COMPONENT`
    double share
    int64_t rounds      # the first rounds, which it changes
    int64_t tilt        # a row of the tables, or -1 for the true channel
    double variance     # of the noise, over its true value


cdef class Mixture:
    """The compiled form of a `Proposal`. One thread uses it at a time."""

    cdef const Component[::1] components
    cdef const double[:, :, ::1] polynomials
    cdef const double[::1] strengths, log_norms, centres, log_masses, information
    cdef double log_start, log_step, log_true_norm
    cdef Spectrum spectrum

    def __init__(self, proposal):
        self.components = proposal.components
        self.polynomials = proposal.polynomials
        self.strengths, self.log_norms = proposal.strengths, proposal.log_norms
        self.centres, self.log_masses = proposal.centres, proposal.log_masses
        self.information = proposal.information
        self.log_start, self.log_step = proposal.log_start, proposal.log_step
        self.log_true_norm = proposal.log_true_norm
        if self.centres.shape[0] > MAX_CELLS:
            raise ValueError("the proposal has too many cells")

    cdef void draw_values(self, int tilt, const double* picks, double* values) noexcept nogil:
        """Draw cells one by one from the determinantal law, and a value in each."""
        cdef double[MAX_CELLS] density, along
        cdef double[MAX_ANTENNAS][MAX_ANTENNAS] taken
        cdef int count = self.spectrum.count, cells = self.centres.shape[0], i, j, k, cell
        cdef double* rows = <double*>&self.polynomials[tilt, 0, 0]
        cdef double goal, overlap, norm
        memcpy(&density[0], rows + count * cells, 8 * cells)
        for k in range(count):
            goal, cell = picks[2 * k] * (count - k), 0
            while cell < cells - 1 and goal >= density[cell]:
                goal -= density[cell]
                cell += 1
            values[k] = exp(self.log_start + (cell + picks[2 * k + 1]) * self.log_step)
            if k == count - 1:
                break
            # Later cells see only what is orthogonal to this cell's polynomials.
            for j in range(count):
                taken[k][j] = rows[j * cells + cell]
            for i in range(k + 1):
                overlap = 0
                for j in range(count):
                    overlap += taken[k][j] * taken[i][j]
                norm = 1 / root(overlap) if i == k else 1
                for j in range(count):
                    taken[k][j] *= norm
                    taken[k][j] -= overlap * taken[i][j] if i < k else 0
            combine(&along[0], &taken[k][0], rows, count, cells)
            for j in range(cells):
                density[j] -= along[j] * along[j]

    cdef double log_ratio(self, double* information) noexcept nogil:
        """The part of log(proposal / true density) that all tilts share."""
        cdef int[MAX_ANTENNAS] cells
        cdef double* values = self.spectrum.values
        cdef int excess = self.spectrum.length - self.spectrum.count, i, j
        cdef double total = self.log_true_norm, position, gap
        for i in range(self.spectrum.count):
            position = floor((log(values[i]) - self.log_start) / self.log_step)
            if not 0 <= position < self.centres.shape[0]:
                return -INFINITY
            cells[i] = <int>position
            information[0] += self.information[cells[i]]
            total += self.log_masses[cells[i]] - log(self.log_step)
            total += values[i] - (excess + 1) * log(values[i])
            for j in range(i):
                gap = self.centres[cells[i]] - self.centres[cells[j]]
                total += 2 * log(fabs(gap / (values[i] - values[j])))
        return total

    cdef const Component* choose(self, double pick) noexcept nogil:
        cdef Py_ssize_t k = 0
        while k < self.components.shape[0] - 1 and pick >= self.components[k].share:
            pick -= self.components[k].share
            k += 1
        return &self.components[k]

    cdef double weight(
        self, double* shared, double* information, double* energy, int blocks, int samples
    ) noexcept nogil:
        """True density over the mixture's, from sums over the first 0, 1, ... rounds."""
        cdef const Component* part
        cdef double total = 0, exponent
        cdef int k, tilted
        for k in range(self.components.shape[0]):
            part = &self.components[k]
            exponent = energy[part.rounds] * (1 - 1 / part.variance)
            exponent -= part.rounds * samples * log(part.variance)
            if part.tilt >= 0:
                tilted = min(<int>part.rounds, blocks)
                exponent += shared[tilted] - tilted * self.log_norms[part.tilt]
                exponent -= self.strengths[part.tilt] * information[tilted]
            total += part.share * exp(exponent)
        return 1 / total

    def apply(
        self,
        const double[:, ::1] picks,
        double complex[:, :, :, ::1] channel,
        double[:, :, :, ::1] noise,
    ):
        """Change `channel` and `noise` in place, and return each frame's weight."""
        cdef double[MAX_SIZE] shared, information, energy, values
        cdef int blocks = channel.shape[1], N = channel.shape[2], M = channel.shape[3]
        cdef int L = noise.shape[1], samples = noise.shape[2] * N, count = min(M, N), k, i
        cdef Py_ssize_t frames = picks.shape[0], frame
        cdef const Component* part
        cdef double complex* matrix
        cdef double* heard
        cdef double scale
        if (
            not frames == channel.shape[0] == noise.shape[0] or noise.shape[3] != 2 * N
            or picks.shape[1] != 1 + 2 * count * blocks or max(M, N, L) > MAX_ANTENNAS
            or self.polynomials.shape[1] != count + 1 or blocks > L
        ):
            raise ValueError("the frames do not fit the proposal")
        cdef Arena arena = Arena()
        self.spectrum.count, self.spectrum.length = count, max(M, N)
        self.spectrum.rows = <double complex*>arena.zeros(2 * count * (M + N))
        array = np.empty(frames)
        cdef double[::1] weights = array
        shared[0] = information[0] = energy[0] = 0
        with nogil:
            for frame in range(frames):
                part = self.choose(picks[frame, 0])
                for k in range(blocks):
                    matrix = &channel[frame, k, 0, 0]
                    read_spectrum(&self.spectrum, matrix, N, M)
                    if part.tilt >= 0 and k < part.rounds:
                        self.draw_values(part.tilt, &picks[frame, 1 + 2 * count * k], values)
                        write_spectrum(&self.spectrum, values, matrix, N, M)
                    information[k + 1] = information[k]
                    shared[k + 1] = shared[k] + self.log_ratio(&information[k + 1])
                for k in range(L):
                    heard = &noise[frame, k, 0, 0]
                    scale = root(part.variance) if k < part.rounds else 1
                    energy[k + 1] = energy[k]
                    for i in range(2 * samples):
                        heard[i] *= scale
                        energy[k + 1] += heard[i] * heard[i]
                weights[frame] = self.weight(shared, information, energy, blocks, samples)
        return array
