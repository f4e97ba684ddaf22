"""Any combination of a unit's pieces is a schedule of that unit, at the sum of their costs."""

from collections import Counter
from itertools import islice, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.solvers import oracle
from tests.solvers.oracle import checked_cost, close_to
from tests.strategies import instances
from ucbench import InfeasibleError, Prices, Schedule, load_instance, price
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.master.columns import Columns
from ucbench.solvers.master.splicing import split


def priced_columns(instance, rng, n_columns):
    """Columns at prices that stay alike for some periods, so that they often agree."""
    n, usual = instance.n_periods, instance.fleet.full_load_cost.clip(1, 100).mean()
    base, parts = rng.uniform(0, 3 * usual, n // 3 + 1).repeat(3)[:n], []
    for _ in range(n_columns):
        energy = np.where(rng.random(n) < 0.25, rng.uniform(0, 4 * usual, n), base)
        prices = Prices(energy, rng.choice([0, 0, 0.3 * usual], n))
        parts.append(Columns.of(instance, price(instance, prices), 0))
    return Columns.merged(parts)[0]


def combinations(columns, pieces, g):
    blocks = np.flatnonzero(pieces.unit == g)
    choices = [pieces.column[pieces.first[b] : pieces.first[b + 1]] for b in blocks]
    for chosen in islice(product(*choices), 0, 200, 3):
        cells = columns.cells[columns.first[g]].copy()
        for b, column in zip(blocks, chosen, strict=True):
            periods = slice(pieces.start[b], pieces.stop[b])
            cells[periods] = columns.cells[column, periods]
        yield cells


def test_pieces_join_into_feasible_schedules_at_their_true_cost():
    blocks = Counter()

    @given(instances(max_units=3, max_periods=20, max_cells=60), st.integers(0, 2**32))
    def check(instance, seed):
        try:
            columns = priced_columns(instance, np.random.default_rng(seed), 3)
        except InfeasibleError:
            return
        pieces = split(instance, columns, splice=True)
        for g in range(instance.n_units):
            blocks[min((pieces.unit == g).sum(), 2)] += 1
            for cells in combinations(columns, pieces, g):
                alone = oracle.alone(instance, g, cells["reserve"].clip(0))
                schedule = Schedule([cells["on"]], [cells["power"]])
                assert cells["cost"].sum() == close_to(checked_cost(alone, schedule))

    check()
    assert blocks[2] >= 10


@pytest.mark.parametrize("name", ["synth20/validation/0", "pglib-rts/test/3"])
def test_real_units_join_too_and_the_bound_is_the_same(name, shared):
    instance = load_instance(name)
    columns = priced_columns(instance, np.random.default_rng(0), 4)
    pieces = split(instance, columns, splice=True)
    assert len(pieces.unit) > instance.n_units
    for g in range(0, instance.n_units, 4):
        for cells in islice(combinations(columns, pieces, g), 0, None, 8):
            alone = oracle.alone(instance, g, cells["reserve"].clip(0))
            schedule = Schedule([cells["on"]], [cells["power"]])
            assert cells["cost"].sum() == close_to(checked_cost(alone, schedule))
    solvers = [ColumnGeneration(instance, splice=splice) for splice in (True, False)]
    for solver in solvers:
        solver.finish()
    assert solvers[0].lower_bound == pytest.approx(solvers[1].lower_bound, rel=1e-5)


def test_the_pool_holds_the_mixes_of_both_masters():
    instance = load_instance("synth20/validation/1")
    solver = ColumnGeneration(instance)
    for _ in range(8):
        solver.iterate()
    pool, mix = solver.pool, solver._master.bundle.mix(solver._master._trial.weights)
    owners = np.eye(instance.n_units)[pool.unit].T
    assert (owners * solver.proximal.weights) @ pool.commitment == pytest.approx(mix.on, abs=0.01)
    solver.finish()
    pool, master = solver.pool, solver.master()
    assert master.weights @ pool.cost == pytest.approx(solver.lower_bound, rel=1e-5)
    assert (master.weights @ pool.power >= instance.demand - 1e-5).all()
