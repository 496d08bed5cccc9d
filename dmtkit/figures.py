"""The look of every figure: made without pyplot's global state, and legible in grey."""

import io
from typing import Any

from matplotlib.figure import Figure

from dmtkit.files import PathLike, figure_path, write_whole

# Okabe and Ito's colours. Each series also has its own marker and dashes.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
_MARKERS = "osD^vPX*<"
_DASHES: tuple[Any, ...] = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markersize": 4.5,
        "markerfacecolor": "white",
        "linewidth": 1.2,
    }


def new_figure(panels: int = 1) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(max(6.4, 4.2 * panels), 5.0), layout="constrained")
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for axis in axes:
        axis.grid(color="0.88", linewidth=0.6)
    return figure, axes


def add_legend(figure: Figure) -> None:
    """One legend under all panels, with each label once."""
    entries: dict[str, Any] = {}
    for axis in figure.axes:
        for handle, label in zip(*axis.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        figure.legend(
            entries.values(),
            entries.keys(),
            loc="outside lower center",
            ncols=len(figure.axes) + 1,
            fontsize=8.5,
            frameon=False,
            handlelength=3.5,
        )


def save_figure(figure: Figure, path: PathLike) -> None:
    target, content = figure_path(path), io.BytesIO()
    figure.savefig(content, format=target.suffix[1:].lower(), dpi=150)
    write_whole(target, content.getvalue())
