# Bases that coming frames are sure to need, reduced together ahead of their turn.

cdef struct Bank:
    int count           # lanes in use
    int sound           # a bit for each lane whose reduction ended
    int64_t[LANES] keys     # frame * L + round
    double[LANES] volumes
    double* vectors     # of each lane, as given
    Lockstep lanes


cdef int new_bank(Bank* bank, Arena arena, Basis* basis) except -1:
    cdef size_t count = LANES * basis.size * basis.stride
    bank.vectors = <double*>arena.empty(8 * count)
    bank.lanes.size, bank.lanes.stride = basis.size, basis.stride
    bank.lanes.rows = <Lanes*>arena.empty(4 * count)
    bank.lanes.transforms = <float*>arena.empty(4 * count)
    return 0


cdef void deposit(Bank* bank, Basis* basis, int64_t key) noexcept nogil:
    cdef int count = basis.size * basis.stride
    memcpy(bank.vectors + bank.count * count, basis.vectors, 8 * count)
    bank.keys[bank.count] = key
    bank.count += 1


cdef void reduce_bank(Bank* bank, float delta) noexcept nogil:
    cdef Lockstep* own = &bank.lanes
    cdef long count = own.size * own.stride, lane, i
    cdef float* entries = <float*>own.rows
    for lane in range(bank.count, LANES):
        memcpy(bank.vectors + lane * count, bank.vectors, 8 * count)
    for i in range(count):
        for lane in range(LANES):
            entries[i * LANES + lane] = <float>bank.vectors[lane * count + i]
    triangulate_lanes(own)
    for lane in range(bank.count):
        bank.volumes[lane] = log_volume(entries + lane, own.size, (own.stride + 1) * LANES - 1)
    bank.sound = reduce_lanes(own, well_conditioned_lanes(own) & ((1 << bank.count) - 1), delta)
    bank.sound &= finite_lanes(own)


cdef double withdraw(Bank* bank, Basis* basis, int64_t key) noexcept nogil:
    """Set the vectors, and do for `basis` what `propose` does. NaN if the bank cannot."""
    cdef int size = basis.size, stride = basis.stride, lane, i
    cdef float* row
    for lane in range(bank.count):
        if bank.keys[lane] == key and bank.sound >> lane & 1:
            memcpy(basis.vectors, bank.vectors + lane * size * stride, 8 * size * stride)
            for i in range(size):
                row = bank.lanes.transforms + bank.lanes.places[i * LANES + lane]
                memcpy(basis.rough + (2 * i + 1) * stride, row, 4 * stride)
            return bank.volumes[lane]
    return NAN
