"""Hypothesis strategies for small grids, under the units of `tests.strategies`."""

import numpy as np
from hypothesis import strategies as st

from tests import strategies
from ucbench.problem import FlowPrices, Grid, Injection, Instance, Line, Prices

seeds = st.integers(0, 2**32)


def _lines(rng, buses, n_periods, size):
    """A tree and a few more lines, some parallel. Limits may be missing, or in either order."""
    ends = [(buses[rng.integers(b)], buses[b]) for b in range(1, len(buses))]
    if len(buses) > 1:
        ends += [rng.choice(buses, 2, replace=False).tolist() for _ in range(rng.integers(5))]

    def limit():
        return [np.inf, rng.uniform(0, size), rng.uniform(0, size, n_periods)][rng.integers(3)]

    return [
        Line(
            f"l{k}",
            *pair,
            susceptance=rng.uniform(1, 20),
            normal_limit=limit(),
            emergency_limit=limit(),
            overflow_penalty=rng.choice([0, 5, 60, 500], n_periods),
        )
        for k, pair in enumerate(ends)
    ]


@st.composite
def grid_cases(draw, **sizes):
    """An instance with a congested grid, and the schedule that its load was built around."""
    plain, schedule = draw(strategies.cases(**sizes))
    rng, (n_units, n_periods) = np.random.default_rng(draw(seeds)), plain.shape
    buses = [f"b{b}" for b in range(rng.choice([1, 2, 3, 4, 4, 5, 6]))]
    output = schedule.power.sum(axis=0)
    shares = rng.dirichlet(np.ones(len(buses)))
    shift = rng.uniform(-4, 4, (len(buses), n_periods)) * rng.integers(2)  # some loads are negative
    load = (
        np.outer(shares, output + rng.choice([1e-12, 1e-12, 6], n_periods))
        + shift
        - shift.mean(axis=0)
    )
    injections = [
        Injection("wind", str(rng.choice(buses)), high=rng.uniform(0, 20, n_periods)),
        Injection("smelter", str(rng.choice(buses)), low=-15, price=rng.uniform(0, 40)),
        Injection("river", str(rng.choice(buses)), low=1, high=rng.choice([1, 5]), price=3),
    ]
    parts = {
        "load": dict(zip(buses, load, strict=True)),
        "unit_bus": rng.choice(buses, n_units).tolist(),
        "lines": _lines(rng, buses, n_periods, 0.4 * output.max() + 3),
        "injections": injections[: rng.integers(4)],
        "shed_penalty": rng.choice([15, 100, 1000], n_periods),
        "reserve_penalty": rng.choice([np.inf, np.inf, 0, 8, 200]),
        "holds_reserve": rng.random(n_units) < 0.8,
        "isf_cutoff": rng.choice([0, 0.13]),
        "lodf_cutoff": rng.choice([0, 0.23]),
    }
    every = Grid(**parts, outages="all")
    outages = [every.line_names[line] for line in every.outages if rng.random() < 0.8]
    grid = Grid(**parts, outages=outages)
    return Instance(plain.fleet, reserve=plain.reserve, ramping=plain.ramping, grid=grid), schedule


def grid_instances(**sizes):
    return grid_cases(**sizes).map(lambda case: case[0])


@st.composite
def flow_prices(draw, instance):
    """Valid prices on some of the grid's rows, about half of them tightened on some unit."""
    rng, grid = np.random.default_rng(draw(seeds)), instance.grid
    rows = [
        (line, outage, t, direction)
        for line in range(grid.n_lines)
        for outage in [-1, *grid.outages[grid.outages != line]]
        for t in range(instance.n_periods)
        for direction in (1, -1)
        if np.isfinite((grid.normal_limit if outage < 0 else grid.emergency_limit)[line, t])
    ]
    if not rows:
        return FlowPrices()
    line, outage, period, direction = np.array(rows)[rng.integers(len(rows), size=8)].T
    sharing = ((line == line[:, None]) & (period == period[:, None])).sum(axis=1)
    price = grid.overflow_penalty[line, period] * rng.choice([0, 0.02, 0.3, 1], 8) / sharing
    unit = np.where(rng.random(8) < 0.5, -1, rng.integers(instance.n_units, size=8))
    full = (unit >= 0) * rng.integers(instance.n_units + len(grid.flexible) + 1, size=8)
    return FlowPrices(line, outage, period, direction, price, unit, full=full)


@st.composite
def grid_prices(draw, instance):
    prices = draw(strategies.prices(instance))
    reserve = np.minimum(prices.reserve, instance.grid.reserve_penalty)
    return Prices(prices.energy, reserve, draw(flow_prices(instance)))
