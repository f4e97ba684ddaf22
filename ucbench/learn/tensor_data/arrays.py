"""An instance's features and a row's labels, as named arrays with named axes."""

import numpy as np

from ucbench.formats.labels import Label
from ucbench.learn import features
from ucbench.problem import Grid, Instance, Prices
from ucbench.problem.arrays import Floats
from ucbench.solvers.coupling import bus_prices
from ucbench.solvers.validity import for_each_scenario

Arrays = dict[str, np.ndarray]

SCENARIO_FEATURES = ("need", "need_above_mean", "renewables", "energy_price", "reserve_price")
BUS_FEATURES = ("load", "renewables", "capacity", "discharge", "price")
EDGE_FEATURES = ("direction", "susceptance", "normal_limit", "emergency_limit", "may_fail")

AXES = {
    "cells": ("unit",),
    "unit_mask": ("unit",),
    "unit_bus": ("unit",),
    "commitment": ("unit",),
    "fractional": ("unit",),
    "scenarios": ("scenario",),
    "weights": ("scenario",),
    "energy_price": ("scenario",),
    "reserve_price": ("scenario",),
    "buses": ("bus",),
    "edge_index": (None, "edge"),
    "edge_attr": ("edge",),
}
"""The leading axes whose lengths may differ between the instances of a suite."""

_MOST_PRICE = 10.0  # in price scales, so that a penalty stays in range
_TINY = 1e-9


def sizes(instance: Instance) -> dict[str, int]:
    """The length of each axis that `AXES` names."""
    grid = instance.grid
    wiring = {"bus": grid.n_buses, "edge": 2 * grid.n_lines} if grid else {}
    return {"unit": instance.n_units, "scenario": instance.n_scenarios, **wiring}


def feature_arrays(instance: Instance, prices: Prices) -> Arrays:
    arrays = {
        "cells": features.cell_features(instance, prices),
        "unit_mask": np.ones(instance.n_units, bool),
        "periods": features.period_features(instance),
        "scenarios": _scenario_features(instance, prices),
        "weights": instance.weights,
    }
    if (grid := instance.grid) and grid.n_lines:
        ends = np.stack([grid.source, grid.target])
        arrays |= {"edge_index": np.hstack([ends, ends[::-1]]), "unit_bus": grid.unit_bus}
        arrays["edge_attr"] = _edge_features(grid, _mean_bus(instance, grid))
        arrays["buses"] = _bus_features(instance, grid, prices)
    return {name: single(x) for name, x in arrays.items()}


def label_arrays(label: Label) -> Arrays:
    fractional = label.fractional
    arrays = {
        "commitment": label.commitment.astype(float),
        "fractional": label.commitment.astype(float) if fractional is None else fractional,
    }
    exact = {"cost": label.cost, "lower_bound": label.lower_bound, "index": label.index}
    return {k: single(x) for k, x in arrays.items()} | {k: np.array(x) for k, x in exact.items()}


def price_labels(instance: Instance, prices: Prices) -> Arrays:
    energy, reserve = map(single, _scaled(instance, prices))
    return {"energy_price": energy, "reserve_price": reserve}


def padded(arrays: Arrays, lengths: dict[str, int]) -> Arrays:
    """The arrays, with zeros at the end of each axis that is shorter than its length."""

    def pad(name: str, array: np.ndarray) -> np.ndarray:
        widths = [(0, 0)] * array.ndim
        for k, axis in enumerate(AXES.get(name, ())):
            widths[k] = (0, lengths[axis] - array.shape[k] if axis else 0)
        return np.pad(array, widths) if any(after for _, after in widths) else array

    return {name: pad(name, array) for name, array in arrays.items()}


def single(array: np.ndarray) -> np.ndarray:
    """A copy that torch may own, with floats in single precision."""
    return np.array(array, np.float32 if array.dtype.kind == "f" else None, order="C")


def _scaled(instance: Instance, prices: Prices) -> tuple[Floats, Floats]:
    """The prices of energy and of reserve, scenarios by periods, in price scales."""
    each, scale = for_each_scenario(instance, prices), features.price_scale(instance)
    return np.atleast_2d(each.energy) / scale, np.atleast_2d(each.reserve) / scale


def _scenario_features(instance: Instance, prices: Prices) -> Floats:
    capacity = max(instance.fleet.capacity, _TINY)
    need = np.array([x.min_thermal + x.reserve for x in instance.scenarios]) / capacity
    renewables = np.array([x.renewable_max for x in instance.scenarios]) / capacity
    paid = [x.clip(-_MOST_PRICE, _MOST_PRICE) for x in _scaled(instance, prices)]
    return np.stack([need, need - instance.weights @ need, renewables, *paid], axis=-1)


def _mean_bus(instance: Instance, grid: Grid) -> float:
    """The unit of power on a grid, which keeps features alike between small and large grids."""
    return max(instance.fleet.capacity, _TINY) / grid.n_buses


def _bus_features(instance: Instance, grid: Grid, prices: Prices) -> Floats:
    flexible, stores = grid.flexible, instance.stores
    renewables, capacity, discharge = np.zeros((3, *grid.load.shape))
    np.add.at(renewables, flexible.bus[flexible.declared], flexible.high[flexible.declared])
    np.add.at(capacity, grid.unit_bus, instance.fleet.p_max[:, None])
    np.add.at(discharge, stores.bus, stores.max_discharge)
    power = np.stack([grid.load, renewables, capacity, discharge]) / _mean_bus(instance, grid)
    paid = bus_prices(instance, prices) / features.price_scale(instance)
    return np.stack([*power, paid.clip(-_MOST_PRICE, _MOST_PRICE)], axis=-1)


def _edge_features(grid: Grid, unit: float) -> Floats:
    """Each line from its source to its target, and then each line backwards."""
    size = np.abs(grid.susceptance)
    limits = [1 - unit / (unit + x.min(axis=1)) for x in (grid.normal_limit, grid.emergency_limit)]
    may_fail = np.isin(np.arange(grid.n_lines), grid.outages)
    lines = np.column_stack([np.log(size / np.median(size)), *limits, may_fail])
    return np.column_stack([np.repeat([1.0, -1.0], grid.n_lines), np.vstack([lines, lines])])
