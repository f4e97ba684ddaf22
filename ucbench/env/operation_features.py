"""What an agent sees of an operation, as one flat vector, and what its actions mean."""

from itertools import accumulate, pairwise, starmap
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ucbench.errors import InputError
from ucbench.operation.forecaster import HORIZON
from ucbench.operation.transition import Arrays, Orders
from ucbench.problem import FREE, Operation
from ucbench.problem.arrays import Floats, numbers
from ucbench.solvers.jit import borrowing_kernel

DEMAND, WIND, DEMAND_FORECAST, WIND_FORECAST, OTHER_RENEWABLES, RESERVE = range(6)
"""The rows of the `series` that `encode` reads."""
N_SERIES = 6

_LIMIT = 5.0  # no feature is larger in size
_OF_A_UNIT = 3  # features, beside the settled statuses
_UNSETTLED = 0.5


class Scales(NamedTuple):
    """The factors that turn amounts into features."""

    output: Floats
    periods: Floats
    level: Floats
    series: float


def scales_of(system: Operation) -> Scales:
    """A unit's time counts up to its longest minimum time or lag, after which nothing changes."""
    fleet = system.fleet
    longest = np.max([fleet.min_up, fleet.min_down, fleet.startup_lag[:, -1]], axis=0)
    sizes = fleet.p_max, longest, system.stores.max_level.max(axis=1), np.float64(fleet.capacity)
    output, periods, level, series = (1 / np.where(x > 0, x, 1.0) for x in sizes)
    return Scales(output, periods, level, float(series))


def observation_parts(system: Operation, longest_notice: int) -> dict[str, slice]:
    """Where `encode` writes each part."""
    sizes = {
        **dict.fromkeys(("on", "output", "periods"), system.n_units),
        "settled": longest_notice * system.n_units,
        "level": len(system.stores),
        "time": 1,
        **dict.fromkeys(("demand", "wind"), 3),
        **dict.fromkeys(("demand_forecast", "wind_forecast"), HORIZON),
        **dict.fromkeys(("other_renewables", "reserve"), HORIZON),
    }
    ends = pairwise(accumulate(sizes.values(), initial=0))
    return dict(zip(sizes, starmap(slice, ends), strict=True))


def observation_space(parts: dict[str, slice]) -> spaces.Box:
    """The space of an observation with these `parts`."""
    return spaces.Box(-_LIMIT, _LIMIT, (max(part.stop for part in parts.values()),), np.float32)


@borrowing_kernel
def encode(scales: Scales, t: int, state: Arrays, series: Floats, features: Any) -> None:
    """Write the `features` of period `t`. Of `series`, only what a policy may see is read."""
    n_units, n_periods = len(state.on), series.shape[1]
    for g in range(n_units):
        features[g] = state.on[g]
        features[n_units + g] = state.output[g] * scales.output[g] if state.output[g] > 0 else 0.0
        features[2 * n_units + g] = min(state.periods[g] * scales.periods[g], 1.0)
    place = _OF_A_UNIT * n_units
    for k in range(state.settled.shape[1]):
        for g in range(n_units):
            status = state.settled[g, k]
            features[place + g] = _UNSETTLED if status == FREE else status
        place += n_units
    for k in range(len(state.level)):
        features[place + k] = state.level[k] * scales.level[k]
    place += len(state.level)

    features[place] = t / n_periods
    place += 1
    now = min(t, n_periods - 1)
    for row, forecast in (DEMAND, DEMAND_FORECAST), (WIND, WIND_FORECAST):
        before = max(now - 1, 0)
        features[place] = series[row, now] * scales.series
        features[place + 1] = (series[row, now] - series[forecast, now]) * scales.series
        features[place + 2] = (series[row, before] - series[forecast, before]) * scales.series
        place += 3
    for row in range(DEMAND_FORECAST, N_SERIES):
        for k in range(HORIZON):
            features[place + k] = series[row, min(t + k, n_periods - 1)] * scales.series
        place += HORIZON
    for k in range(len(features)):
        features[k] = min(max(features[k], -_LIMIT), _LIMIT)


class StatusActions:
    """An action has a 1 for each unit that is ordered on."""

    def __init__(self, system: Operation) -> None:
        self._system = system
        self.space: spaces.Space = spaces.MultiBinary(system.n_units)

    def orders(self, actions: Any, t: int, count: int) -> Orders:
        """The orders of `count` actions in period `t`, with a first axis of those."""
        statuses = self._checked(actions, count)
        if ((statuses != 0) & (statuses != 1)).any():
            raise InputError("an action may hold only 0 and 1")
        none = np.full(statuses.shape, np.nan), np.zeros((count, len(self._system.stores)))
        return Orders(statuses.astype(np.int8)[..., None], none[0], none[1], none[1])

    def _checked(self, actions: Any, count: int) -> Floats:
        values, (size,) = numbers(actions, "an action"), self.space.shape or (0,)
        if values.shape[-1:] != (size,) or values.size != count * size:
            each = f" for each of {count} environments" if count > 1 else ""
            raise InputError(f"an action has {size} values{each}, not the shape {values.shape}")
        return np.ascontiguousarray(values.reshape(count, size))


class DispatchActions(StatusActions):
    """An action has a value from -1 to 1 for each unit's status and output, and for each store.

    A unit is ordered on above 0. Its output runs from `p_min` to `p_max`, and a store's rate from
    the largest charge to the largest discharge.
    """

    def __init__(self, system: Operation) -> None:
        self._system = system
        self.space = spaces.Box(-1, 1, (2 * system.n_units + len(system.stores),), np.float32)

    def orders(self, actions: Any, t: int, count: int) -> Orders:
        """The orders of `count` actions in period `t`, with a first axis of those."""
        fleet, stores, values = (
            self._system.fleet,
            self._system.stores,
            self._checked(actions, count),
        )
        if np.isnan(values).any():
            raise InputError("an action may not hold NaN")
        status, output, rate = np.split(values, [len(fleet), 2 * len(fleet)], axis=1)
        return Orders(
            (status > 0).astype(np.int8)[..., None],
            fleet.p_min + (fleet.p_max - fleet.p_min) * (output + 1) / 2,
            stores.max_charge[:, t] * np.maximum(-rate, 0.0),
            stores.max_discharge[:, t] * np.maximum(rate, 0.0),
        )
