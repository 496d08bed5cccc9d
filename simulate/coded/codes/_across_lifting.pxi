# Layered min-sum on one frame, with the Z checks of a base graph's row in the lanes.
#
# Check i of a row reads bit (i + shift) mod Z of a column. One vector of checks reads past the
# column's end, so its first bits are copied there before the row's turn, and back after it.

cdef inline long column_room(long Z) noexcept nogil:
    return (Z + 2 * SHORTS - 1) & -SHORTS


cdef lifted_places(Rows checks, shifts, long Z, long lanes):
    """Where each vector of checks finds its bits, row by row, and how many of them wrap around."""
    firsts = column_room(Z) * checks.bits + (shifts + np.arange(0, Z, lanes)[:, None]) % Z
    reads = [row.ravel() for row in np.split(firsts, checks.starts[1:checks.graph.rows], axis=1)]
    wrapped = np.minimum((shifts - Z) % lanes, shifts)
    return np.concatenate(reads).astype(np.int32), wrapped.astype(np.int32)


cdef inline void repeat_start(const Plan* plan, number* totals, long column) noexcept nogil:
    cdef number* bits = totals + column * column_room(plan.Z)
    store(bits + plan.Z, load(bits))


cdef bint meets_checks(const Plan* plan, number* totals, vector zero) noexcept nogil:
    cdef const int32_t* reads = plan.reads
    cdef long lanes = sizeof(vector) // sizeof(number), row, degree, k
    cdef vector parity, unmet = zero
    if number is float and vector is Floats or number is int16_t and vector is Shorts:
        for k in range(plan.graph.length):
            repeat_start(plan, totals, k)
        for row in range(plan.graph.rows):
            degree = plan.graph.starts[row + 1] - plan.graph.starts[row]
            for _ in range((plan.Z + lanes - 1) // lanes):
                parity = zero
                for k in range(degree):
                    if vector is Floats:    # -0 is no 1
                        parity = unlike(parity, negatives(load(totals + reads[k])))
                    else:
                        parity = unlike(parity, load(totals + reads[k]))
                unmet, reads = either(unmet, parity), reads + degree
            if vector is Shorts:
                unmet = negatives(unmet)
            if not is_clear(unmet):
                return False
    return True


cdef void lifted_iteration(
    const Plan* given, number* totals, vector* messages, const Sizes* usual, const float* coming
) noexcept nogil:
    cdef Plan plan = given[0]
    cdef Sizes sizes = usual[0]
    cdef const int32_t* reads = plan.reads
    cdef long width = sizeof(vector) // sizeof(number), parts = plan.Z // width
    cdef long row, first, degree, is_partial, edge
    cdef Run run
    cdef number* bits
    cdef vector lanes = lane_numbers(messages[0]), every = negatives(filled(lanes, -1)), wrapped
    # Lanes past the last check send messages of 0, and so change nothing.
    cdef vector last = if_less(lanes, filled(lanes, plan.Z % width), every, filled(lanes, 0))
    if number is float and vector is Floats or number is int16_t and vector is Shorts:
        for row in range(plan.graph.rows):
            first = plan.graph.starts[row]
            degree = plan.graph.starts[row + 1] - first
            for edge in range(first, first + degree):
                if plan.wrapped[edge]:
                    repeat_start(&plan, totals, plan.graph.bits[edge])
            for is_partial in range(1 + (plan.Z % width > 0)):
                run = Run(1 if is_partial else parts, degree, reads, 1, coming)
                if vector is Floats:
                    sizes.largest_float = both(usual.largest_float, last if is_partial else every)
                else:
                    sizes.largest = both(usual.largest, last if is_partial else every)
                update_checks(totals, run, messages, every, &sizes, plan.is_plain)
                reads, messages = reads + run.count * degree, messages + run.count * degree
                coming += 16 * run.count
            for edge in range(first, first + degree):
                if plan.wrapped[edge]:
                    bits = totals + plan.graph.bits[edge] * column_room(plan.Z)
                    wrapped = filled(lanes, plan.wrapped[edge])
                    store(bits, if_less(lanes, wrapped, load(bits + plan.Z), load(bits)))


cdef inline long column_start(const Plan* plan, long column, long* known) noexcept nogil:
    """Its place in the word, and how many of its bits are no fillers."""
    cdef long start = column * plan.Z
    if start < plan.wanted + plan.fillers:
        known[0] = min(max(plan.wanted - start, 0), plan.Z)
        return start
    known[0] = plan.Z
    return plan.places[start - plan.fillers]


cdef void fill_columns(
    const Plan* plan, number* totals, const float* llrs, float units
) noexcept nogil:
    cdef long column, start, known, i
    cdef number filler
    for column in range(plan.graph.length):
        start = column_start(plan, column, &known)
        if number is float:
            filler = SURE
            memcpy(totals, llrs + start, 4 * known)
        else:
            filler = plan.largest
            quantise(plan, totals, llrs + start, known, units)
        for i in range(known, plan.Z):
            totals[i] = filler
        totals += column_room(plan.Z)


cdef void write_columns(
    const Plan* plan, float* extrinsic, const number* totals, const float* llrs, float units
) noexcept nogil:
    cdef long column, start, known, i
    for column in range(plan.graph.length):
        start = column_start(plan, column, &known)
        for i in range(known):
            if number is float:
                extrinsic[start + i] = totals[i] - llrs[start + i]
            else:
                extrinsic[start + i] = added_to(plan, llrs[start + i], totals[i], units)
        totals += column_room(plan.Z)


cdef bint read_columns(const Plan* plan, int8_t* found, const number* totals) noexcept nogil:
    cdef long Z = plan.Z, column, count
    cdef bint has_decided = True
    for column in range((plan.wanted + Z - 1) // Z):
        count = min(Z, plan.wanted - column * Z)
        has_decided &= read_message(found + column * Z, totals + column * column_room(Z), count, 1)
    return has_decided


cdef void across_lifting(
    const Plan* plan, const Blocks* blocks, char* room, number* totals
) noexcept nogil:
    """`totals` gives only the type of the numbers."""
    cdef long edges = plan.graph.starts[plan.graph.rows], index, block, iterations, fetched
    cdef long lanes = sizeof(Floats) // sizeof(number)
    cdef const float* coming
    cdef Sizes sizes
    cdef float units = 1
    cdef bint is_met
    cdef long size = sizeof(number) * plan.graph.length * column_room(plan.Z)
    totals = <number*>memset(take(&room, size), 0, size)    # idle lanes must meet no NaN
    sizes.largest_float, sizes.largest, sizes.scale = floats(SURE), shorts(plan.largest), plan.scale
    for index in range(blocks.count):
        block = blocks.chosen[index]
        if number is int16_t:
            units = units_a_nat(plan, blocks.llrs + block * blocks.word)
        fill_columns(plan, totals, blocks.llrs + block * blocks.word, units)
        sizes.knee = shorts(in_units(plan, KNEE, units))
        sizes.offset = shorts(in_units(plan, plan.offset, units))
        memset(room, 0, sizeof(number) * edges * ((plan.Z + lanes - 1) & -lanes))
        coming = blocks.llrs + blocks.chosen[min(index + 1, blocks.count - 1)] * blocks.word
        for iterations in range(1, plan.most_iterations + 1):
            if must_stop(blocks.stop):
                return
            fetched = min((iterations - 1) * 16 * plan.graph.rows * (plan.Z // lanes), blocks.word)
            if number is float:
                lifted_iteration(plan, totals, <Floats*>room, &sizes, coming + fetched)
                is_met = meets_checks(plan, totals, floats(0))
            else:
                lifted_iteration(plan, totals, <Shorts*>room, &sizes, coming + fetched)
                is_met = meets_checks(plan, totals, shorts(0))
            if is_met or iterations == plan.most_iterations:
                blocks.iterations[block] = iterations
                blocks.endings[block] = ending(
                    read_columns(plan, blocks.found + block * plan.wanted, totals), is_met
                )
                if blocks.endings[block] == MET:
                    break
        if blocks.extrinsic != NULL:
            fetched = block * blocks.word
            write_columns(plan, blocks.extrinsic + fetched, totals, blocks.llrs + fetched, units)
