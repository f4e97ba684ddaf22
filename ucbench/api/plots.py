"""The picture of a schedule: which panels it has, and its title."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ucbench.api import panels
from ucbench.display.pictures import Figure
from ucbench.display.table import counted, number, percent
from ucbench.episode.protocol import relative_gap
from ucbench.errors import InputError
from ucbench.files import PathLike, atomic_path
from ucbench.formats.outputs import Kind, require_output
from ucbench.problem import Instance, Prices, Schedule, check_schedule, line_flows
from ucbench.problem.arrays import Floats
from ucbench.problem.shapes import check_shapes
from ucbench.solvers.coupling import bus_prices
from ucbench.solvers.milp.elastic import with_injections
from ucbench.solvers.pricing.price import price
from ucbench.suites import load_instance
from ucbench.suites.sources import source_files

_FORMATS = (".png", ".svg", ".pdf")
_CREATOR = "Drawn by ucbench.plot"  # in the metadata, by which the file is known again
_WIDTH, _TALL, _SHORT = 8, 3.25, 2.25  # inches: of the figure, and the heights of its panels


def picture_kind(path: PathLike) -> Kind:
    """The kind of file that `plot` writes to `path`, which must have a picture's ending."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"cannot draw to {path}: end its name in {', '.join(_FORMATS)}")
    return Kind.matching("a picture of a schedule", _CREATOR.encode())


def plot(
    instance: PathLike | Instance,
    schedule: Schedule,
    path: PathLike | None = None,
    *,
    prices: Prices | None = None,
    lower_bound: float | None = None,
    force: bool = False,
) -> Figure:
    """Draw a schedule's dispatch and commitment, under its checked cost and its gap.

    Scenarios add the committed capacity against the fan of net load, and make the dispatch their
    mean. Stores add their levels, and a grid its most loaded lines.

    Parameters
    ----------
    instance, schedule
        An instance, its name or its file, and a schedule for it.
    path
        Where to save the picture, if anywhere: ``.png``, ``.svg`` or ``.pdf``.
    prices
        The gap is to the bound that these prove. On a grid, they add the spread of the buses'
        prices.
    lower_bound
        A bound from elsewhere, to use in place of theirs. The gap is then marked as uncertified.
    force
        Replace a file that is not such a picture.
    """
    if path is not None:
        require_output(path, picture_kind(path), inputs=source_files(instance), force=force)
    instance = load_instance(instance)
    if not isinstance(schedule, Schedule):
        raise InputError(
            f"plot takes a ucbench.Schedule, not {type(schedule).__name__}: "
            "ucbench.dispatch makes one from a commitment"
        )
    check_shapes(instance, schedule)
    schedule = with_injections(instance, schedule)
    standing = _standing(instance, schedule, prices, lower_bound)

    heights, draws = zip(*_panels(instance, schedule, prices), strict=True)
    figure = Figure(figsize=(_WIDTH, sum(heights)), layout="constrained")
    stack = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for draw, axes in zip(draws, stack, strict=True):
        draw(axes)
    stack[0].set_title(f"{panels.shortened(instance.name)}\n{standing}", parse_math=False)
    length = "" if instance.period_hours == 1 else f" of {60 * instance.period_hours:g} minutes"
    stack[-1].set(xlabel=f"period{length}", xlim=(0.5, instance.n_periods + 0.5))
    stack[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if path is not None:
        save_picture(figure, path)
    return figure


def save_picture(figure: Figure, path: PathLike) -> None:
    """Write a file of the `picture_kind`."""
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110, metadata={"Creator": _CREATOR})


def _standing(
    instance: Instance, schedule: Schedule, prices: Prices | None, claimed: float | None
) -> str:
    """The cost and the gap in words. A schedule that breaks a rule has no gap."""
    verdict = check_schedule(instance, schedule)
    cost = f"{'expected ' if instance.n_scenarios > 1 else ''}cost {number(verdict.cost)}"
    if verdict.cost is None or not verdict.feasible:
        return f"{cost}, but infeasible: {counted(len(verdict.violations), 'violation')}"
    if claimed is not None:
        return f"{cost}, uncertified gap {percent(relative_gap(verdict.cost, claimed))}"
    if prices is not None:
        proven = price(instance, prices).lower_bound
        return f"{cost}, gap {percent(relative_gap(verdict.cost, proven))}"
    return f"{cost}, gap unknown without a bound"


def _panels(
    instance: Instance, schedule: Schedule, prices: Prices | None
) -> list[tuple[float, Callable[[Axes], None]]]:
    """The height of each panel that has something to show, and what draws it."""
    shown = [
        (_TALL, panels.draw_fan, instance.n_scenarios > 1),
        (_TALL, panels.draw_dispatch, True),
        (_SHORT, panels.draw_levels, bool(instance.stores)),
        (_TALL, panels.draw_commitment, True),
    ]
    found: list[tuple[float, Callable[[Axes], None]]] = [
        (height, partial(draw, instance=instance, schedule=schedule))
        for height, draw, wanted in shown
        if wanted
    ]
    if instance.grid is not None and instance.grid.n_lines:
        loading = line_flows(instance, schedule).loading
        worst = loading.reshape(instance.n_scenarios, -1, instance.n_periods).max(axis=0)
        if worst.any():
            names = instance.grid.line_names
            found.append((_SHORT, partial(panels.draw_lines, names=names, loading=worst)))
        if prices is not None:
            found.append((_SHORT, partial(panels.draw_prices, paid=_mean_prices(instance, prices))))
    return found


def _mean_prices(instance: Instance, prices: Prices) -> Floats:
    """The price of a MWh at each bus, as the weighted mean of the scenarios."""
    paid = [bus_prices(each, prices.scenario(s)) for s, each in enumerate(instance.scenarios)]
    return np.tensordot(instance.weights, paid, 1) / instance.period_hours
