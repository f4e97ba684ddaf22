"""The grid and the stores of a window or a variant, which share what they do not change."""

import numpy as np
from numpy.typing import ArrayLike

from ucbench.display.table import counted
from ucbench.errors import InputError
from ucbench.problem import fields
from ucbench.problem.arrays import Floats, copied, frozen, numbers
from ucbench.problem.grid import Grid
from ucbench.problem.stores import SERIES, Stores, check_levels

_GRID_SERIES = (
    *("load", "normal_limit", "emergency_limit", "overflow_penalty"),
    *("shed_penalty", "surplus_penalty", "_capacity", "_charging"),
)


def grid_during(grid: Grid, span: slice) -> Grid:
    """`grid` in the periods of `span`."""
    own, flexible = vars(grid), grid.flexible
    series = {field: own[field][..., span] for field in _GRID_SERIES if own[field].ndim}
    low, high, price = flexible.low[:, span], flexible.high[:, span], flexible.price[:, span]
    return copied(grid, flexible=copied(flexible, low=low, high=high, price=price), **series)


def one_bus_with(grid: Grid, demand: Floats, low: Floats, high: Floats) -> Grid:
    """A grid of one bus with another load, and another range for its renewables."""
    flexible = grid.flexible
    if grid.n_buses > 1 or flexible.declared.sum() != 1:
        raise InputError(
            "a variant can change the demand and the renewables only on one bus with one "
            "injection: build a Grid with the new series"
        )
    varied = copied(grid, load=demand[None])
    injection = {"low": low[None], "high": high[None], "price": flexible.price[:1]}
    places = {"injection_names": flexible.names[:1], "injection_bus": [0], "sheds": [0]}
    return copied(varied, flexible=varied._flexible(injection | places))


def stores_during(stores: Stores, span: slice, level: Floats | None) -> Stores:
    """`stores` in the periods of `span`, from `level` or else from their initial one."""
    series = {field: getattr(stores, field)[:, span] for field in SERIES}
    if level is not None and (stores or len(level)):
        series["initial_level"] = _levels(stores, level, "the state's level")
    return check_levels(copied(stores, **series))


def with_last_levels(stores: Stores, least: ArrayLike | None, most: ArrayLike | None) -> Stores:
    """`stores` with further limits on their levels at the end."""
    if least is None and most is None:
        return stores
    low, high = stores.min_level.copy(), stores.max_level.copy()
    if least is not None:
        low[:, -1] = np.maximum(low[:, -1], _levels(stores, least, "last_min_level"))
    if most is not None:
        high[:, -1] = np.minimum(high[:, -1], _levels(stores, most, "last_max_level"))
    return check_levels(copied(stores, min_level=frozen(low), max_level=frozen(high)))


def _levels(stores: Stores, values: ArrayLike, what: str) -> Floats:
    levels = numbers(values, what)
    if levels.shape != (len(stores),):
        raise InputError(
            f"{what} must have a value for each of {counted(len(stores), 'store')}, but has "
            f"shape {levels.shape}"
        )
    rounded = np.where(np.abs(levels) < 1e-6, np.maximum(levels, 0.0), levels)  # an emptied store
    return fields.within(rounded, "store", stores.names, what, 0.0)
