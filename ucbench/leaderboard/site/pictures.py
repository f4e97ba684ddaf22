"""The site's pictures, as SVG files by name."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator, PercentFormatter

from ucbench.display.pictures import Figure, add_legend, line_style, plain_ticks, set_plain, tidy
from ucbench.leaderboard.board import Board
from ucbench.leaderboard.charts import MOST_LINES, as_svg, board_figure, kinds, legend_name
from ucbench.leaderboard.ranking import Standing
from ucbench.leaderboard.site import headline, overview, paper
from ucbench.leaderboard.site.losses import Loss, losses

_DAY = 24  # hours


def board_pictures(board: Board, styles: Mapping[str, int]) -> dict[str, bytes]:
    """`styles` numbers each name's line."""
    figures = {
        kind: board_figure(board.standings, [kind], styles, any_glyph=True)
        for kind in kinds(board.protocol)
    }
    figures |= {f"week-{k}": loss_figure(x, styles) for k, x in enumerate(losses(board))}
    return {f"{board.name}-{kind}.svg": as_svg(figure) for kind, figure in figures.items()}


def loss_figure(loss: Loss, styles: Mapping[str, int]) -> Figure:
    """The loss as it builds up through the worst week, and through the mean week."""
    figure = Figure(figsize=(4.8, 2.7), layout="constrained")
    axes, built_up = figure.subplots(), loss.worst.cumsum()
    axes.axhline(0, color="#222222", lw=0.6)
    axes.plot(built_up, color=line_style(styles[loss.name])["color"], lw=1.8)
    axes.plot(loss.mean.cumsum(), color="#777777", ls=":", lw=1.4)
    axes.plot(loss.shed_periods, built_up[list(loss.shed_periods)], "x", color="#c00000", mew=1.5)
    axes.set(xlabel="hour of the week", ylabel="paid more, so far", xlim=(0, len(built_up)))
    axes.xaxis.set_major_locator(MultipleLocator(_DAY))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    tidy(axes)
    add_legend(figure, axes.lines[1:], ["its worst week", "all weeks", "load was shed"], ncols=3)
    return figure


def to_beat(boards: Sequence[Board], styles: Mapping[str, int]) -> bytes:
    """A panel for each board, with its ranked entries' deciding figures."""
    rows = max(len(_ranked(x)) for x in boards)
    figure = Figure(figsize=(4.8 * len(boards), 1.0 + 0.23 * rows), layout="constrained")
    for board, axes in zip(boards, figure.subplots(1, len(boards), squeeze=False)[0], strict=True):
        _draw_figures(axes, board, styles)
    return as_svg(figure)


def _ranked(board: Board) -> list[Standing]:
    return [x for x in board.standings if x.ranked][:MOST_LINES]


def _draw_figures(axes: Axes, board: Board, styles: Mapping[str, int]) -> None:
    metric, shown = board.track.metrics(board.protocol)[0], _ranked(board)
    scale, form = (100, "{:g}%") if metric.unit.form.endswith("%") else (1, "{:g} s")
    means = scale * np.array([metric.mean(x.contender.runs) for x in shown])
    means = means.clip(min=scale * metric.unit.least)
    start = means.min() / 2
    for k, (each, mean) in enumerate(zip(shown, means, strict=True)):
        colour = line_style(styles[each.name])["color"]
        axes.hlines(k, start, mean, color=colour, alpha=0.5, lw=1)
        axes.plot(mean, k, "o", color=colour)
        text = overview.figure([each], titled=False).text
        axes.annotate(text, (mean, k), (6, 0), textcoords="offset points", va="center", size=8)
    axes.set(xscale="log", xlim=(start, means.max() * (means.max() / start) ** 0.45))
    axes.set_ylim(len(shown) - 0.5, -0.5)
    plain_ticks(axes.xaxis, form)
    tidy(axes)
    axes.grid(False, axis="y")
    names = [f"{legend_name(x)}{' (paper)' * paper.is_papers(x)}" for x in shown]
    axes.set_yticks(range(len(shown)), names, fontsize=9, parse_math=False)
    title = f"{board.suite}: lower is better\n{headline.measure(board)}"
    set_plain(axes.set_title("", loc="right", fontsize=9.5), title)
