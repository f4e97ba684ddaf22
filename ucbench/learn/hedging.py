"""Features of a cell that show how often the scenarios need its unit. They take no prices."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ucbench.learn.features import CELL_FEATURES, cell_features, periods_of, price_scale
from ucbench.problem import Instance
from ucbench.solvers.start import merit_order_prices
from ucbench.solvers.system import system_of

_QUANTILES = (10, 50, 80, 95, 100)  # percent of the scenarios
_WINDOWS = (3, 7, 13, 25)  # hours
_SHARPNESS = 8.0  # a margin of an eighth of the fleet is a wide one
_FADE = 6.0  # hours in which the nearness of an end falls by a factor of e
_MOST = 10.0
_TINY = 1e-9

HEDGE_FEATURES = (
    *CELL_FEATURES,
    *(f"margin_{q}" for q in _QUANTILES),
    *(f"needed_{n}" for n in (1, *_WINDOWS)),
    *(f"peak_{q}_{side}_{n}" for n in _WINDOWS for side in ("before", "after") for q in (50, 100)),
    "stack",
    "cost",
    "initially_on",
    "near_start",
    "near_end",
)


def hedge_features(instance: Instance) -> np.ndarray:
    """Units by periods by `HEDGE_FEATURES`, as float32.

    The first are the `cell_features` of the mean of `instance`, at its merit order's prices.

    ``stack``, ``cost``
        The share of the fleet that is cheaper than the middle of this unit, and its cost a MW.
    ``margin_*``
        The need less ``stack``, at so many percent of the scenarios.
    ``needed_*``
        The share of scenarios whose need passes ``stack``, as a mean over so many hours.
    ``peak_*``
        The highest median or worst margin within so many hours before or after.
    ``initially_on``, ``near_start``, ``near_end``
        The initial status, and the nearness of the horizon's ends, all fading with time.
    """
    fleet, system, mean = instance.fleet, system_of(instance), instance.mean
    capacity, hours = max(fleet.capacity, _TINY), np.arange(mean.n_periods) * mean.period_hours
    order = np.argsort(fleet.full_load_cost, kind="stable")
    stack = (fleet.p_max[order].cumsum()[np.argsort(order)] - fleet.p_max / 2)[:, None] / capacity
    need = system.by_scenario(system.min_thermal + system.reserve) / capacity
    ranked = np.argsort(need, axis=0)
    need, below = np.take_along_axis(need, ranked, axis=0), system.weights[ranked].cumsum(axis=0)
    quantiles = {
        q: need.max(axis=0, where=below - system.weights[ranked] < q / 100, initial=-np.inf)
        for q in _QUANTILES
    }
    needed = np.einsum("st,gst->gt", system.weights[ranked], need > stack[:, :, None])

    def margin(level: np.ndarray) -> np.ndarray:
        return np.tanh(_SHARPNESS * (level - stack))

    columns = [*map(margin, quantiles.values()), needed]
    widths = [periods_of(instance, n) for n in _WINDOWS]
    columns += [uniform_filter1d(needed, n, mode="nearest") for n in widths]
    for n in widths:
        for origin in (n // 2, -((n + 1) // 2)):
            peaks = (
                maximum_filter1d(quantiles[q], n + 1, mode="nearest", origin=origin)
                for q in (50, 100)
            )
            columns += map(margin, peaks)
    cost = (fleet.full_load_cost[:, None] / price_scale(instance)).clip(-_MOST, _MOST)
    near_start, near_end = np.exp(-hours / _FADE), np.exp(-hours[::-1] / _FADE)
    columns += [stack, cost, fleet.initially_on[:, None] * near_start, near_start, near_end]
    own = np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32)
    return np.concatenate([cell_features(mean, merit_order_prices(mean)), own], axis=-1)
