"""The gap against time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from ucbench.display.pictures import Figure, drawable, line_style, plain_ticks, set_plain, tidy
from ucbench.display.table import one_line
from ucbench.episode.protocol import Protocol, relative_gap
from ucbench.problem.arrays import Floats
from ucbench.results.metrics import clock
from ucbench.results.records import Run
from ucbench.results.traces import calibrated

LEAST_GAP, LEAST_SECONDS = 1e-5, 0.01  # below these, differences are noise


def median_gaps(runs: Sequence[Run], times: Floats) -> Floats:
    """At each time, the median over the runs. Infinite while half of them have no gap."""
    columns = []
    for run in runs:
        fixed, steps = run.lower_bound if run.track == "bound" else None, [np.inf]
        for point in run.trace:
            cost, lower = point.cost, point.lower_bound if fixed is None else fixed
            steps.append(np.inf if cost is None or lower is None else relative_gap(cost, lower))
        places = np.searchsorted([x.seconds for x in run.trace], times, "right")
        columns.append(np.array(steps)[places])
    return np.median(columns, axis=0)


def gap_lines(
    axes: Axes, protocol: Protocol, groups: Sequence[Sequence[Run]]
) -> list[tuple[Floats, Floats]]:
    """Set up the axes, and return the line of each group of runs: its median gap, in percent."""
    times = np.geomspace(min(LEAST_SECONDS, protocol.time_limit / 10), protocol.time_limit, 300)
    gaps = np.array([median_gaps([calibrated(x, protocol) for x in g], times) for g in groups])
    gaps = np.where(np.isfinite(gaps), 100 * np.clip(gaps, LEAST_GAP, 1.0), np.nan)
    marks = [100 * max(tolerance, LEAST_GAP) for tolerance in protocol.tolerances]
    seen = [*gaps[np.isfinite(gaps)], *marks] or [1.0]
    for mark in marks:
        axes.axhline(mark, color="#888888", lw=0.8, ls=":")
    first = times[np.isfinite(gaps).any(axis=0).argmax()]
    kind = "proven gap" if protocol.tolerances else "gap to the reference bound"
    axes.set(xscale="log", xlim=(first / 1.3, protocol.time_limit))
    axes.set_xlabel(clock(run for runs in groups for run in runs))
    axes.set(yscale="log", ylim=(min(seen) / 1.6, max(seen) * 1.6), ylabel=f"median {kind}")
    plain_ticks(axes.xaxis, "{:g}")
    plain_ticks(axes.yaxis, "{:g}%")
    return [(times, row) for row in gaps]


def runs_figure(title: str, tracks: Mapping[Protocol, Sequence[Run]]) -> Figure:
    """A panel for each track, with a thin line for each run and a thick one for their median."""
    figure = Figure(figsize=(4.8 * len(tracks), 3.6), layout="constrained")
    panels = figure.subplots(1, len(tracks), squeeze=False)[0]
    for axes, (protocol, runs) in zip(panels, tracks.items(), strict=True):
        median, *each = gap_lines(axes, protocol, [runs, *([run] for run in runs)])
        for line in each:
            axes.step(*line, where="post", color="#9ecae1", lw=0.8)
        axes.step(*median, where="post", **line_style(0))
        axes.set_ylabel(axes.get_ylabel().removeprefix("median "))
        axes.set_title(f"{protocol.track} track: each run, and the median", fontsize="medium")
        tidy(axes)
    set_plain(figure.suptitle(""), drawable(one_line(title, 50 * len(tracks))))
    return figure
