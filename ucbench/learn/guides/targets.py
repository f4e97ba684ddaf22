"""What each kind of guide is given and should answer, as arrays of one sample a row."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from ucbench.formats.labels import Label
from ucbench.learn import features, outlook
from ucbench.learn.hedging import HEDGE_FEATURES, hedge_features
from ucbench.problem import FlowPrices, Grid, Instance, Prices
from ucbench.problem.arrays import Floats
from ucbench.solvers.coupling import unit_prices
from ucbench.solvers.flows.rows import line_limits, names_of
from ucbench.solvers.start import merit_order_prices
from ucbench.solvers.validity import for_each_scenario

Target = Literal["prices", "cells", "rows", "hedge", "outlook"]
SIZES: dict[str, tuple[int, int]] = {
    "prices": (len(features.PERIOD_FEATURES), 2),
    "cells": (len(features.CELL_FEATURES), 1),
    "rows": (len(features.ROW_FEATURES) + 1, 1),
    "hedge": (len(HEDGE_FEATURES), 1),
    "outlook": (len(outlook.OUTLOOK_FEATURES), outlook.N_OUTPUTS),
}
"""The numbers of inputs and outputs of each target's network."""

_CELLS_A_ROW, _HEDGES_A_ROW = 500, 2000  # drawn at random, as most cells of an instance are alike
_MOST_LIMITS = 64  # of a grid, that a guide chooses among
_MOST_PRICE = 5.0  # in price scales, so that a rare penalty does not rule the loss


class Samples(NamedTuple):
    """`inputs` is samples by features, and `outputs` is samples by answers."""

    inputs: np.ndarray
    outputs: np.ndarray


def price_samples(instance: Instance, label: Label) -> Samples:
    """A sample a period. Prices are means over the scenarios, and over the fleet's capacity."""
    weights = instance.fleet.p_max if instance.fleet.capacity else None
    energy = np.average(unit_prices(instance, label.prices).energy, axis=0, weights=weights)
    reserve = instance.weights @ np.atleast_2d(for_each_scenario(instance, label.prices).reserve)
    answers = np.stack([energy - merit_order_prices(instance).energy, reserve], axis=1)
    answers = (answers / features.price_scale(instance)).clip(-_MOST_PRICE, _MOST_PRICE)
    return Samples(features.period_features(instance), answers)


def prices_from(instance: Instance, outputs: np.ndarray) -> Prices:
    """The prices that a network's outputs stand for, within the limits at which they are valid."""
    change, reserve = outputs.T.astype(float) * features.price_scale(instance)
    energy = merit_order_prices(instance).energy + change
    if instance.balance != "exact":
        energy = energy.clip(min=0.0)
    return Prices(energy, reserve.clip(0.0, instance.reserve_penalty))


def cell_samples(instance: Instance, label: Label) -> Samples:
    """Some cells, at the row's prices."""
    return _drawn(features.cell_features(instance, label.prices), label, _CELLS_A_ROW)


def hedge_samples(instance: Instance, label: Label) -> Samples:
    """Some cells, with no prices. Such rows are dear to make, so each gives more."""
    return _drawn(hedge_features(instance), label, _HEDGES_A_ROW)


def _drawn(inputs: np.ndarray, label: Label, count: int) -> Samples:
    """A cell's answer is half the row's commitment, and half the master's."""
    answers, fractional = label.commitment.astype(float), label.fractional
    if fractional is not None:
        answers = (answers + fractional) / 2
    drawn = np.random.default_rng(label.index).permutation(answers.size)[:count]
    cells = np.unravel_index(drawn, answers.shape)
    return Samples(inputs[cells], answers[cells][:, None])


def grid_key(grid: Grid) -> str:
    """Identifies how a grid's lines are joined and which may fail, whatever its load."""
    parts = [np.asarray(x).tolist() for x in (grid.source, grid.target, grid.outages)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def usual_limits(labels: Iterable[Label]) -> Floats:
    """The limits that most often had a price: line, outage, direction, and share of periods."""
    counts: Counter[tuple[int, ...]] = Counter()
    n_periods = 0
    for label in labels:
        counts.update(row[:3] for row in sorted(_priced_rows(label)))
        n_periods += label.n_periods
    table = [(*limit, count / n_periods) for limit, count in counts.most_common(_MOST_LIMITS)]
    return np.array(table, float).reshape(-1, 4)


def candidate_rows(instance: Instance, limits: Floats) -> tuple[FlowPrices, Floats]:
    """Each of the `usual_limits` in each period, and the network's inputs for those rows."""
    assert instance.grid
    table = limits.repeat(instance.n_periods, axis=0)
    line, outage, direction = table[:, :3].T.astype(int)
    period = np.tile(np.arange(instance.n_periods), len(limits))
    rows = FlowPrices(line, outage, period, direction, np.zeros(len(table)))
    exists = np.isfinite(line_limits(instance.grid, names_of(rows)))
    rows = chosen_rows(rows, exists)
    inputs = np.column_stack([features.row_features(instance, rows), np.log(table[exists, 3])])
    return rows, inputs


def chosen_rows(rows: FlowPrices, chosen: np.ndarray) -> FlowPrices:
    """Those of `rows` that a mask picks."""
    parts = rows.line, rows.outage, rows.period, rows.direction, rows.price
    return FlowPrices(*(part[chosen] for part in parts))


def row_samples(instance: Instance, label: Label, limits: Floats) -> Samples:
    """A sample for each candidate row. The answer is whether it has a price in any scenario."""
    rows, inputs = candidate_rows(instance, limits)
    priced = _priced_rows(label)
    return Samples(inputs, np.array([x in priced for x in _names(rows)], float)[:, None])


def _names(rows: FlowPrices) -> list[tuple[int, ...]]:
    table = np.column_stack([rows.line, rows.outage, rows.direction, rows.period])
    return [tuple(row) for row in table.tolist()]


def _priced_rows(label: Label) -> set[tuple[int, ...]]:
    flows = label.prices.flows
    return set(_names(chosen_rows(flows, flows.price > 0)))
