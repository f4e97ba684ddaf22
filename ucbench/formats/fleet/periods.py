"""From figures for an hour to figures for a period, of which an hour may have several.

Minimum times, start-up lags and the time in the initial state become whole periods. Ramps, running
costs and a store's costs are divided among an hour's periods, and a store's loss compounds to the
same in an hour. Outputs, start-up and shut-down limits, and start-up costs stay as they are.
"""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ucbench.problem import Fleet, Store, Unit
from ucbench.problem.arrays import numbers
from ucbench.problem.limits import MAX_DURATION
from ucbench.problem.stores import place_stores

ROUNDING = 1e-9


def unit_for_periods(fields: dict[str, Any], per_hour: int) -> Unit:
    """The unit with these hourly `fields`. Outputs and the costs of starts stay as they are.

    Times are rounded up to whole periods. So is what the initial state has left to serve.
    """

    def periods(hours: float) -> float:
        if hours < 0:  # for `Unit` to refuse
            return hours
        return math.ceil(min(hours * per_hour, MAX_DURATION) - ROUNDING)

    given: dict[str, Any] = {"min_up": 1, "min_down": 1} | fields
    if "initial_periods" in given:
        least = given["min_up" if given.get("initially_on", True) else "min_down"]
        lasted = given["initial_periods"]
        is_held = 0 <= lasted < least < MAX_DURATION
        served = periods(least) - periods(least - lasted) if is_held else periods(lasted)
        given["initial_periods"] = served
    given |= {field: periods(given[field]) for field in ("min_up", "min_down")}
    given |= {x: given[x] / per_hour for x in ("ramp_up", "ramp_down") if x in given}
    given["cost_curve"] = [(mw, cost / per_hour) for mw, cost in given["cost_curve"]]
    given["startup_costs"] = [(periods(lag), cost) for lag, cost in given["startup_costs"]]
    if given.get("fixed") is not None:
        given["fixed"] = [status for status in given["fixed"] for _ in range(per_hour)]
    return Unit(**given)


def is_rounded(fields: dict[str, Any], per_hour: int) -> bool:
    """Whether a minimum time among these hourly `fields` is no whole number of periods."""
    counts = (min(fields.get(x, 0) * per_hour, MAX_DURATION) for x in ("min_up", "min_down"))
    return any(count > 1 and abs(count - round(count)) > ROUNDING for count in counts)


def fleet_for_periods(fleet: Fleet, per_hour: int) -> Fleet:
    """An hourly fleet in shorter periods.

    A `Unit` keeps a missing ramp limit as `p_max`, so a limit that high stays no limit.
    """
    if per_hour == 1:
        return fleet
    units = []
    for unit in fleet:
        free = {x: math.inf for x in ("ramp_up", "ramp_down") if getattr(unit, x) >= unit.p_max}
        units.append(unit_for_periods(asdict(unit) | free, per_hour))
    return Fleet(units)


def store_for_periods(store: Store, per_hour: int, n_periods: int) -> Store:
    """A store whose loss and costs are for an hour, checked, and with those for a period."""
    if per_hour > 1:
        loss, charge, discharge = (
            numbers(getattr(store, field), f"store {store.name!r}: {field}")
            for field in ("loss", "charge_cost", "discharge_cost")
        )
        kept = np.clip(1 - loss, 0, 1) ** (1 / per_hour)
        store = replace(
            store,
            loss=np.where((loss >= 0) & (loss <= 1), 1 - kept, loss),  # a bad one is refused below
            charge_cost=charge / per_hour,
            discharge_cost=discharge / per_hour,
        )
    return place_stores([store], (), n_periods, 1 / per_hour)[0]
