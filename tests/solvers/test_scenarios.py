"""Pricing and column generation with scenarios, stores and fixed statuses."""

import json
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import ucbench
from tests.problem.small import small
from tests.solvers import oracle
from tests.solvers.oracle import close_to
from tests.varied_strategies import varied_cases, varied_instances, varied_prices
from ucbench.cli.app import app
from ucbench.errors import InfeasibleError, InputError
from ucbench.problem import Fleet, Instance, Prices, Store, Unit
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.envelope import envelope
from ucbench.solvers.master.newton import Newton, WithoutLevels
from ucbench.solvers.milp.lp_relaxation import relaxation_prices
from ucbench.solvers.milp.pyomo_model import pyomo_model
from ucbench.solvers.pricing.price import price

COAL = Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)])


def least_reduced_cost(instance, g, prices):
    """The best that unit `g` can do alone in the Pyomo model, with one commitment for all."""
    alone = [oracle.alone(instance, g)] * instance.n_scenarios
    model, name = (
        pyomo_model(Instance.from_scenarios(alone, instance.weights)),
        alone[0].fleet[0].name,
    )
    for s, (block, _) in enumerate(oracle.by_block(model, instance.weights)):
        paid = prices.scenario(s)
        for t, energy, reserve in zip(model.periods, paid.energy, paid.reserve, strict=True):
            earned = energy * block.power[name, t] + reserve * block.reserve[name, t]
            model.cost.expr -= instance.weights[s] * earned
    return oracle.solve(model, presolve="off")


@given(data=st.data())
def test_pricing_equals_each_units_milp(data):
    sizes = {"max_units": 2, "min_periods": 3, "max_periods": 14, "max_cells": 28}
    instance = data.draw(varied_instances(networks=["none"], stores=[0], **sizes))
    prices = data.draw(varied_prices(instance))
    least = [least_reduced_cost(instance, g, prices) for g in range(instance.n_units)]
    if math.inf in least:
        with pytest.raises(InfeasibleError):
            price(instance, prices)
    else:
        assert price(instance, prices).reduced_cost == close_to(least)


def test_a_store_is_priced_exactly():
    # It buys 10 MW at 10, and sells the 8 that arrive at 15, less 1 for each. Coal stays off.
    rates = {"max_charge": 10, "max_discharge": 10}
    store = Store("battery", max_level=50, charge_efficiency=0.8, discharge_cost=1, **rates)
    instance = Instance(Fleet([COAL]), [100, 100], stores=[store])
    assert price(instance, Prices([10, 15])).lower_bound == close_to(2500 - (8 * 14 - 100))


def test_a_converged_bound_has_reached_the_relaxation_and_the_pool_mixes_to_its_commitment():
    endings = Counter()

    @settings(max_examples=20)
    @given(varied_instances(scenarios=[2, 3]))
    def compare(instance):
        try:
            _, relaxed = relaxation_prices(instance, solver="simplex")
        except InfeasibleError:
            return
        try:
            solver = ColumnGeneration(instance)
            solver.finish()
        except InfeasibleError:
            assert oracle.optimum(instance) == math.inf
            return
        endings[solver.converged] += solver._master._lp.is_exact
        assert price(instance, solver.best.prices).lower_bound == close_to(solver.lower_bound)
        if solver.converged:
            assert solver.lower_bound >= relaxed - 3e-5 * abs(relaxed) - 1e-3
        pool, master = solver.pool, solver.master()
        mix = np.eye(instance.n_units)[pool.unit].T * master.weights
        assert mix.sum(axis=1) == pytest.approx(1)
        assert mix @ pool.commitment == pytest.approx(master.commitment)
        assert (envelope(instance, pool.commitment, pool.unit).commitment == pool.commitment).all()

    compare()
    assert endings[True] > 4 * endings[False]


def test_the_bound_by_hand():
    # Coal must run for the cold day, so it costs its least on the mild one, which needs nothing.
    mild, cold = (Instance(Fleet([COAL]), [demand]) for demand in (0, 200))
    found = ucbench.bound(Instance.from_scenarios([mild, cold], [3, 1]))
    assert found.converged
    assert found.lower_bound == pytest.approx(0.75 * 1400 + 0.25 * 4400, rel=1e-5)
    assert found.prices.energy.shape == (2, 1)


def test_a_scenario_that_cannot_be_served_is_found():
    slow = Fleet([replace(COAL, ramp_up=10, must_run=True)])
    calm, steep = (
        Instance(slow, [60, 60], balance="exact"),
        Instance(slow, [60, 150], balance="exact"),
    )
    with pytest.raises(InfeasibleError, match="infeasible"):
        ucbench.bound(Instance.from_scenarios([calm, steep]))


def test_prices_for_other_scenarios_are_refused():
    instance = Instance.from_scenarios([Instance(Fleet([COAL]), [100, 100])] * 2)
    with pytest.raises(InputError, match="cover 3 scenarios, but instance has 2"):
        price(instance, Prices(np.ones((3, 2))))
    with pytest.raises(InputError, match="-1 in period 1 of scenario 2"):
        price(instance, Prices([[1, 1], [-1, 1]]))


def test_a_bound_that_the_time_limit_ends_is_not_converged():
    arguments = ["bound", "synth-wind/validation/0", "--time-limit", "0.001"]
    found = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert (found["iterations"], found["converged"], found["stalled"]) == (1, False, False)
    with pytest.raises(InputError, match="time limit must be a positive"):
        ucbench.bound("synth-wind/validation/0", time_limit=math.nan)


@given(varied_cases(networks=["none"], scenarios=[1], stores=[0], max_units=1, max_periods=4))
def test_an_envelope_keeps_fixed_statuses_wherever_a_schedule_can(case):
    instance, commitment = case
    statuses = [None] * (instance.n_periods - 1) + [not commitment[0, -1]]
    unit = replace(instance.fleet[0], fixed=statuses, must_run=False)
    alone = Instance(Fleet([unit]), np.zeros(instance.n_periods), ramping=instance.ramping)
    found = envelope(alone, commitment).commitment
    assert oracle.optimum(alone, found) < math.inf or oracle.optimum(alone) == math.inf


def test_eliminating_the_levels_solves_the_same_newton_system():
    rates = {"max_charge": 40, "max_discharge": 30, "charge_efficiency": 0.9, "loss": 0.01}
    stores = [Store(f"s{k}", max_level=100 * k, **rates) for k in (0, 1, 3)]
    solver = ColumnGeneration(replace(ucbench.load_instance("synth20/validation/0"), stores=stores))
    for _ in range(3):
        solver.iterate()
    bundle, rng = solver._master.bundle, np.random.default_rng(0)
    scale, (diagonal, right) = (
        rng.lognormal(0, 2, len(bundle.cost)),
        rng.random((2, len(bundle.need))),
    )
    whole = Newton(bundle.supply, bundle.first)
    reduced = WithoutLevels(bundle.supply, bundle.first, bundle.coupling.level.ravel())
    assert whole.factorise(scale, diagonal) and reduced.factorise(scale, diagonal)
    assert reduced.solve(right) == pytest.approx(whole.solve(right), rel=1e-6, abs=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("reserve", [1e3, 1e9, 1e12])
def test_prices_that_run_away_prove_infeasibility_without_a_warning(reserve):
    with pytest.raises(InfeasibleError):
        ucbench.bound(small().variant(reserve=[[reserve, 0, 0, 0], [0] * 4]))
