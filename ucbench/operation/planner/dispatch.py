"""Outputs for a plan: the merit order, after the units are placed for the ramps to come."""

from typing import NamedTuple

import numpy as np

from ucbench.operation.planner.drafts import total
from ucbench.operation.planner.ladder import Margins, Series
from ucbench.operation.plant import Records, merit_order
from ucbench.problem import Instance
from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.solvers.jit import borrowing_kernel

_PREMIUMS = 2.0 ** np.arange(-6, 2)  # at which margins are known, against the dearest output


class Task(NamedTuple):
    """What a dispatch reads.

    Attributes
    ----------
    highest
        Units by periods: the most output that starts, stops and the initial output allow.
    stops
        Units by periods: the first period from each in which the unit is off.
    premiums, margins
        A margin is worth holding if a MW of it costs no more than its premium.
    """

    rules: Records
    pieces: Records
    on: Bools
    highest: Floats
    stops: Ints
    series: Series
    premiums: Floats
    margins: Floats


def dispatch(
    window: Instance, rules: Records, series: Series, margins: Margins, on: Bools, drawn: Floats
) -> Floats:
    """Scenarios by units by periods: outputs that keep every rule, beside what stores draw."""
    series = series._replace(least=series.least + drawn[:, None], most=series.most + drawn[:, None])
    premiums = _PREMIUMS * max(window.fleet.marginal_cost.max(), 1e-6)
    envelope = np.zeros(on.shape), np.zeros(on.shape, np.int64)
    pieces = merit_order(window.fleet)
    task = Task(rules, pieces, on, *envelope, series, premiums, margins.at(premiums))
    power = np.zeros((window.n_scenarios, window.n_periods, window.n_units))
    _dispatch(task, int(rules["rise"].max()) + 1, np.zeros(window.n_units), power)
    return power.swapaxes(1, 2)


@borrowing_kernel
def _dispatch(task: Task, farthest: int, high: Floats, power: Floats) -> None:
    _set_envelope(task)
    series, n_periods = task.series, power.shape[1]
    for s in range(len(power)):
        for t in range(n_periods):
            output, least = power[s, t], series.least[t, s]
            reach = _set_ranges(task, t, power[s, max(t - 1, 0)], output, high)
            most = min(series.most[t, s], max(reach - series.reserve[t, s], least))
            price = _merit_order(task.pieces, output, high, least, False)
            for lead in range(min(farthest, n_periods - 1 - t), 0, -1):
                _prepare(task, s, t, lead, output, high, most, price)
            _merit_order(task.pieces, output, high, least, True)


@borrowing_kernel
def _set_envelope(task: Task) -> None:
    n_periods = task.on.shape[1]
    for g in range(len(task.rules)):
        unit, on, highest = task.rules[g], task.on[g], task.highest[g]
        highest[0] = unit.opening_high if on[0] else 0.0
        for t in range(1, n_periods):
            if on[t]:
                risen = highest[t - 1] + unit.ramp_up if on[t - 1] else unit.first_output
                highest[t] = min(risen, unit.p_max)
        stop = n_periods
        for t in range(n_periods - 1, -1, -1):
            stop = task.stops[g, t] = stop if on[t] else t
            if on[t] and stop < n_periods:
                highest[t] = min(highest[t], unit.last_output + (stop - 1 - t) * unit.ramp_down)


@borrowing_kernel
def _set_ranges(task: Task, t: int, before: Floats, low: Floats, high: Floats) -> float:
    """Write each unit's range, and return the most output and reserve of them all."""
    reached = 0.0
    for g in range(len(task.rules)):
        unit, high[g] = task.rules[g], task.highest[g, t]
        if not task.on[g, t]:
            continue
        if t == 0:
            bottom, reach = unit.opening_low, unit.opening_reach
        elif task.on[g, t - 1]:
            bottom = max(before[g] - unit.ramp_down, unit.p_min)
            high[g] = min(before[g] + unit.ramp_up, high[g])
            reach = min(before[g] + unit.reach_ramp, unit.p_max)
        else:
            bottom, reach = unit.p_min, unit.first_reach
        low[g] = min(bottom, high[g])
        reached += min(reach, unit.last_reach) if task.stops[g, t] == t + 1 else reach
    return reached


@borrowing_kernel
def _merit_order(
    pieces: Records, output: Floats, high: Floats, load: float, raising: bool
) -> float:
    """The price of the last piece that the `load` needs. If `raising`, the outputs then meet it."""
    lack, price = load - total(output), 0.0
    for i in range(len(pieces)):
        piece = pieces[i]
        g = piece.unit
        room = min(piece.right, high[g]) - max(piece.left, output[g])
        if lack > 0 and room > 0:
            output[g] += min(room, lack) if raising else 0.0
            lack, price = lack - room, piece.price
    return price


@borrowing_kernel
def _prepare(
    task: Task, s: int, t: int, lead: int, output: Floats, high: Floats, most: float, price: float
) -> None:
    """Raise the cheapest outputs that raise what the units can give `lead` periods later.

    A MW that is raised takes the place of one at `price`, and their total stays within `most`.
    """
    later, reach, spare = t + lead, 0.0, most - total(output)
    for g in range(len(output)):
        ramped = output[g] + lead * task.rules[g].ramp_up if task.stops[g, t] > later else np.inf
        reach += min(ramped, task.highest[g, later])
    level, need = 0, task.series.least[later, s]
    need += (lead > 1) * task.series.reserve[later - 1, s]  # which is held back on the way
    for i in range(len(task.pieces)):
        piece = task.pieces[i]
        g = piece.unit
        while level + 1 < len(task.premiums) and task.premiums[level] < piece.price - price:
            level += 1
        lack = need + task.margins[level, later, s] - reach
        if lack <= 0 or spare <= 0:
            return
        useful = task.highest[g, later] - lead * task.rules[g].ramp_up
        amount = min(min(piece.right, high[g], useful) - output[g], lack, spare)
        if amount > 0 and task.stops[g, t] > later:
            output[g], reach, spare = output[g] + amount, reach + amount, spare - amount
