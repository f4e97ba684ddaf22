"""Pictures of many runs: the gap against time, or else how the deciding figure is spread."""

from collections.abc import Mapping, Sequence
from statistics import median_high

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ucbench.display.pictures import Figure, drawable, line_style, plain_ticks, set_plain, tidy
from ucbench.display.table import one_line
from ucbench.episode.protocol import Protocol
from ucbench.problem.arrays import Floats
from ucbench.results.metrics import GAP, SECONDS, clock
from ucbench.results.records import Run
from ucbench.results.tracks import track_of

Line = tuple[Floats, Floats]


def median_gaps(runs: Sequence[Run], times: Floats) -> Floats:
    """At each time, the median over the runs. Infinite while half of them have no gap."""
    columns = []
    for run in runs:
        gaps = (track_of(run).trace_gap(run, point) for point in run.trace)
        steps = np.array([np.inf, *(np.inf if gap is None else gap for gap in gaps)])
        columns.append(steps[np.searchsorted([x.seconds for x in run.trace], times, "right")])
    return np.median(columns, axis=0)


def gap_lines(axes: Axes, protocol: Protocol, groups: Sequence[Sequence[Run]]) -> list[Line]:
    """Set up the axes, and return the median gap, in percent, of each group of runs as ranked.

    Where a run stops at its proof, a line ends once most of its runs have stopped.
    """
    times = np.geomspace(min(SECONDS.least, protocol.time_limit / 10), protocol.time_limit, 300)
    gaps = np.array([median_gaps(runs, times) for runs in groups])
    gaps = np.where(np.isfinite(gaps), 100 * np.clip(gaps, GAP.least, 1.0), np.nan)
    if track_of(protocol).target(protocol) is not None:
        for row, runs in zip(gaps, groups, strict=True):
            row[np.searchsorted(times, median_high(run.seconds for run in runs)) + 1 :] = np.nan
    marks = [100 * max(tolerance, GAP.least) for tolerance in protocol.tolerances]
    seen = [*gaps[np.isfinite(gaps)], *marks] or [1.0]
    for mark in marks:
        axes.axhline(mark, color="#888888", lw=0.8, ls=":")
    first = times[np.isfinite(gaps).any(axis=0).argmax()]
    kind = "gap to the reference bound" if track_of(protocol).has_reference else "proven gap"
    axes.set(xscale="log", xlim=(first / 1.3, protocol.time_limit))
    axes.set_xlabel(clock(run for runs in groups for run in runs))
    axes.set(yscale="log", ylim=(min(seen) / 1.6, max(seen) * 1.6), ylabel=f"median {kind}")
    plain_ticks(axes.xaxis, "{:g}")
    plain_ticks(axes.yaxis, "{:g}%")
    return [(times, row) for row in gaps]


def spread_lines(axes: Axes, protocol: Protocol, groups: Sequence[Sequence[Run]]) -> list[Line]:
    """Set up the axes, and return each group's share of instances within each deciding figure."""
    metric = track_of(protocol).metrics(protocol)[0]
    values = np.array([list(metric.by_instance(runs).values()) for runs in groups])
    values = 100 * values.clip(min=metric.unit.least)
    seen = values[np.isfinite(values)].tolist() or [1.0]
    axes.set(xlabel=f"{metric.name} on an instance", ylabel=f"instances within that {metric.name}")
    return shares_within(axes, values, min(seen) / 1.3, 1.3 * max(seen), "{:g}%")


def shares_within(axes: Axes, rows: Floats, start: float, end: float, form: str) -> list[Line]:
    """For each row, the share of its values that are at most x, on a logarithmic x-axis."""
    axes.set(xscale="log", xlim=(start, end), ylim=(-0.03, 1.03))
    plain_ticks(axes.xaxis, form)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    lines = []
    for row in rows:
        x = np.unique([start, *row[np.isfinite(row)].clip(min=start), end])
        lines.append((x, (row <= x[:, None]).mean(axis=1)))
    return lines


def runs_figure(title: str, tracks: Mapping[Protocol, Sequence[Run]]) -> Figure:
    """A panel for each track's stored runs."""
    figure = Figure(figsize=(4.8 * len(tracks), 3.6), layout="constrained")
    panels = figure.subplots(1, len(tracks), squeeze=False)[0]
    for axes, (protocol, stored) in zip(panels, tracks.items(), strict=True):
        track = track_of(protocol)
        draw = _draw_traces if track.timed else _draw_spread
        draw(axes, protocol, [track.as_ranked(run, protocol) for run in stored])
        tidy(axes)
    set_plain(figure.suptitle(""), drawable(one_line(title, 50 * len(tracks))))
    return figure


def _draw_traces(axes: Axes, protocol: Protocol, runs: Sequence[Run]) -> None:
    """A thin line for each run, and a thick one for their median."""
    median, *each = gap_lines(axes, protocol, [runs, *([run] for run in runs)])
    for line in each:
        axes.step(*line, where="post", color="#9ecae1", lw=0.8)
    axes.step(*median, where="post", **line_style(0))
    axes.set_ylabel(axes.get_ylabel().removeprefix("median "))
    axes.set_title(f"{protocol.track} track: each run, and the median", fontsize="medium")


def _draw_spread(axes: Axes, protocol: Protocol, runs: Sequence[Run]) -> None:
    axes.step(*spread_lines(axes, protocol, [runs])[0], where="post", **line_style(0))
    axes.set_title(f"{protocol.track} track", fontsize="medium")
