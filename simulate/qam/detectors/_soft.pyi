from dmtkit._support.arrays import Array

def sorted_triangles(A: Array, y: Array, ridge: float) -> tuple[Array, Array, Array]: ...
def of_estimates(estimates: Array, precisions: Array, bits: int) -> Array: ...
def by_tree_search(
    triangles: Array,
    targets: Array,
    bits: int,
    ridge: float,
    clip: float,
    max_nodes: int,
    stop: Array,
) -> Array | None: ...
def by_enumeration(grams: Array, matched: Array, bits: int) -> Array: ...
def by_best_paths(
    triangles: Array, targets: Array, bits: int, ridge: float, width: int, stop: Array
) -> Array: ...
