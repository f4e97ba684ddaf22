"""Stores as the search sees them: all as one, with their limits summed and their losses averaged.

That is exact for stores that are alike and at one bus, and otherwise somewhat too hopeful.
"""

import numpy as np

from ucbench.problem.arrays import Floats
from ucbench.problem.stores import Stores
from ucbench.search.kernels import BAND, STORE, Array, Ladder

_TINY = 1e-9


def as_one(stores: Stores) -> Array:
    """One `STORE` record a period."""
    one, hours = np.zeros(stores.loss.shape[1], STORE), stores.period_hours
    for name in ("max_charge", "max_discharge", "min_level", "max_level"):
        one[name] = getattr(stores, name).sum(axis=0)
    one["kept"] = 1 - _mean(stores.loss, stores.max_level)
    one["gain"] = hours * _mean(stores.charge_efficiency, stores.max_charge)
    one["drain"] = hours / _mean(stores.discharge_efficiency, stores.max_discharge)
    return one


def with_stores(ladder: Ladder, stores: Stores, edges: Floats) -> Ladder:
    """`ladder`, with the stores, and with the bands that fit the rungs' `edges`."""
    one = as_one(stores)
    # The values of stored energy from which it pays to charge, and up to which it pays to
    # discharge, at the price of each edge. Between two such values, no choice changes.
    buying = (edges + _mean(stores.charge_cost, stores.max_charge)) / max(one["gain"][0], _TINY)
    selling = (edges - _mean(stores.discharge_cost, stores.max_discharge)) / one["drain"][0]
    values = np.unique(np.append(buying, selling).clip(0.0, max(selling[-1], 0.0)))
    bands = np.zeros(len(values) - 1, BAND)
    bands["height"] = np.diff(values)
    for name, ends in ("buys", buying), ("sells", selling):
        bands[name] = np.searchsorted(ends[1:-1], values[:-1], side="right")
    levels = np.full((len(one) + 2, len(bands)), stores.initial_level.sum())
    return ladder._replace(stores=one, bands=bands, levels=levels)


def left_unmet(stores: Stores, room: Floats) -> Floats:
    """The MW that stay short when stores fill from spare `room`, and empty where it is negative.

    Both are scenarios by periods. Charging that a least level forces counts as demand.
    """
    one, unmet, level = as_one(stores), np.zeros(room.shape), stores.initial_level.sum()
    floor = one["min_level"].copy()  # from which all later least levels can still be reached
    for t in range(len(one) - 1, 0, -1):
        before = (floor[t] - one["gain"][t] * one["max_charge"][t]) / max(one["kept"][t], _TINY)
        floor[t - 1] = max(floor[t - 1], before)
    for t, (most_in, most_out, _, full, kept, gain, drain, _) in enumerate(one.tolist()):
        above = kept * level - floor[t]
        can_give = np.minimum(above / np.where(above > 0, drain, max(gain, _TINY)), most_out)
        given = np.minimum(-room[:, t], can_give).clip(-most_in)
        level = np.minimum(kept * level - given * np.where(given > 0, drain, gain), full)
        unmet[:, t] = -room[:, t] - given
    return unmet.clip(0)


def _mean(values: Floats, sizes: Floats) -> float:
    return float(np.average(values, weights=sizes + _TINY))
