"""`Instance.window` and `Instance.variant`, which check only what they change."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem import windows
from ucbench.problem.arrays import Commitment, Floats, frozen
from ucbench.problem.fields import checked_series, refuse_above, whole
from ucbench.problem.fleet import Fleet, changed_fleet, state_columns
from ucbench.problem.scenarios import (
    UNCERTAIN_SERIES,
    Futures,
    check_scenario_count,
    normalised,
    weighted_mean,
)
from ucbench.problem.schedule import FREE, as_commitment
from ucbench.problem.state import State

if TYPE_CHECKING:
    from ucbench.problem.instance import Instance


def window(instance: "Instance", start: int, length: int | None, state: State | None) -> "Instance":
    """See `Instance.window`."""
    fleet, end = instance.fleet, instance.n_periods
    start = whole(start, "a window's start", 0, end - 1)
    if length is not None:
        end = min(start + whole(length, "a window's length", 1), end)
    columns = {} if state is None else state_columns(fleet, state)
    if instance.ramping.startswith("ucjl") and start:  # only period 1 does not ramp a start
        ramped = np.minimum(fleet.startup_limit, fleet.p_min + fleet.ramp_up)
        columns["startup_limit"] = frozen(ramped)
    fixed = None if fleet.fixed is None else fleet.fixed[:, start:end]
    fleet = changed_fleet(fleet, fixed, **columns)
    level = None if state is None else state.level
    part = partial(_during, span=slice(start, end), fleet=fleet, level=level)
    return _with_each(instance, part, now=bool(instance.stores))  # a level may be out of reach


def variant(
    instance: "Instance",
    given: Mapping[str, ArrayLike | None],
    weights: ArrayLike | None,
    fixed: ArrayLike | None,
    last_levels: tuple[ArrayLike | None, ArrayLike | None],
) -> "Instance":
    """See `Instance.variant`. `given` has its series by name."""
    series = {
        what: checked_series(values, what, instance.n_periods, scenarios=True)
        for what, values in given.items()
        if values is not None
    }
    tables = {what: values for what, values in series.items() if values.ndim == 2}
    count, *others = {len(values) for values in tables.values()} or {1}
    if others:
        raise InputError(f"{' and '.join(tables)} must have the same number of scenarios")
    check_scenario_count(instance, count)
    shares, fleet = normalised(weights, [instance.name] * count), instance.fleet
    if fixed is not None:
        fleet = changed_fleet(fleet, _also_fixed(instance, fixed))

    def limited(each: "Instance") -> "Instance":
        return each._changed(
            fleet=fleet, stores=windows.with_last_levels(each.stores, *last_levels)
        )

    if not tables:
        return _with_each(instance, lambda each: _with_series(limited(each), series), now=True)
    base = limited(instance.mean)
    rows = ({what: values[s] for what, values in tables.items()} for s in range(count))
    scenarios = [_with_series(base, series | row) for row in rows]
    mean = _with_series(base, series | {k: weighted_mean(x, shares) for k, x in tables.items()})
    return mean._changed(_futures=Futures(scenarios, shares, mean))


def _with_each(
    instance: "Instance", change: Callable[["Instance"], "Instance"], now: bool
) -> "Instance":
    """`instance` after the same linear `change` to each scenario, `now` or when they are read."""
    mean = change(instance.mean)
    if instance.n_scenarios == 1:
        return mean
    futures = Futures(instance.scenarios, instance.weights, mean, change)
    return mean._changed(
        _futures=Futures(futures.scenarios, futures.weights, mean) if now else futures
    )


def _during(scenario: "Instance", span: slice, fleet: Fleet, level: Floats | None) -> "Instance":
    return scenario._changed(
        name=f"{scenario.name}[{span.start}:{span.stop}]",
        fleet=fleet,
        grid=scenario.grid and windows.grid_during(scenario.grid, span),
        stores=windows.stores_during(scenario.stores, span, level),
        **{what: getattr(scenario, what)[span] for what in UNCERTAIN_SERIES},
    )


def _with_series(scenario: "Instance", series: Mapping[str, Floats]) -> "Instance":
    varied, grid = scenario._changed(**series), scenario.grid
    low, high = varied.renewable_min, varied.renewable_max
    refuse_above(low, "renewable_min", high, "renewable_max")
    if grid is None:
        varied._refuse_too_much_demand()
    elif series.keys() - {"reserve"}:
        return varied._changed(grid=windows.one_bus_with(grid, varied.demand, low, high))
    return varied


def _also_fixed(instance: "Instance", values: ArrayLike) -> Commitment:
    given = as_commitment(values, instance.shape, partial=True)
    own = np.where(instance.fleet.must_run[:, None], 1, instance.fixed)
    if (clashes := (given != FREE) & (own == 1 - given)).any():
        g, t = np.argwhere(clashes)[0]
        raise InputError(
            f"unit {instance.fleet.names[g]!r}: fixed is {given[g, t]} in period {t + 1}, but the "
            f"unit must {'run' if own[g, t] else 'be off'} then"
        )
    return frozen(np.maximum(given, instance.fixed), np.int8)
