# Batched LLL: the bases that coming frames are sure to need, reduced together ahead of their turn.

cdef int new_batch(LllBatch* batch, Arena arena, Basis* basis) except -1:
    cdef size_t count = LANES * basis.size * basis.stride
    batch.room, batch.vectors = LANES, <double*>arena.empty(8 * count)
    batch.lanes.size, batch.lanes.stride = basis.size, basis.stride
    batch.lanes.rows = <Lanes*>arena.empty(4 * count)
    batch.lanes.transforms = <float*>arena.empty(4 * count)
    return 0


cdef void add_to_batch(LllBatch* batch, Basis* basis, int64_t key) noexcept nogil:
    cdef int count = basis.size * basis.stride
    memcpy(batch.vectors + batch.count * count, basis.vectors, 8 * count)
    batch.keys[batch.count] = key
    batch.count += 1


cdef void reduce_batch(LllBatch* batch, float delta) noexcept nogil:
    cdef LaneBases* bases = &batch.lanes
    cdef long count = bases.size * bases.stride, lane, i
    cdef float* entries = <float*>bases.rows
    for lane in range(batch.count, LANES):
        memcpy(batch.vectors + lane * count, batch.vectors, 8 * count)
    for i in range(count):
        for lane in range(LANES):
            entries[i * LANES + lane] = <float>batch.vectors[lane * count + i]
    triangulate_lanes(bases)
    for lane in range(batch.count):
        batch.volumes[lane] = log_volume(entries + lane, bases.size, (bases.stride + 1) * LANES - 1)
    cdef int in_use = (1 << batch.count) - 1
    batch.sound = reduce_lanes(bases, well_conditioned_lanes(bases) & in_use, delta)
    batch.sound &= finite_lanes(bases)


cdef double take_from_batch(LllBatch* batch, Basis* basis, int64_t key) noexcept nogil:
    """Set the vectors, and do for `basis` what `propose` does. NaN if the batch cannot."""
    cdef int size = basis.size, stride = basis.stride, lane, i
    cdef float* row
    for lane in range(batch.count):
        if batch.keys[lane] == key and batch.sound >> lane & 1:
            memcpy(basis.vectors, batch.vectors + lane * size * stride, 8 * size * stride)
            for i in range(size):
                row = batch.lanes.transforms + batch.lanes.places[i * LANES + lane]
                memcpy(basis.rough + (2 * i + 1) * stride, row, 4 * stride)
            return batch.volumes[lane]
    return NAN
