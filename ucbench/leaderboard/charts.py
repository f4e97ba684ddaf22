"""A board's two pictures: gap against time, and the performance profile."""

import io
import warnings
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from ucbench.leaderboard.board import Board
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.entry import final_gap
from ucbench.leaderboard.ranking import share
from ucbench.leaderboard.tables import instance_scores, marked_name
from ucbench.problem.arrays import Floats

MOST_LINES = 10
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#8c564b")
_DASHES = ("-", "--", "-.")
_LEAST_GAP, _LEAST_SECONDS = 1e-5, 0.01  # below these, differences are noise
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "ucbench", "text.parse_math": False}


def median_gaps(each: Contender, times: Floats) -> Floats:
    """At each time, the median over the runs. Infinite while half of them have no gap."""
    columns = []
    for run in each.runs:
        fixed = run.lower_bound if each.protocol.track == "bound" else None
        gaps = [final_gap(x.cost, x.lower_bound if fixed is None else fixed) for x in run.trace]
        steps = np.array([np.inf, *(np.inf if gap is None else gap for gap in gaps)])
        columns.append(steps[np.searchsorted([x.seconds for x in run.trace], times, "right")])
    return np.median(columns, axis=0)


def profile_ratios(board: Board) -> Floats:
    """Instances by entries: the deciding figure over the instance's best. Infinite if none."""
    protocol = board.protocol
    scores = instance_scores(board, (protocol.tolerances or protocol.checkpoints)[-1])
    scores = np.maximum(scores, _LEAST_SECONDS if protocol.tolerances else _LEAST_GAP)
    best = scores.min(axis=1, keepdims=True)
    return scores / np.where(np.isfinite(best), best, 1.0)


def charts(board: Board, names: Sequence[str]) -> dict[str, bytes]:
    """SVG files by kind. A name's place in `names` gives it the same line on every board."""
    found = {}
    for kind, draw in ("gap", _draw_gaps), ("profile", _draw_profile):
        with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph")  # the reader's browser draws the text
            shown = board.contenders[:MOST_LINES]
            figure = Figure(figsize=(4.8, 3.3 + 0.1 * len(shown)), layout="constrained")
            axes = figure.subplots()
            lines: list[Line2D] = []
            for each, (x, y) in zip(shown, draw(axes, board), strict=False):
                k = names.index(each.name)
                colour, dashes = _COLOURS[k % len(_COLOURS)], _DASHES[k % len(_DASHES)]
                layer = 3 + MOST_LINES - len(lines)  # the leader on top
                lines += axes.step(x, y, where="post", c=colour, ls=dashes, lw=1.8, zorder=layer)
            axes.grid(color="#e6e6e6")
            axes.spines[["top", "right"]].set_visible(False)
            labels = [_short(x) for x in shown]
            figure.legend(lines, labels, loc="outside lower center", ncols=2, frameon=False)
            figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None})
        found[kind] = svg.getvalue()
    return found


def _short(each: Contender) -> str:
    name = each.name if len(each.name) <= 22 else each.name[:21] + "…"
    return name + marked_name(each).removeprefix(each.name)


def _draw_gaps(axes: Axes, board: Board) -> list[tuple[Floats, Floats]]:
    protocol = board.protocol
    times = np.geomspace(_LEAST_SECONDS, protocol.time_limit, 300)
    gaps = np.array([median_gaps(x, times) for x in board.contenders[:MOST_LINES]])
    gaps = np.where(np.isfinite(gaps), 100 * np.clip(gaps, _LEAST_GAP, 1.0), np.nan)
    seen = [*gaps[np.isfinite(gaps)], *(100 * x for x in protocol.tolerances)] or [1.0]
    for tolerance in protocol.tolerances:
        axes.axhline(100 * tolerance, color="#888888", lw=0.8, ls=":")
    first = times[np.isfinite(gaps).any(axis=0).argmax()]
    kind = "proven gap" if protocol.tolerances else "gap to the reference bound"
    axes.set(xscale="log", xlim=(first / 1.3, protocol.time_limit), xlabel="seconds")
    axes.set(yscale="log", ylim=(min(seen) / 1.6, max(seen) * 1.6), ylabel=f"median {kind}")
    _plain_ticks(axes.xaxis, "{:g}")
    _plain_ticks(axes.yaxis, "{:g}%")
    return [(times, row) for row in gaps]


def _draw_profile(axes: Axes, board: Board) -> list[tuple[Floats, Floats]]:
    protocol, ratios = board.protocol, profile_ratios(board)
    end = 1.3 * ratios[np.isfinite(ratios)].max(initial=2.0)
    figure = f"gap at {protocol.time_limit:g} s"
    if protocol.tolerances:
        figure = f"time to {share(protocol.tolerances[-1])}"
    axes.set(xscale="log", xlim=(1, end), xlabel=f"{figure}, as a multiple of the best")
    axes.set(ylim=(-0.03, 1.03), ylabel="instances within that multiple")
    _plain_ticks(axes.xaxis, "{:g}×")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    lines = []
    for column in ratios.T:
        x = np.unique([1.0, *column[np.isfinite(column)], end])
        lines.append((x, (column <= x[:, None]).mean(axis=1)))
    return lines


def _plain_ticks(axis: "matplotlib.axis.Axis", form: str) -> None:
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 400 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: form.format(value)))
    axis.set_minor_formatter(NullFormatter())
