"""Bounds that are proven case by case."""

import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import ucbench
from tests import brute_force, strategies
from tests.search.support import converged, feasible
from tests.solvers import oracle
from tests.varied_strategies import varied_instances
from ucbench import FREE, Branch, Fleet, Grid, InputError, Instance, Line, Prices, Unit, search
from ucbench.baselines import core_fixing
from ucbench.solvers.pricing.price import bound_within

UNITS = [
    Unit("large", 60, 100, cost_curve=[(60, 900), (100, 1000)]),
    Unit("small", 0, 100, cost_curve=[(0, 0), (100, 3000)]),
]
HALF_A_UNIT = Instance(Fleet(UNITS), [50])  # half of the large one costs 500, and all of it 900
CASES = [Branch([(0, 0, 0)], Prices([30])), Branch([(0, 0, 1)], Prices([0]))]
PROOF = Prices([10], branches=CASES)


def grown(obs, n_splits=math.inf):
    tree = search.Tree(obs)
    while len(tree) <= n_splits and tree.split():
        pass
    return tree


def test_the_lowest_branch_is_the_bound():
    assert ucbench.bound(HALF_A_UNIT).lower_bound == pytest.approx(500, rel=1e-4)
    assert ucbench.price(HALF_A_UNIT, PROOF).lower_bound == 900
    assert ucbench.bound(HALF_A_UNIT, PROOF).lower_bound == 900
    poor = Prices([10], branches=[Branch([(0, 0, 0)], Prices([1])), CASES[1]])
    assert ucbench.price(HALF_A_UNIT, poor).lower_bound == 500


@given(st.data())
def test_any_prices_bound_their_branch(data):
    instance = data.draw(feasible())
    cell = [data.draw(st.integers(0, n - 1)) for n in instance.shape] + [
        data.draw(st.integers(0, 1))
    ]
    prices, fixing = data.draw(strategies.prices(instance)), np.full(instance.shape, FREE)
    fixing[cell[0], cell[1]] = cell[2]
    bound = bound_within(instance, np.array([cell]), prices)
    assert ucbench.price(instance, prices).lower_bound - 1e-6 <= bound
    assert bound <= brute_force.optimum(instance, fixing) * (1 + 1e-9) + 1e-4


@settings(max_examples=25)
@given(feasible(min_units=2))
@example(HALF_A_UNIT)
def test_a_tree_ends_at_the_optimum_of_a_tiny_instance(instance):
    obs, optimum = converged(instance), brute_force.optimum(instance)
    obs.submit(ucbench.complete(instance, np.full(instance.shape, FREE)).schedule)
    tree = grown(obs)
    obs.submit(tree.prices)
    assert obs.lower_bound == pytest.approx(tree.lower_bound, rel=1e-9, abs=1e-6)
    assert obs.lower_bound <= optimum + 1e-6 * (1 + abs(optimum))
    assert obs.lower_bound >= optimum - 0.01 * (1 + abs(optimum))


@settings(max_examples=20)
@given(varied_instances(scenarios=(1, 1, 2), min_units=2))
def test_a_tree_never_passes_the_optimum_with_lines_stores_or_fixed_statuses(instance):
    if (optimum := oracle.optimum(instance)) == math.inf:
        return
    tree = grown(converged(instance), 4)
    proven = ucbench.price(instance, tree.prices).lower_bound
    assert proven == pytest.approx(tree.lower_bound, rel=1e-9, abs=1e-6)
    assert proven <= optimum + 1e-4 + 1e-6 * abs(optimum)


def test_a_tree_stops_at_its_goal():
    tree = search.Tree(converged(HALF_A_UNIT))
    assert not tree.split(400) and not tree.prices.branches
    assert tree.split(800) and len(tree) == 2 and 800 <= tree.lower_bound <= 900
    assert not tree.split(800)


def test_a_trial_finds_the_cell_that_matters_behind_a_higher_stake():
    """Each period has its own units. A smaller one stands in for the giant, at next to no loss."""

    def unit(name, p_min, p_max, costs, period):
        fixed = [None if t == period else False for t in (0, 1)]
        curve = list(zip((p_min, p_max), costs, strict=True))
        return Unit(name, p_min, p_max, cost_curve=curve, fixed=fixed)

    units = [
        unit("giant", 150, 200, (1500, 2000), 0),
        unit("stand-in", 0, 200, (0, 2002), 0),
        unit("large", 60, 100, (900, 1000), 1),
        unit("small", 0, 100, (0, 3000), 1),
    ]
    obs = converged(Instance(Fleet(units), [100, 50]))
    near, far = search.Tree(obs), search.Tree(obs)
    assert near.split(1500.5) and far.split(1900)
    assert [x.prices.branches[0].cells[0, 0] for x in (near, far)] == [0, 2]
    assert far.lower_bound == pytest.approx(1000 + 900, rel=1e-4)


