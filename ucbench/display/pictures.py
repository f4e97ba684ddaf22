"""What all pictures share."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib.figure
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ucbench.display.table import one_line

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#222222", "#cc79a7", "#e69f00", "#56b4e9", "#8c564b")
_COLOURS_BEYOND = ("#6a3d9a", "#999999", "#a6b800")  # Okabe and Ito's palette has too few
_DASHES = ("-", "--", "-.")
_LEGEND: dict[str, Any] = {
    "frameon": False,
    "fontsize": 8,
    "labelspacing": 0.25,
    "columnspacing": 1,
}


class Figure(matplotlib.figure.Figure):
    """A figure that a notebook shows, whether or not pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png")
        return png.getvalue()


def line_style(k: int) -> dict[str, Any]:
    """The colour and dashes of the `k`-th heuristic."""
    colours = _COLOURS + _COLOURS_BEYOND
    return {"color": colours[k % len(colours)], "ls": _DASHES[k % len(_DASHES)], "lw": 1.8}


def tidy(axes: Axes) -> None:
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)


def drawable(name: str) -> str:
    """`name`, with the code of each character that the font lacks."""
    known = get_font(findfont(FontProperties())).get_charmap()
    return "".join(x if ord(x) in known else f"[U+{ord(x):04X}]" for x in one_line(name))


def set_plain(text: Text, words: str) -> None:
    """Show `words` as they are, never as mathematics."""
    text.set(text=words, parse_math=False, usetex=False)


def add_legend(figure: Figure, lines: Sequence[Artist], labels: Sequence[str], ncols: int) -> None:
    """The labels are set afterwards, since Matplotlib hides those that start with ``_``."""
    blanks = ["x"] * len(labels)
    legend = figure.legend(lines, blanks, loc="outside lower center", ncols=ncols, **_LEGEND)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        set_plain(text, label)


def plain_ticks(axis: Axis, form: str) -> None:
    """Label a logarithmic axis with ordinary numbers."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 400 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: form.format(value)))
    axis.set_minor_formatter(NullFormatter())
