"""SNR values as users give them: one, a list, an array or a MATLAB range."""

from collections.abc import Callable
from typing import Any

from dmtkit._support import checks

MIN_SNR_DB, MAX_SNR_DB = -100, 300


def snr_grid(value: Any, low: float, high: float, most: int) -> tuple[float, ...]:
    """Sorted, distinct SNRs in dB. They are rounded to 1e-9, so 0.1 + 0.2 is 0.3.

    >>> snr_grid("-5:5:5, 20", -50, 120, 10)
    (-5.0, 0.0, 5.0, 20.0)
    """
    if isinstance(value, str):
        value = ":".join(part.strip() for part in value.split(":"))
    points: set[float] = set()
    for item in checks.listed(value):
        for point in (
            matlab_range("SNR", item, most) if isinstance(item, str) and ":" in item else [item]
        ):
            points.add(round(checks.number("the SNR in dB", point, low, high), 9) + 0.0)
        if len(points) > most:
            raise checks.InputError(f"there are over {most} SNR points; use fewer")
    if not points:
        raise checks.InputError("no SNR is given; write 10,20 or start:step:stop")
    return tuple(sorted(points))


def matlab_range(name: str, text: str, most: int) -> list[Any]:
    """The exact values of start:step:stop, which includes its stop."""
    parts = [checks.exact(f"each part of the {name} range", part) for part in text.split(":")]
    order = "the order is start:step:stop, as in 10:2:30"
    if len(parts) != 3:
        raise checks.InputError(f"the {name} range {checks.shown(text)} needs three parts; {order}")
    start, step, stop = parts
    if step == 0 or (start != stop and (stop - start) / step < 1):
        raise checks.InputError(
            f"the step of the {name} range {checks.shown(text)} does not lead to its stop; {order}"
        )
    count = (stop - start) // step + 1
    if count > most:
        raise checks.InputError(
            f"the {name} range {checks.shown(text)} has over {most} points; use a larger step"
        )
    return [start + k * step for k in range(count)]


def each_point(function: Callable[..., float], snr_db: Any, *others: Any) -> Any:
    """Apply a function of one checked SNR over arrays. Scalars give a float."""
    import numpy as np

    def checked(point: Any, *rest: Any) -> float:
        return function(checks.number("snr_db", point, MIN_SNR_DB, MAX_SNR_DB), *rest)

    arrays = [np.asarray(value, dtype=object) for value in (snr_db, *others)]
    try:
        points = np.broadcast(*arrays)
    except ValueError:
        raise checks.InputError("snr_db and the rates must have matching shapes") from None
    values = np.array([checked(*point) for point in points], dtype=float).reshape(points.shape)
    return values if values.ndim else float(values)
