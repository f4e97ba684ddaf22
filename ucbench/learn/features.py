"""Features that do not depend on the fleet or the horizon, for periods, cells and flow rows.

Power is measured in the fleet's or the unit's capacity, money in `price_scale`, and time in hours.
Scenarios enter by their weighted mean, and stores only through the prices. Extreme values are
clipped or squashed. The last axis of each array follows the tuple of names beside its function.
Saved guides rely on that order.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from ucbench.errors import InputError
from ucbench.problem import FlowPrices, Instance, Prices
from ucbench.problem.arrays import Bools, Floats
from ucbench.solvers.coupling import unit_prices
from ucbench.solvers.flows.rows import FlowRows, line_limits, names_of
from ucbench.solvers.pricing.price import price
from ucbench.solvers.start import merit_order_prices as merit_order_prices
from ucbench.solvers.system import system_of
from ucbench.solvers.validity import require_valid_flows

_LAGS = (-12, -8, -6, -4, -3, -2, -1, 1, 2, 3, 4, 6, 8, 12)
_REACHES = (2, 5, 12, 24)  # hours before or after, in which a peak or a trough is sought
_FADES = (1, 3, 10)  # hours in which the nearness of an end falls by a factor of e
_PROFIT_WINDOWS = (1, 5, 13)  # hours
_MARGINS = (-0.1, -0.03, 0.03, 0.1)  # of the fleet's capacity
_SIDES = ("before", "after")
_DAY = 24
_MOST = 10.0  # ratios of money are clipped here, so that a penalty or an odd unit stays in range
_TINY = 1e-9

PERIOD_FEATURES = (
    "need",
    "reserve",
    "merit_price",
    "log_units",
    "initial_surplus",
    *(f"merit_change_{margin:+}" for margin in _MARGINS),
    *(f"need_change_{lag:+}" for lag in _LAGS),
    *(f"{x}_{side}_{n}" for n in _REACHES for side in _SIDES for x in ("peak", "trough")),
    *(f"near_{end}_{n}" for n in _FADES for end in ("start", "end")),
)
CELL_FEATURES = (
    "priced_on",
    "near_switch_before",
    "near_switch_after",
    "priced_share",
    "profit",
    "profit_5",
    "profit_13",
    "reserve_price",
    "surplus",
    "size",
    "least_output",
    "ramp",
    "min_up",
    "min_down",
    "startup_cost",
    "must_run",
)
ROW_FEATURES = ("loading", "loading_before", "loading_after", "need", "outage")


def price_scale(instance: Instance) -> float:
    """The unit of price for `instance`: its fleet's cost a MW, with every unit at full output."""
    fleet = instance.fleet
    return float(np.abs(fleet.curve_cost[:, -1]).sum() / _capacity(instance)) or 1.0


