"""Hypothesis strategies for small instances with scenarios, stores and fixed statuses.

They vary the instances of `tests.strategies` and `tests.grid_strategies`.
"""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from tests import strategies
from tests.grid_strategies import flow_prices, grid_cases, seeds
from ucbench.problem import Fleet, FlowPrices, Instance, Prices, Store
from ucbench.problem.grid import grid_arrays, grid_from_arrays

NETWORKS = ("none", "penalties", "grid")


def _store(rng, name, bus, n_periods, hours, rules):
    """Its limits lie around a walk that keeps its rules. Most often that walk is to stand idle."""

    def figure(*choices):
        return rng.choice(choices, n_periods) if rng.random() < 0.3 else rng.choice(choices)

    parts = {
        "max_charge": figure(4, 10, 10, 25, 0),
        "max_discharge": figure(4, 10, 10, 25, 0),
        "charge_efficiency": figure(1, 0.9, 0.5),
        "discharge_efficiency": figure(1, 0.8, 0.5),
        "loss": figure(0, 0, 0.1, 0.5),
        "charge_cost": figure(0, 0, 2, -3),
        "discharge_cost": figure(0, 2, 15),
    }
    if rules:
        parts["simultaneous"] = figure(False, False, True)
        parts["min_charge"] = parts["max_charge"] * rng.choice([0, 0.5, 1])
        parts["min_discharge"] = parts["max_discharge"] * rng.choice([0, 0.5, 1])
    charged = (rng.random(n_periods) < 0.1) * parts["max_charge"] * parts["charge_efficiency"]
    walk = [rng.choice([0, 5, 20])]
    for gain, loss in np.broadcast(hours * charged, parts["loss"]):
        walk.append((1 - loss) * walk[-1] + gain)
    return Store(
        name,
        bus,
        initial_level=float(walk[0]),
        min_level=min(walk) * rng.choice([0, 0, 0.5]),
        max_level=max(walk) + figure(0, 6, 30, 30),
        last_min_level=[None, walk[-1]][rng.integers(2)],
        last_max_level=[None, None, walk[-1] + 1][rng.integers(3)],
        **parts,
    )


def _with_fixed_statuses(rng, fleet, commitment):
    """Some cells are fixed as in `commitment`, and others, now and then, against it."""
    units = []
    for unit, row in zip(fleet, commitment == 1, strict=True):
        wanted = (row ^ (rng.random(len(row)) < 0.05)) | unit.must_run
        units.append(replace(unit, fixed=[bool(x) if rng.random() < 0.3 else None for x in wanted]))
    return Fleet(units)


def _future(rng, base, change):
    """The arguments of an instance like `base`. A `change` of zero leaves them as they are."""

    def scaled(values, spread):
        return values * (1 + change * rng.uniform(-spread, spread, np.shape(values)))

    parts = {"reserve": scaled(base.reserve, 0.5), "ramping": base.ramping}
    if base.grid is not None:
        grid = grid_arrays(base.grid)
        grid |= {"load": scaled(grid["load"], 0.3), "price": scaled(grid["price"], 1)}
        grid["load"] = np.where(grid["load"].sum(axis=0) < 0, base.grid.load, grid["load"])
        grid["high"] = grid["low"] + scaled(grid["high"] - grid["low"], 1)
        grid["shed_penalty"] = scaled(grid["shed_penalty"], 0.5)
        return parts | {"grid": grid_from_arrays(grid)}
    more = change * rng.choice([0, 2, 8], base.n_periods)
    high = base.renewable_max + more
    demand = base.demand + more * rng.choice([0, 1, 1, 1.5], base.n_periods)
    return parts | {
        "demand": np.minimum(demand, base.fleet.capacity + high),
        "renewable_min": base.renewable_min,
        "renewable_max": high,
        "balance": base.balance,
    }


@st.composite
def varied_cases(
    draw, networks=NETWORKS, scenarios=(2, 3, 1), stores=(1, 0, 2), rules=(False, True), **sizes
):
    """An instance, and a commitment for it. Most instances are feasible, and most commitments.

    Each argument lists what may be drawn. `networks` are plain instances, one bus with penalties,
    and grids with lines. `scenarios` and `stores` are counts. `rules` says whether stores may need
    binaries. Some instances have short periods, fixed statuses or a surplus. See
    `tests.strategies.cases` for the sizes.
    """
    network, n_scenarios, n_stores, ruled = (
        draw(st.sampled_from(choices)) for choices in (networks, scenarios, stores, rules)
    )
    base, schedule = draw((grid_cases if network == "grid" else strategies.cases)(**sizes))
    rng, n_periods = np.random.default_rng(draw(seeds)), base.n_periods
    fleet, hours = base.fleet, float(rng.choice([1, 1, 0.5, 0.25]))
    if rng.random() < 0.3:
        fleet = _with_fixed_statuses(rng, fleet, schedule.commitment)

    penalties, surplus = {}, rng.choice([np.inf, 0, 20, 500])
    if network == "penalties":
        penalties = {"shed_penalty": rng.choice([15, 100, 1000], n_periods)}
        penalties |= {"surplus_penalty": surplus, "reserve_penalty": rng.choice([np.inf, 8, 200])}
    elif network == "grid":
        parts = grid_arrays(base.grid) | {"surplus_penalty": np.full(n_periods, surplus)}
        base = replace(base, grid=grid_from_arrays(parts))
    buses = [str(rng.choice(base.grid.buses)) if base.grid else None for _ in range(n_stores)]

    def some_stores():
        return [_store(rng, f"s{k}", bus, n_periods, hours, ruled) for k, bus in enumerate(buses)]

    common, differ = some_stores(), rng.random() < 0.3
    futures = [
        Instance(
            fleet,
            stores=some_stores() if differ else common,
            period_hours=hours,
            **_future(rng, base, change=min(s, 1)),
            **penalties,
        )
        for s in range(n_scenarios)
    ]
    weights = rng.choice([1, 1, 2, 7], n_scenarios)
    return Instance.from_scenarios(futures, weights), schedule.commitment


def varied_instances(**choices):
    return varied_cases(**choices).map(lambda case: case[0])


@st.composite
def varied_prices(draw, instance):
    """Valid prices, of its own for each scenario."""
    energy, reserve, flows = [], [], []
    for s, scenario in enumerate(instance.scenarios):
        prices, grid = draw(strategies.prices(scenario)), scenario.grid
        rows = FlowPrices() if grid is None else draw(flow_prices(scenario))
        energy.append(prices.energy)
        reserve.append(np.minimum(prices.reserve, np.inf if grid is None else grid.reserve_penalty))
        flows.append(vars(rows) | {"scenario": np.full(len(rows), s)})
    joined = {field: np.concatenate([each[field] for each in flows]) for field in flows[0]}
    return Prices(energy, reserve, FlowPrices(**joined))
