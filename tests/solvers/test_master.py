"""The two master problems, over the pools that column generation builds."""

import math
from collections import Counter
from itertools import islice

import numpy as np
import piqp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from tests import brute_force
from tests.solvers.test_column_generation import WIDER, iterations
from tests.strategies import instances, prices
from ucbench.solvers.master import newton
from ucbench.solvers.master.proximal import solve_proximal
from ucbench.solvers.master.unsplicing import column_weights


def feasible_master(instance):
    return brute_force.dantzig_wolfe_bound(instance) < np.inf


@st.composite
def solvers(draw, splice=None):
    """Column generation, stopped after a few iterations or at convergence."""
    instance = draw(instances(**WIDER).filter(feasible_master))
    steps = iterations(instance, splice=draw(st.booleans()) if splice is None else splice)
    *_, solver = islice(steps, draw(st.sampled_from([4, 1, 2, 8, 500])))
    return solver


def system_rows(instance):
    """``S, need`` with ``S @ supply >= need``: demand, reserve, and the top of an exact balance."""
    n = instance.n_periods
    signs, need = np.eye(2 * n), [instance.demand - instance.renewable_max, instance.reserve]
    if instance.balance == "exact":
        signs = np.vstack([signs, -signs[:n]])
        need.append(instance.renewable_min - instance.demand)
    return signs, np.concatenate(need)


def pool_lp(instance, pool):
    signs, need = system_rows(instance)
    owners = np.eye(instance.n_units)[pool.unit].T
    result = linprog(pool.cost, -signs @ pool.supply.T, -need, owners, np.ones(instance.n_units))
    assert result.status in (0, 2), result.message
    return result.fun if result.status == 0 else math.inf


def pool_bound(instance, pool, paid):
    """The Lagrangian bound, if units could choose only among the pool's columns."""
    reduced = pool.cost - pool.supply @ np.concatenate([paid.energy, paid.reserve])
    renewable = np.where(paid.energy < 0, instance.renewable_min, instance.renewable_max)
    bill = paid.energy @ (instance.demand - renewable) + paid.reserve @ instance.reserve
    return bill + sum(reduced[pool.unit == g].min() for g in range(instance.n_units))


def proximal_qp(instance, pool, centre, weight):
    """The optimum and its prices, by PIQP. The variables: each row's price, each unit's value."""
    signs, need = system_rows(instance)
    n_rows, n_units = len(need), instance.n_units
    hessian = np.zeros((n_rows + n_units,) * 2)
    hessian[:n_rows, :n_rows] = weight * signs @ signs.T
    gain = np.concatenate([need + weight * signs @ centre, np.ones(n_units)])
    cuts = np.hstack([pool.supply @ signs.T, np.eye(n_units)[pool.unit]])
    lowest = np.concatenate([np.zeros(n_rows), np.full(n_units, -np.inf)])
    solver = piqp.DenseSolver()
    solver.setup(
        np.asfortranarray(hessian),
        -gain,
        G=np.asfortranarray(cuts),
        h_u=pool.cost.copy(),
        x_l=lowest,
    )
    assert solver.solve() == piqp.PIQP_SOLVED
    x = solver.result.x
    return gain @ x - x @ hessian @ x / 2 - weight * centre @ centre / 2, signs.T @ x[:n_rows]


def test_the_master_equals_the_lp_over_the_pool():
    feasible = Counter()

    @given(solvers())
    def compare(solver):
        instance, pool, master = solver.instance, solver.pool, solver.master()
        value = pool_lp(instance, pool)
        feasible[master.feasible] += 1
        mix = np.eye(instance.n_units)[pool.unit].T * master.weights
        assert master.weights.min() >= 0
        assert mix.sum(axis=1) == pytest.approx(1)
        assert master.commitment == pytest.approx(mix @ pool.commitment, abs=1e-8)
        assert master.power == pytest.approx(mix @ pool.power)
        assert ((mix > 0).sum(axis=1) > 1).sum() <= 2 * instance.n_periods
        assert master.feasible == (value < math.inf)
        if master.feasible:
            signs, need = system_rows(instance)
            assert (signs @ (master.weights @ pool.supply) >= need - 1e-5).all()
            dual = pool_bound(instance, pool, master.prices)
            values = [master.value, master.weights @ pool.cost, dual]
            assert values == pytest.approx([value] * 3, rel=1e-6, abs=1e-4)

    compare()
    assert set(feasible) == {True, False}


@given(solvers(splice=False), st.sampled_from([1.0, 0.01, 100.0]), st.data())
def test_the_proximal_master_equals_piqp(solver, weight, data):
    instance, pool, bundle = solver.instance, solver.pool, solver._master.bundle
    centre = data.draw(st.one_of(st.just(solver.best.prices), prices(instance)))
    origin = np.concatenate([centre.energy, centre.reserve])
    optimum, best = proximal_qp(instance, pool, origin, weight)
    coupling = bundle.coupling
    weights = np.full(len(coupling), weight)
    result = solve_proximal(bundle, coupling.vector(centre), weights, 1e-7, 0.0)
    paid = coupling.prices(result.prices)
    found = np.concatenate([paid.energy, paid.reserve])
    assert result.value == pytest.approx(pool_bound(instance, pool, paid), abs=1e-6)
    objective = result.value - weight * ((found - origin) ** 2).sum() / 2
    assert objective == pytest.approx(optimum, rel=1e-6, abs=1e-3)
    assert found == pytest.approx(best, rel=1e-4, abs=0.05 / math.sqrt(weight))
    assert np.bincount(pool.unit, column_weights(bundle, result.weights)) == pytest.approx(1)


@pytest.mark.parametrize("band", [1, 3, 6, 11, 12])
@pytest.mark.parametrize("strength", [0.02, 1.0])  # at the first, most long terms are left out
def test_the_newton_system_is_solved_in_every_layout(band, strength, monkeypatch):
    rng, n, rows, first = np.random.default_rng(band), 12, [], [0]
    expected = np.diag(diagonal := rng.uniform(0.1, 1, n))
    scale = strength * rng.lognormal(0, 2, 100)
    for start, stop, size in [(0, 2, 3), (0, 2, 4), (1, 12, 3), (4, 9, 7), (11, 12, 2), (0, 12, 2)]:
        block = np.zeros((size, n))
        block[1:, start:stop] = rng.normal(size=(size - 1, stop - start))
        weights = scale[first[-1] : first[-1] + size]
        expected += weights.sum() * np.cov(block.T, aweights=weights, bias=True)
        rows.append(block)
        first.append(first[-1] + size)
    monkeypatch.setattr(newton, "_quickest_band", lambda *_: band)
    system = newton.Newton(sparse.csr_array(np.vstack(rows)), np.array(first))
    assert system.factorise(scale, diagonal)
    right = rng.normal(size=n)
    assert system.solve(right) == pytest.approx(np.linalg.solve(expected, right))
