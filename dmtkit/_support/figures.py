"""The look of every figure. It is legible in grey, and gives way to the user's rcParams."""

import io
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from dmtkit._support import checks
from dmtkit._support.files import PathLike, figure_path, write_whole
from dmtkit._support.notebook import in_notebook

Labels = Mapping[str, str | None] | None

# Okabe and Ito's colours. Each series also has its own marker and dashes.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
_MARKERS = "osD^vPX*<"
_DASHES: tuple[Any, ...] = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_NARROWEST_PANEL, _LOWEST_PANEL = 2.6, 2.1  # inches
_SMALLEST_FONT, _SHORTEST_LINE = 5, 8  # points, and letters
COLUMN_WIDTH = 3.5  # inches, in IEEE's journals
_TRUETYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}  # publishers refuse the default, Type 3
_JOURNAL = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # like Times; both come with matplotlib
    "mathtext.fontset": "stix",
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.columnspacing": 1,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "savefig.dpi": 600,
}


def _unless_set(key: Any, ours: Any) -> Any:
    """The user's setting, if there is one."""
    return ours if mpl.rcParams[key] == mpl.rcParamsDefault[key] else mpl.rcParams[key]


def _settings(ours: Mapping[Any, Any]) -> AbstractContextManager[None]:
    return mpl.rc_context({key: _unless_set(key, value) for key, value in ours.items()})


def journal_look(wanted: bool) -> AbstractContextManager[None]:
    return _settings(_JOURNAL) if wanted else nullcontext()


def style(index: int) -> dict[str, Any]:
    cycle = list(_unless_set("axes.prop_cycle", [{"color": colour} for colour in _COLOURS]))
    return {
        "color": "k",
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markersize": _unless_set("lines.markersize", 4.5),
        "markerfacecolor": _unless_set("lines.markerfacecolor", mpl.rcParams["axes.facecolor"]),
        "linewidth": _unless_set("lines.linewidth", 1.2),
    } | cycle[index % len(cycle)]


def ink() -> Any:
    """The colour of lines that belong to no series."""
    return mpl.rcParams["text.color"]


def _fitted_legend(owner: Any, entries: Mapping[str, Any], room: Any, **look: Any) -> Any:
    """With as many columns and as large a font as `room`, a width and a height in pixels, takes."""
    size = FontProperties(size=_unless_set("legend.fontsize", "small")).get_size_in_points()
    columns, usual, texts = look.pop("ncols", 1), size, list(entries)
    letters = max(map(len, texts))
    while True:
        legend = owner.legend(entries.values(), texts, ncols=columns, fontsize=size, **look)
        box = legend.get_window_extent()
        is_too_wide = box.width > room[0] and (letters > _SHORTEST_LINE or columns > 1)
        if not is_too_wide and (box.height <= room[1] or size <= _SMALLEST_FONT):
            return legend
        legend.remove()
        if columns > 1:
            columns -= 1
        elif size > _SMALLEST_FONT and texts == list(entries):
            size -= 0.5
        elif is_too_wide:  # no font is small enough, so the entries take several lines
            size, letters = usual if math.isinf(room[1]) else size, int(0.9 * letters)
            texts = [_wrapped(text, letters) for text in entries]
        else:
            size -= 0.5


def _wrapped(text: str, letters: int) -> str:
    """Broken after commas, where it has any. A formula is never broken."""
    lines = [""]
    for part in re.split(r"(?<=,)", text):
        is_full = len(lines[-1] + part) > letters and lines[-1] and lines[-1].count("$") % 2 == 0
        lines += [part.lstrip()] if is_full else [lines.pop() + part]
    return "\n".join(x if "$" in x else textwrap.fill(x, letters) for x in lines)


def literal(text: str) -> str:
    """A user's text, such as a file's name, so that matplotlib does not read it as a formula."""
    return text.replace("$", r"\$")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


class Sheet(Figure):
    """A figure that shows in a notebook, and whose legend follows its width."""

    entries: Mapping[str, Any] = {}
    for_journal = False

    def savefig(self, *target: Any, **options: Any) -> None:
        with _settings(_TRUETYPE), journal_look(self.for_journal):
            super().savefig(*target, **options)

    def place_legend(self) -> None:
        for legend in list(self.legends):
            legend.remove()
        if self.entries:
            look = {"loc": "outside lower center", "frameon": _unless_set("legend.frameon", False)}
            room = (0.98 * self.bbox.width, np.inf)
            _fitted_legend(self, self.entries, room, ncols=4, handlelength=3.5, **look)

    def set_size_inches(self, *size: Any, **options: Any) -> None:
        before = self.get_figwidth()
        super().set_size_inches(*size, **options)
        if self.legends and self.get_figwidth() != before:
            self.place_legend()

    def _ipython_display_(self) -> None:
        from IPython.display import display

        content = io.BytesIO()
        self.savefig(content, format="png", dpi=_unless_set("figure.dpi", 100))
        display({"image/png": content.getvalue(), "text/plain": repr(self)}, raw=True)
        _release(self)