def test_a_branch_that_a_unit_cannot_keep_is_empty():
    forced = Unit("large", 60, 100, cost_curve=[(60, 900), (100, 1000)], must_run=True)
    instance = Instance(Fleet([forced, UNITS[1]]), [50])
    proof = Prices([10], branches=[Branch([(0, 0, 0)], Prices([0])), CASES[1]])
    assert ucbench.price(instance, proof).lower_bound == 900


@pytest.mark.parametrize(
    "paths",
    [
        [[(0, 0, 0)]],
        [[(0, 0, 0)], [(0, 0, 0)]],
        [[(0, 0, 0)], [(1, 0, 1)]],
        [[(0, 0, 0)], [(0, 0, 1), (1, 0, 1)]],
        [[(0, 0, 0)], [(0, 0, 1)], [(0, 0, 1)]],
        [[(0, 0, 0)], [(0, 0, 1)], [(0, 0, 1), (1, 0, 1)]],
    ],
)
def test_branches_that_are_no_tree_prove_nothing(paths):
    prices = Prices([10], branches=[Branch(cells, Prices([30])) for cells in paths])
    with pytest.raises(InputError, match="the branches are no tree"):
        ucbench.price(HALF_A_UNIT, prices)
    assert converged(HALF_A_UNIT).submit(prices).status == "invalid"


@pytest.mark.parametrize(
    ("cells", "prices", "words"),
    [
        ([], Prices([0]), "list of .unit, period, status"),
        ([(0, 0)], Prices([0]), "list of .unit, period, status"),
        ([(-1, 0, 1)], Prices([0]), "none of them negative"),
        ([(0, 0.5, 1)], Prices([0]), "whole numbers"),
        ([(0, 0, 2)], Prices([0]), "0 or 1"),
        ([(0, 1, 1)], Prices([0]), "in branch 1, a cell lies outside"),
        ([(0, 0, 1)], Prices([-1]), "in branch 1, the energy price is -1"),
        ([(0, 0, 1)], PROOF, "without branches"),
    ],
)
def test_a_bad_branch_is_refused(cells, prices, words):
    with pytest.raises(InputError, match=words):
        ucbench.price(HALF_A_UNIT, Prices([10], branches=[CASES[0], Branch(cells, prices)]))


def test_a_file_keeps_the_branches_and_says_so_by_its_version(tmp_path):
    ucbench.write_prices(path := tmp_path / "prices.json", PROOF)
    assert json.loads(path.read_text())["version"] == 3
    assert ucbench.price(HALF_A_UNIT, ucbench.read_prices(path)).lower_bound == 900


def test_the_referee_proves_a_tolerance_that_only_branches_can(tmp_path):
    grid = Grid(load={"a": [0], "b": [70]}, unit_bus=["a", "b"], lines=[Line("ab", "a", "b")])
    instance = Instance(Fleet(UNITS), grid=grid)
    assert ucbench.bound(instance).lower_bound == pytest.approx(700, rel=1e-4)
    (path := tmp_path / "mine.py").write_text(
        "from ucbench.search import Tree\n\n"
        "def heuristic(obs):\n"
        "    if obs.converged:\n"
        "        yield [[1], [1]]\n"
        "        (tree := Tree(obs)).split()\n"
        "        yield tree.prices\n"
    )
    found = ucbench.solve(instance, path)
    assert (found.status, found.cost, found.certified) == ("solved", pytest.approx(925), True)
    assert ucbench.price(instance, found.prices).lower_bound == found.lower_bound > 924


def test_core_fixing_branches_on_a_grid(monkeypatch):
    monkeypatch.setattr(core_fixing, "LARGE_FLEET", 1)  # where the tree has the first turn
    lines = [Line("ab", "a", "b", normal_limit=90)]
    grid = Grid(load={"a": [0], "b": [70]}, unit_bus=["a", "b"], lines=lines)
    found = ucbench.solve(Instance(Fleet(UNITS), grid=grid), core_fixing.heuristic)
    assert found.status == "solved" and len(found.prices.branches) == 2


@pytest.mark.parametrize(
    ("bounds", "n_nodes", "last"),
    [
        ([600, 850, 900], None, 600),  # a quarter of the way
        ([750, 850, 890, 900], None, 900),
        ([750, 760, 900], None, 760),  # it has stalled
        ([750, 850, 890, 900], 2, 850),
    ],
)
def test_a_tree_that_is_nearly_done_goes_on_past_its_time(bounds, n_nodes, last):
    obs, to_come = converged(HALF_A_UNIT), iter(bounds)
    assert obs.submit([[1], [0]]).cost == 900

    def split(goal):
        tree.can_grow = tree.lower_bound < 900
        tree.lower_bound = next(to_come, 900)
        return tree.can_grow

    moves = search.Search(obs)
    moves.tree = tree = SimpleNamespace(lower_bound=500, can_grow=True, split=split, prices=None)
    moves.move("branch", n_nodes, time_limit=0)  # which is over after each split
    assert tree.lower_bound == last