def period_features(instance: Instance) -> Floats:
    """Periods by `PERIOD_FEATURES`: the load of `instance` around each period, and its cost.

    ``need``, ``reserve``
        Demand and reserve less all renewables, and reserve alone.
    ``merit_price``, ``merit_change_*``
        The energy price of `merit_order_prices`, and its change if the need moved by that share.
    ``log_units``, ``initial_surplus``
        The fleet's size, and the capacity that is on at the outset less the need, fading with time.
    ``need_change_*``, ``peak_*``, ``trough_*``
        The need so many hours away, and its extremes within so many hours, less the present need.
    ``near_start_*``, ``near_end_*``
        1 at that end of the horizon, falling by a factor of e in so many hours.
    """
    fleet, capacity, scale = instance.fleet, _capacity(instance), price_scale(instance)
    need, periods = _need(instance), np.arange(instance.n_periods)
    hours = periods * instance.period_hours
    merit = merit_order_prices(instance).energy / scale
    initial = fleet.p_max[fleet.initially_on].sum() / capacity
    columns = [
        need,
        instance.reserve / capacity,
        merit,
        np.full(len(need), np.log10(instance.n_units)),
        (initial - need) * np.exp(-hours / _FADES[-1]),
    ]
    order = np.argsort(fleet.full_load_cost, kind="stable")
    stack, cost = fleet.p_max[order].cumsum() / capacity, fleet.full_load_cost[order] / scale
    columns += [np.interp(need + x, stack, cost.clip(-_MOST, _MOST)) - merit for x in _MARGINS]
    lags = (periods_of(instance, lag) for lag in _LAGS)
    columns += [need.take(periods + lag, mode="clip") - need for lag in lags]
    for reach in (periods_of(instance, x) for x in _REACHES):
        for origin in (reach // 2, -((reach + 1) // 2)):
            for extreme in (maximum_filter1d, minimum_filter1d):
                columns.append(extreme(need, reach + 1, mode="nearest", origin=origin) - need)
    columns += [np.exp(-away / fade) for fade in _FADES for away in (hours, hours[::-1])]
    return np.stack(columns, axis=1).clip(-_MOST, _MOST)


def cell_features(instance: Instance, prices: Prices) -> np.ndarray:
    """Units by periods by `CELL_FEATURES`, as float32. It costs about one round of pricing.

    ``priced_on``, ``priced_share``
        Whether the unit would run at the prices, and in what share of the horizon.
    ``near_switch_before``, ``near_switch_after``
        1 beside such a start or stop, and then 1/2, 1/3 and so on.
    ``profit``, ``profit_5``, ``profit_13``
        What running earns at the best output, in the period and as a mean over 5 and 13 hours.
    ``reserve_price``, ``surplus``
        The period's price of reserve, and the capacity that would run less the need.
    ``size``, ``least_output``, ``ramp``, ``min_up``, ``min_down``, ``startup_cost``, ``must_run``
        The unit's own limits. Its size is against the mean unit's, and times are days, up to one.

    Parameters
    ----------
    instance, prices
        The problem, and prices near its best, such as ``obs.prices`` or a guide's.
    """
    fleet, scale, hours = instance.fleet, price_scale(instance), instance.period_hours
    priced, paid = price(instance, prices), unit_prices(instance, prices)
    on, size = priced.commitment == 1, np.maximum(fleet.p_max, _TINY)[:, None]
    earned = np.full(instance.shape, -np.inf)
    for output, cost in zip(fleet.curve_output.T, fleet.curve_cost.T, strict=True):
        earned = np.maximum(earned, (paid.energy - paid.reserve) * output[:, None] - cost[:, None])
    profit = ((earned + paid.running) / size + paid.reserve) / scale
    profit = profit.clip(-_MOST, _MOST)
    switched = np.diff(on, axis=1, prepend=fleet.initially_on[:, None])
    about_to = np.diff(on, axis=1, append=on[:, -1:])
    windows = (periods_of(instance, n) for n in _PROFIT_WINDOWS)
    columns = [
        on,
        _nearness(switched, hours),
        _nearness(about_to[:, ::-1], hours)[:, ::-1],
        on.mean(axis=1, keepdims=True),
        *(np.tanh(_MOST * uniform_filter1d(profit, n, mode="nearest")) for n in windows),
        np.tanh(paid.reserve / scale),
        np.tanh(_MOST * (fleet.p_max @ on / _capacity(instance) - _need(instance))),
        np.log1p(size / size.mean()),
        fleet.p_min[:, None] / size,
        np.minimum(fleet.ramp_up[:, None] / hours / size, 1.0),
        np.minimum(fleet.min_up[:, None] * hours / _DAY, 1.0),
        np.minimum(fleet.min_down[:, None] * hours / _DAY, 1.0),
        np.log1p(np.clip(fleet.startup_cost[:, :1] * hours / size / scale, 0.0, _MOST)),
        fleet.must_run[:, None],
    ]
    features = np.empty((len(columns), *instance.shape), np.float32)
    for plane, column in zip(features, columns, strict=True):
        plane[:] = column
    return np.moveaxis(features, 0, -1)


def row_features(instance: Instance, rows: FlowPrices) -> Floats:
    """Flow rows by `ROW_FEATURES`: how hard a dispatch that ignores the lines would load each.

    ``loading``, ``loading_before``, ``loading_after``
        Flow over limit under the merit order, in the row's period and in those beside it.
    ``need``, ``outage``
        As in `period_features`, and whether the row is for an outage.

    Parameters
    ----------
    instance, rows
        A problem on a grid, and some of its flow rows. Their prices play no part.
    """
    if instance.grid is None:
        raise InputError(f"{instance.name} has no grid, and so no flow rows")
    require_valid_flows(instance, rows)
    instance, names = instance.mean, np.tile(names_of(rows), (3, 1))
    names["scenario"] = 0
    names["period"] = (rows.period + np.array([[0], [-1], [1]])).clip(0, instance.n_periods - 1)
    flows = FlowRows.named(instance, names.ravel())
    limit = np.maximum(line_limits(system_of(instance), flows.names), _TINY)
    power, injection = _merit_dispatch(instance)
    excess = flows.excess(power > 0, power, injection)
    loading = 1 + np.divide(excess, limit, out=np.full(len(limit), -1.0), where=limit < np.inf)
    columns = [*loading[np.searchsorted(flows.names, names)]]
    columns += [_need(instance)[rows.period], rows.outage >= 0]
    return np.stack(columns, axis=1).clip(-_MOST, _MOST)


def _capacity(instance: Instance) -> float:
    return max(instance.fleet.capacity, _TINY)


def _need(instance: Instance) -> Floats:
    """The share of the fleet that load and reserve need, after renewables."""
    return (instance.min_thermal + instance.reserve) / _capacity(instance)


def periods_of(instance: Instance, hours: int) -> int:
    """So many hours as periods: at least one, with the same sign."""
    return int(np.sign(hours)) * max(round(abs(hours) / instance.period_hours), 1)


def _nearness(events: Bools, period_hours: float) -> Floats:
    """One over one plus the hours since each unit's last event, or zero before its first."""
    periods = np.arange(events.shape[1])
    last = np.maximum.accumulate(np.where(events, periods, -np.inf), axis=1)
    return 1 / (1 + period_hours * (periods - last))


def _merit_dispatch(instance: Instance) -> tuple[Floats, Floats]:
    """The output and injections that meet the load in order of cost, while stores stand idle."""
    assert instance.grid
    fleet, flexible = instance.fleet, instance.grid.flexible
    cost = np.vstack([np.tile(fleet.full_load_cost[:, None], instance.n_periods), flexible.price])
    sizes = np.tile(fleet.p_max[:, None], instance.n_periods)
    order = np.argsort(cost, axis=0, kind="stable")
    room = np.take_along_axis(np.vstack([sizes, flexible.high - flexible.low]), order, axis=0)
    left = instance.demand - flexible.low.sum(axis=0) - (room.cumsum(axis=0) - room)
    used = np.empty(room.shape)
    np.put_along_axis(used, order, left.clip(0, room), axis=0)
    resources = system_of(instance).resources
    injection = np.zeros(resources.low.shape)
    injection[resources.flexible] = flexible.low + used[len(fleet) :]
    return used[: len(fleet)], injection
