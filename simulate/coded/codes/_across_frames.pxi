# Layered min-sum with a frame in each lane.
#
# No lane depends on another. One whose frame has ended takes the next frame at once.

cdef inline vector unmet_checks(const Graph* graph, vector* totals, vector busy) noexcept nogil:
    """A mask of the busy lanes in which some check is not met."""
    cdef vector met = busy, parity
    cdef long check, edge
    for check in range(graph.rows):
        parity = unlike(busy, busy)
        for edge in range(graph.starts[check], graph.starts[check + 1]):
            if vector is Floats:    # -0 is no 1
                parity = unlike(parity, negatives(totals[graph.bits[edge]]))
            else:
                parity = unlike(parity, totals[graph.bits[edge]])
        if vector is Shorts:
            parity = negatives(parity)
        met = unlike(met, both(met, parity))
        if check % 16 == 15 and is_clear(met):
            break
    return unlike(met, busy)


cdef inline bint read_message(
    int8_t* found, const number* totals, long wanted, long spacing
) noexcept nogil:
    """Whether no bit has an LLR of 0. Such a bit comes out as 0."""
    cdef long i, undecided = 0
    for i in range(wanted):
        found[i] = totals[spacing * i] < 0
        undecided += totals[spacing * i] == 0
    return not undecided


cdef void write_extrinsic(
    const Plan* plan, const Blocks* blocks, long block, const number* totals, long spacing,
    float units,
) noexcept nogil:
    cdef const float* llrs = blocks.llrs + block * blocks.word
    cdef float* extrinsic = blocks.extrinsic + block * blocks.word
    cdef long place, i
    for i in range(plan.graph.length):
        place = plan.places[i]
        if number is float:
            extrinsic[place] = totals[spacing * i] - llrs[place]
        else:
            extrinsic[place] = added_to(plan, llrs[place], totals[spacing * i], units)


cdef void one_iteration(
    const Plan* plan, number* totals, vector* messages, vector kept, const Sizes* given,
    const float* coming,
) noexcept nogil:
    cdef const int32_t* starts = plan.graph.starts
    cdef Sizes sizes = given[0]
    cdef long lanes = sizeof(vector) // sizeof(number), check = 0, first, degree
    cdef bint is_plain = plan.is_plain and vector is Shorts
    cdef Run run
    while check < plan.graph.rows:
        first = starts[check]
        degree = starts[check + 1] - first
        run = Run(plan.alike[check], degree, plan.graph.bits + first, lanes, coming)
        update_checks(totals, run, messages + first, kept, &sizes, is_plain)
        check, coming = check + run.count, coming + 16 * run.count


cdef void across_frames(
    const Plan* plan, const Blocks* blocks, char* room, number* totals
) noexcept nogil:
    """`totals` gives only the type of the numbers."""
    cdef long lanes = sizeof(Floats) // sizeof(number), length = plan.graph.length
    cdef long waiting = 0, open_lanes = 0, fetched = 0, first, block, lane, i
    cdef long[MOST_SHORTS] held
    cdef number[MOST_SHORTS] kept, busy, unmet
    cdef int16_t[MOST_SHORTS] knees, offsets
    cdef const int32_t* places = plan.places
    cdef const number* heard
    cdef const float* coming
    cdef Sizes sizes
    cdef float[MOST_SHORTS] units
    cdef bint is_last, has_decided
    totals = <number*>memset(take(&room, sizeof(Floats) * length), 0, sizeof(Floats) * length)
    cdef int16_t* whole = <int16_t*>take(&room, 2 * plan.extent)
    for lane in range(lanes):
        held[lane], knees[lane], offsets[lane] = -1, 0, 0
    sizes.largest_float, sizes.largest, sizes.scale = floats(SURE), shorts(plan.largest), plan.scale
    while (open_lanes or waiting < blocks.count) and not must_stop(blocks.stop):
        for lane in range(lanes):
            memset(&kept[lane], -(held[lane] >= 0), sizeof(number))
            if held[lane] < 0 and waiting < blocks.count:
                held[lane] = block = blocks.chosen[waiting]
                waiting, open_lanes, blocks.iterations[block] = waiting + 1, open_lanes + 1, 0
                if number is float:
                    heard = blocks.llrs + block * blocks.word
                else:
                    first = block * blocks.word
                    heard, units[lane] = whole, units_a_nat(plan, blocks.llrs + first)
                    quantise(plan, whole, blocks.llrs + first, plan.extent, units[lane])
                    knees[lane] = in_units(plan, KNEE, units[lane])
                    offsets[lane] = in_units(plan, plan.offset, units[lane])
                for i in range(length):
                    totals[lanes * i + lane] = heard[places[i]]
            memset(&busy[lane], -(held[lane] >= 0), sizeof(number))
        first = blocks.chosen[min(waiting, blocks.count - 1)] * blocks.word
        fetched = min(max(fetched + 16 * plan.graph.rows, first), first + lanes * blocks.word)
        coming = blocks.llrs + fetched
        sizes.knee, sizes.offset = load(&knees[0]), load(&offsets[0])
        if number is float:
            one_iteration(plan, totals, <Floats*>room, load(&kept[0]), &sizes, coming)
            store(&unmet[0], unmet_checks(&plan.graph, <Floats*>totals, load(&busy[0])))
        else:
            one_iteration(plan, totals, <Shorts*>room, load(&kept[0]), &sizes, coming)
            store(&unmet[0], unmet_checks(&plan.graph, <Shorts*>totals, load(&busy[0])))
        for lane in range(lanes):
            block = held[lane]
            if block < 0:
                continue
            blocks.iterations[block] += 1
            is_last = blocks.iterations[block] == plan.most_iterations
            if unmet[lane] != 0 and not is_last:
                continue
            has_decided = read_message(
                blocks.found + block * plan.wanted, totals + lane, plan.wanted, lanes
            )
            blocks.endings[block] = ending(has_decided, unmet[lane] == 0)
            if blocks.endings[block] == MET or is_last:
                held[lane], open_lanes = -1, open_lanes - 1
                if blocks.extrinsic != NULL:
                    write_extrinsic(plan, blocks, block, totals + lane, lanes, units[lane])
