"""All that a step needs of an operation but its weather, laid out for the compiled transition."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ucbench.errors import InfeasibleError
from ucbench.problem import Fleet, Operation, Stores
from ucbench.problem.arrays import Floats, Ints
from ucbench.solvers.rules import Rules, startup_table, unit_rules

Records = NDArray[Any]

NEVER = 2**40
"""A period after every horizon."""
FORBIDDEN = -NEVER
"""The last exit of a status that a unit may not have in a period."""

_ROUNDING = 1e-9  # periods: a ramp that ends exactly at its limit needs no further period


class Plant(NamedTuple):
    """Read-only arrays. Those of records have the fields that their builders below give them.

    Attributes
    ----------
    units
        The limits of each unit and its `notice`. A unit leaves its initial status in period 0 if
        it `switches_at_once`, or else not before its `first_switch`.
    pieces
        The pieces of all cost curves, in merit order.
    starts
        Units by categories by the lag and the cost of a start.
    last_exit
        Periods by units by statuses. A unit that has the status in the period must leave it in
        this period at the latest, or a later fixed status could not be kept.
    stores
        Periods by stores.
    periods
        What is known in advance of each period.
    """

    units: Records
    pieces: Records
    starts: Floats
    last_exit: Ints
    stores: Records
    periods: Records


def plant_of(operation: Operation) -> Plant:
    """The plant of `operation`. Raises `InfeasibleError` if a unit cannot keep its own rules."""
    rules = unit_rules(operation)
    units = _units(operation, rules)
    last_exit = _last_exits(operation, rules)
    _refuse_units_without_a_status(operation, units, last_exit[0])
    stores, periods = store_limits(operation.stores), known_series(operation)
    starts = np.array(startup_table(operation))
    return Plant(units, merit_order(operation.fleet), starts, last_exit, stores, periods)


def known_series(operation: Operation) -> Records:
    """The field `periods` of a plant, which alone differs between the operations of a suite."""
    return records(
        reserve=operation.reserve,
        other_renewables=operation.other_renewables,
        renewable_min=operation.renewable_min,
        shed_penalty=operation.grid.shed_penalty,
        surplus_penalty=operation.grid.surplus_penalty,
        reserve_penalty=operation.reserve_penalty,
    )


def records(**fields: Any) -> Records:
    """An array of records with these fields, which are broadcast together."""
    columns = dict(zip(fields, np.broadcast_arrays(*fields.values()), strict=True))
    layout = np.dtype([(name, column.dtype) for name, column in columns.items()], align=True)
    records = np.zeros(next(iter(columns.values())).shape, layout)
    for name, column in columns.items():
        records[name] = column
    return records


def _units(operation: Operation, rules: Rules) -> Records:
    fleet, last, n_periods = operation.fleet, rules["last_output"], operation.n_periods
    notice = periods_to_move(fleet.p_max - last, fleet.ramp_down).clip(1, n_periods)
    # Only the first step can order a stop sooner than the notice, so it must mind the output.
    falling = periods_to_move(np.nan_to_num(fleet.initial_output) - last, fleet.ramp_down)
    falling[fleet.initially_on & (last < fleet.p_min)] = NEVER
    limits = ("p_min", "p_max", "ramp_up", "ramp_down", "min_up", "min_down", "reach_ramp")
    edges = ("first_output", "last_output", "first_reach", "last_reach")
    opening = ("opening_low", "opening_high", "opening_reach")
    return records(
        **{field: rules[field] for field in (*limits, *edges, *opening)},
        no_load_cost=fleet.curve_cost[:, 0],
        notice=notice,
        switches_at_once=(rules["held"] == 0) | _is_stranded(operation, rules),
        first_switch=np.maximum(rules["held"], falling),
    )


def periods_to_move(megawatts: Floats, ramp: Floats) -> Ints:
    """The whole periods that each `ramp` needs for so many MW."""
    endless = np.where(megawatts > _ROUNDING, float(NEVER), 0.0)
    periods = np.divide(megawatts, ramp, out=endless, where=ramp > 0)
    return np.ceil(periods - _ROUNDING).clip(0, NEVER).astype(np.int64)


def _is_stranded(operation: Operation, rules: Rules) -> NDArray[np.bool_]:
    """Whether a unit cannot ramp from its initial output into its range, and so must stop."""
    return operation.fleet.initially_on & ~rules["initially_on"]


def _last_exits(operation: Operation, rules: Rules) -> Ints:
    n_periods = operation.n_periods
    barred = np.stack([operation.fixed.T == 1, operation.fixed.T == 0], axis=2)
    barred[:, :, 0] |= rules["must_run"]
    barred[0, :, 1] |= _is_stranded(operation, rules)
    last_exit = np.where(barred, FORBIDDEN, NEVER)
    shortest = np.stack([rules["min_down"], rules["min_up"]], axis=1)
    for t in range(n_periods - 2, -1, -1):
        later = last_exit[t + 1]
        may_switch = (later >= t + 1 + shortest)[:, ::-1]
        exits = np.where(later != FORBIDDEN, later, np.where(may_switch, t + 1, FORBIDDEN))
        last_exit[t] = np.where(barred[t], FORBIDDEN, exits)
    return last_exit


def _refuse_units_without_a_status(operation: Operation, units: Records, last_exit: Ints) -> None:
    on = operation.fleet.initially_on
    kept, other = np.where(on[:, None], last_exit[:, ::-1], last_exit).T
    may_stay = kept >= units["first_switch"]
    shortest = np.where(on, units["min_down"], units["min_up"])
    may_switch = units["switches_at_once"] & (other >= shortest)
    if (stuck := ~(may_stay | may_switch)).any():
        raise no_schedule(operation.fleet.names[stuck.argmax()])


def no_schedule(unit: str) -> InfeasibleError:
    """The error for a unit whose own rules contradict each other."""
    return InfeasibleError(
        f"unit {unit!r} has no schedule that keeps its initial state, minimum times and fixed "
        "statuses"
    )


def merit_order(fleet: Fleet) -> Records:
    """The pieces of all cost curves. Among equal prices, the fleet's first unit comes first."""
    widths, rises = np.diff(fleet.curve_output), np.diff(fleet.curve_cost)
    unit, k = np.nonzero(widths > 0)
    order = np.argsort(fleet.marginal_cost[unit, k], kind="stable")
    unit, k = unit[order], k[order]
    left, right = fleet.curve_output[unit, k], fleet.curve_output[unit, k + 1]
    return records(unit=unit, left=left, right=right, price=rises[unit, k] / widths[unit, k])


def store_limits(stores: Stores) -> Records:
    """`low` and `high` are the levels after a period from which all later limits can be kept."""
    kept = 1 - stores.loss
    gain = stores.period_hours * stores.charge_efficiency  # MWh for each MW
    drain = stores.period_hours / stores.discharge_efficiency
    low, high = stores.min_level.copy(), stores.max_level.copy()
    for t in range(low.shape[1] - 1, 0, -1) if stores else ():
        carries = kept[:, t] > 0
        least = low[:, t] - gain[:, t] * stores.max_charge[:, t]
        most = high[:, t] + drain[:, t] * stores.max_discharge[:, t]
        low[carries, t - 1] = np.maximum(low[carries, t - 1], least[carries] / kept[carries, t])
        high[carries, t - 1] = np.minimum(high[carries, t - 1], most[carries] / kept[carries, t])
    given = ("max_charge", "max_discharge", "charge_cost", "discharge_cost", "simultaneous")
    series = {field: getattr(stores, field) for field in given}
    series |= {"low": low, "high": high, "kept": kept, "gain": gain, "drain": drain}
    return records(**{field: values.T for field, values in series.items()})
