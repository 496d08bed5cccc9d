# Every kernel, in the order of dependence. They share one compilation unit so that
# they inline into each other, and so that it can be built once for each processor.

include "base.pxi"
include "lanes.pxi"
include "matrix.pxi"

include "qr.pxi"
include "lll.pxi"
include "basis.pxi"
include "lockstep.pxi"
include "bank.pxi"

include "tree.pxi"
include "sphere.pxi"
include "bkz.pxi"
include "nodes.pxi"
include "wide.pxi"
include "pruner.pxi"
include "quantiser.pxi"
include "stack.pxi"
include "fano.pxi"
include "rounding.pxi"
include "lattice.pxi"
include "small.pxi"

include "spectrum.pxi"
include "mmse.pxi"
include "receiver.pxi"
include "paper.pxi"
include "rules.pxi"
include "patience.pxi"
include "shuffles.pxi"
include "rounds.pxi"
include "loop.pxi"
include "link.pxi"

include "symbols.pxi"
include "ordering.pxi"
include "grid.pxi"
include "bounded.pxi"
include "linear.pxi"
include "detectors.pxi"
include "qam.pxi"

include "tilt.pxi"

include "draws.pxi"
include "signals.pxi"
include "rivals.pxi"
include "probe.pxi"

include "information.pxi"
include "fades.pxi"
