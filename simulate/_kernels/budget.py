"""The error of a search that runs too long."""


class NodeBudgetError(RuntimeError):
    """An exact search reached its node budget before it could prove its answer.

    Pass a larger `max_nodes`, or use a lattice of fewer dimensions.

    Example:
        >>> import numpy as np, simulate
        >>> basis, target = np.random.default_rng(0).standard_normal((2, 60, 60))
        >>> try:
        ...     simulate.closest_point(basis=basis, targets=target[0], max_nodes=100)
        ... except simulate.NodeBudgetError:
        ...     print("too long")
        too long
    """

    @classmethod
    def of(cls, search: str, budget: int) -> "NodeBudgetError":
        return cls(
            f"{search} did not finish within {budget:,} nodes; exact search in an unstructured "
            "lattice is practical up to about 48 dimensions"
        )