def _release(figure: Figure) -> None:
    """So that a notebook does not show it once more, at the end of the cell."""
    if figure.canvas.manager:
        import matplotlib.pyplot as plt

        plt.close(figure)


class Drawing:
    """The axes to draw on: the user's, or those of a new figure."""

    def __init__(self, panels: int = 1, ax: Any = None, width: float | None = None) -> None:
        self._ours = ax is None
        if self._ours:
            self.figure, self.axes = self._new_figure(panels, width)
            return
        self.axes = list(np.ravel(ax))
        if len(self.axes) != panels or not all(isinstance(axis, Axes) for axis in self.axes):
            raise checks.InputError(f"ax must hold {panels} matplotlib Axes, one for each panel")
        self.figure = self.axes[0].figure

    def _new_figure(self, panels: int, width: float | None) -> tuple[Any, list[Any]]:
        size = list(_unless_set("figure.figsize", (max(6.4, 4.2 * panels), 5.0)))
        if width is not None:
            size = [inches := checks.number("width", width, 1.5, 100), min(0.8 * inches, 5)]
        side_by_side = size[0] >= _NARROWEST_PANEL * panels
        self._rows = 1 if side_by_side else panels
        size[1] = max(size[1], _LOWEST_PANEL * self._rows)
        options: dict[str, Any] = {"figsize": size, "layout": "constrained"}
        if in_notebook():
            import matplotlib.pyplot as plt

            figure = plt.figure(FigureClass=Sheet, **options)
        else:
            figure = Sheet(**options)
        axes = list(figure.subplots(self._rows, panels // self._rows, squeeze=False).flat)
        for axis in axes if not mpl.rcParams["axes.grid"] else ():
            axis.grid(color=_unless_set("grid.color", "0.88"), linewidth=0.6)
        return figure, axes

    def _for_journal(self) -> None:
        if self._ours:
            self.figure.for_journal = True
        for axis in self.axes:
            axis.set_ylabel(capitalised(axis.get_ylabel()))

    def finish(
        self, title: str = "", labels: Labels = None, short: Mapping[str, str] | None = None
    ) -> Any:
        """Add one legend, with each label once. The user's own figure gets no title.

        `short` makes it a journal's figure, and holds shorter names for parts of the entries.
        """
        if short is not None:
            self._for_journal()
            title = ""
        entries: dict[str, Any] = {}
        for axis in self.axes:
            for handle, label in zip(*axis.get_legend_handles_labels(), strict=True):
                entries.setdefault(label, handle)
        for (old, handle), new in zip(
            list(entries.items()), _renamed(list(entries), labels, short or {}), strict=True
        ):
            handle.set_label(new or f"_{old}")
        entries = {h.get_label(): h for h in entries.values() if not h.get_label().startswith("_")}
        if not self._ours:
            box = self.axes[0].get_window_extent()
            if entries:
                _fitted_legend(self.axes[0], entries, (0.95 * box.width, 0.5 * box.height))
            return self.figure
        narrow = self.figure.get_figwidth() < 5
        size = _unless_set("figure.titlesize", "small" if narrow else "large")
        if title:
            self.figure.suptitle(literal(title), wrap=True, fontsize=size)
        self.figure.entries = entries
        self.figure.place_legend()
        legend = sum(x.get_window_extent().height for x in self.figure.legends) / self.figure.dpi
        needed = _LOWEST_PANEL * self._rows + legend + 0.3
        if needed > self.figure.get_figheight():
            self.figure.set_figheight(needed)
        return self.figure


def _renamed(names: Sequence[str], labels: Labels, short: Mapping[str, str]) -> list[str]:
    """A key is a whole entry, or one of its parts between commas, or a decoder's family."""
    labels, used, result = dict(labels or {}), set(), []
    entries = "\n".join(names)
    labels = {literal(k) if literal(str(k)) in entries else k: x for k, x in labels.items()}
    for name in names:
        parts = []
        for part in [name] if name in labels else name.split(", "):
            key = part if part in labels else part.partition(":")[0]
            used.add(key)
            parts.append(labels.get(key, short.get(part, part)))
        result.append(", ".join(map(str, parts)) if all(parts) else "")
    for key in labels.keys() - used:
        raise checks.unknown("legend entry", key, names)
    return result


def save_figure(figure: Figure, path: PathLike) -> None:
    target, content = figure_path(path), io.BytesIO()
    with journal_look(getattr(figure, "for_journal", False)):
        dpi = _unless_set("savefig.dpi", 150)
    figure.savefig(content, format=target.suffix[1:].lower(), dpi=dpi)
    write_whole(target, content.getvalue())
    _release(figure)
