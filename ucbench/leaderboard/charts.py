"""A board's two pictures, of which one is the performance profile, and a comparison's."""

import io
import warnings
from collections.abc import Mapping, Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ucbench.display import pictures
from ucbench.display.pictures import Figure, drawable, set_plain
from ucbench.display.table import one_line
from ucbench.episode.protocol import Protocol
from ucbench.leaderboard.differences import Difference
from ucbench.leaderboard.ranking import Standing
from ucbench.leaderboard.tables import instance_scores, marked_name
from ucbench.problem.arrays import Floats
from ucbench.results.charts import Line, gap_lines, shares_within, spread_lines
from ucbench.results.tracks import track_of

MOST_LINES = 11  # as many as there are colours
KINDS = ("gap", "spread", "profile")
_NAME_WIDTH = 22
_LEGEND_WIDTH, _HANDLE_WIDTH = 81, 6  # in letters, under one panel
_UNRANKED_ALPHA = 0.45
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "ucbench"}


def kinds(protocol: Protocol) -> tuple[str, str]:
    """Those of `KINDS` that a board of this protocol has."""
    return "gap" if track_of(protocol).timed else "spread", "profile"


def profile_ratios(standings: Sequence[Standing]) -> Floats:
    """Instances by entries: the deciding figure over the instance's best. Infinite if none.

    The best is that of the ranked entries, where one of them has a figure.
    """
    metric = standings[0].contender.track.metrics(standings[0].contender.protocol)[0]
    scores = instance_scores(standings, metric).clip(min=metric.unit.least)
    ranked = [x.ranked for x in standings]
    best = scores.min(axis=1, keepdims=True, where=ranked, initial=np.inf)
    best = np.where(np.isfinite(best), best, scores.min(axis=1, keepdims=True))
    return scores / np.where(np.isfinite(best), best, 1.0)


def as_svg(figure: Figure) -> bytes:
    """The same figure always gives the same file. The reader's browser draws its text."""
    with matplotlib.rc_context(_SVG), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def board_figure(
    standings: Sequence[Standing],
    kinds: Sequence[str],
    styles: Mapping[str, int],
    most: int = MOST_LINES,
    any_glyph: bool = False,
) -> Figure:
    """A panel of each kind, with the best `most` entries. `styles` numbers each name's line."""
    shown = standings[:most]
    labels = [legend_name(x) if any_glyph else drawable(legend_name(x)) for x in shown]
    ncols = len(kinds) * max(_LEGEND_WIDTH // (max(map(len, labels)) + _HANDLE_WIDTH), 1)
    figure = Figure(
        figsize=(4.8 * len(kinds), 3.5 + 0.15 * len(shown) / ncols), layout="constrained"
    )
    for kind, axes in zip(kinds, figure.subplots(1, len(kinds), squeeze=False)[0], strict=True):
        if kind == "profile":
            points = _profile_lines(axes, standings)
        else:
            draw = gap_lines if kind == "gap" else spread_lines
            points = draw(axes, shown[0].contender.protocol, [x.contender.runs for x in shown])
        lines: list[Line2D] = []
        for each, (x, y) in zip(shown, points, strict=False):
            style = pictures.line_style(styles[each.name])
            layer = 3 + most - len(lines)  # the leader on top
            alpha = 1.0 if each.ranked else _UNRANKED_ALPHA
            if kind == "gap" and each.contender.track.target(each.contender.protocol):
                style |= {"marker": "o", "ms": 4, "markevery": np.flatnonzero(y > 0)[-1:].tolist()}
            lines += axes.step(x, y, where="post", zorder=layer, alpha=alpha, **style)
        pictures.tidy(axes)
    pictures.add_legend(figure, lines, labels, ncols)
    return figure


def legend_name(each: Standing) -> str:
    marks = marked_name(each.contender).removeprefix(each.name)
    return one_line(each.name, _NAME_WIDTH) + marks + ("" if each.ranked else ", unranked")


def _profile_lines(axes: Axes, standings: Sequence[Standing]) -> list[Line]:
    first, ratios = standings[0].contender, profile_ratios(standings)
    name = first.track.metrics(first.protocol)[0].name
    axes.set(xlabel=f"{name}, as a multiple of the best", ylabel="instances within that multiple")
    end = 1.3 * ratios[np.isfinite(ratios)].max(initial=2.0)
    return shares_within(axes, ratios.T, 1.0, end, "{:g}×")


def differences_figure(a: str, b: str, differences: Sequence[Difference]) -> Figure:
    """Each difference with its interval, in a panel for each unit."""
    units = list(dict.fromkeys(x.unit for x in differences))
    figure = Figure(figsize=(1.5 + 4 * len(units), 2.8), layout="constrained")
    for unit, axes in zip(units, figure.subplots(1, len(units), squeeze=False)[0], strict=True):
        rows, colour = [x for x in differences if x.unit == unit], pictures.line_style(0)["color"]
        for k, row in enumerate(rows):
            if row.interval:
                axes.hlines(k, *row.interval, color=colour, lw=1.8)
            axes.plot(row.difference, k, "o", color=colour)
        axes.axvline(0, color="#222222", lw=0.8)
        axes.set_yticks(range(len(rows)), [x.figure for x in rows])
        axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=f"A − B ({unit}), with its 95% interval")
        axes.xaxis.set_major_locator(MaxNLocator(5))
        if rows[0].form.endswith("%"):
            axes.xaxis.set_major_formatter(PercentFormatter(1))
        pictures.tidy(axes)
    a, b = (drawable(one_line(name, _NAME_WIDTH)) for name in (a, b))
    set_plain(figure.suptitle("", fontsize="medium"), f"A: {a}    B: {b}\nLeft of 0, A is better.")
    return figure
