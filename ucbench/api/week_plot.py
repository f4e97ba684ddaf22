"""The picture of an operation: what was expected, what came, and what each policy made of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from ucbench.api.operating import Operated
from ucbench.api.panels import shortened
from ucbench.api.plots import picture_kind, save_picture
from ucbench.display.pictures import Figure, add_legend, drawable, line_style, tidy
from ucbench.display.table import number
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.outputs import require_output
from ucbench.operation.hindsight import hindsight_commitment
from ucbench.problem import Operation, check_schedule
from ucbench.problem.arrays import Floats
from ucbench.results.reference import shipped_reference
from ucbench.results.tracks.operate import OperateRun
from ucbench.solvers.milp.completion import dispatch

_SIZE, _HEIGHTS = (9, 8.5), (2, 3, 1, 2)  # inches, and the panels' shares
_TRUTH: dict[str, Any] = {"color": "#444444", "lw": 1.2}
_FORECAST: dict[str, Any] = {"color": "#999999", "lw": 1.2, "ls": ":"}


def plot_operation(
    *weeks: Operated | OperateRun,
    operation: PathLike | Operation | None = None,
    path: PathLike | None = None,
    force: bool = False,
) -> Figure:
    """Draw one operation under one policy or several.

    The panels show the wind and its forecast, the committed capacity against the net load, the shed
    load, and the cost above that of a schedule with hindsight as it builds up.

    Parameters
    ----------
    weeks
        What `operate` returned, or runs of a result on the track ``operate``. All are of the same
        operation.
    operation
        That of the runs. By default it is loaded by its name.
    path
        Where to save the picture, if anywhere: ``.png``, ``.svg`` or ``.pdf``.
    force
        Replace a file that is not such a picture.
    """
    if path is not None:
        require_output(path, picture_kind(path), force=force)
    shown = [_as_operated(week, k, operation) for k, week in enumerate(weeks, start=1)]
    if len({week.operation.fingerprint for week in shown}) != 1:
        raise InputError("plot_operation takes one or more weeks, all of the same operation")
    truth = shown[0].operation
    figure = Figure(figsize=_SIZE, layout="constrained")
    wind, load, shed, cost = figure.subplots(len(_HEIGHTS), sharex=True, height_ratios=_HEIGHTS)
    _draw_weather(wind, load, truth)
    _draw_policies(load, shed, cost, shown)
    for axes in figure.axes:
        tidy(axes)
    wind.set_title(shortened(truth.name), parse_math=False)
    cost.set(xlabel="period", xlim=(0, max(truth.n_periods - 1, 1)))
    cost.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1.2, 2.4, 4.8, 10]))
    labels = [f"{drawable(week.name)}: cost {number(week.cost)}" for week in shown]
    add_legend(figure, load.lines, ["what came", "its forecast", *labels], ncols=4)
    if path is not None:
        save_picture(figure, path)
    return figure


def _as_operated(
    week: Operated | OperateRun, place: int, operation: PathLike | Operation | None
) -> Operated:
    if isinstance(week, Operated):
        return week
    if not isinstance(week, OperateRun):
        raise InputError(
            "plot_operation takes what operate returns, or a run on the track operate, not "
            f"{type(week).__name__}"
        )
    return Operated._of(f"run {place}", week._course(operation), week.seconds)


def _draw_weather(wind: Axes, load: Axes, operation: Operation) -> None:
    for weather, style in (operation.actual, _TRUTH), (operation.forecast, _FORECAST):
        wind.plot(weather.wind, **style)
        load.plot(weather.demand - weather.wind - operation.other_renewables, **style)
    wind.set_ylabel("wind, MW")
    load.set_ylabel("net load and committed\ncapacity, MW")


def _draw_policies(load: Axes, shed: Axes, cost: Axes, weeks: Sequence[Operated]) -> None:
    hindsight = _hindsight_costs(weeks[0].operation)
    for k, week in enumerate(weeks):
        capacity = week.operation.fleet.p_max @ week.schedule.commitment
        load.plot(capacity, drawstyle="steps-mid", **line_style(k))
        shed.plot([step.shed for step in week.steps], drawstyle="steps-mid", **line_style(k))
        cost.plot(np.cumsum(week.period_costs - hindsight), **line_style(k))
    top = max(shed.get_ylim()[1], 1.0)
    shed.set(ylabel="shed, MW", ylim=(-0.05 * top, top))
    cost.set_ylabel("cost above hindsight,\nso far")
    cost.yaxis.set_major_formatter(EngFormatter())


def _hindsight_costs(operation: Operation) -> Floats:
    """The cost of each period under the best known commitment for the truth."""
    shipped = shipped_reference(operation)
    schedule = dispatch(
        operation, shipped.commitment if shipped else hindsight_commitment(operation)
    )
    assert schedule is not None, "with penalties, every legal commitment has a dispatch"
    return np.array(check_schedule(operation, schedule).period_costs)
