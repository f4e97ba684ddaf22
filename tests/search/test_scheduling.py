"""Which move has the next turn, and which estimate an instance gets."""

import math
from collections import Counter
from itertools import count

import numpy as np
import pytest

import ucbench
from tests.search.support import converged
from tests.search.test_branching import HALF_A_UNIT
from tests.search.test_ladder import PENALTIES, fleet, stored, windy
from tests.search.test_relieving import POCKET
from tests.solvers import oracle
from ucbench import Grid, Injection, Instance, search
from ucbench.baselines import core_fixing
from ucbench.search.annealing import ESTIMATES

DEMAND = [40, 90, 130, 160, 110, 60]


def one_bus(demand=DEMAND, reserve=8, **penalties):
    wind, rules = [30, 5, 0, 20, 50, 70], {"balance": "exact", **PENALTIES, **penalties}
    return Instance(fleet(), demand, np.full(6, reserve), renewable_max=wind, **rules)


def with_imports():
    imports = Injection("imports", "bus", high=40, price=25)
    grid = Grid(load={"bus": DEMAND}, unit_bus=["bus"] * 4, injections=[imports])
    return Instance(fleet(), grid=grid)


@pytest.mark.parametrize(
    ("instance", "model", "is_plain"),
    [
        (HALF_A_UNIT, "Quadratic", True),
        (one_bus(), "Quadratic", True),
        (one_bus(shed_penalty=30), "Grid", False),  # which is cheaper than some units
        (with_imports(), "Grid", False),
        (POCKET, "Grid", False),
        (windy(), "Ladder", True),
        (stored(), "Ladder", False),
        (Instance.from_scenarios([POCKET] * 2), "Ladder", False),
    ],
)
def test_one_estimate_supports_each_instance(instance, model, is_plain):
    assert [x.__name__ for x in ESTIMATES if x.supports(instance)] == [f"{model}Estimate"]
    moves = search.Search(converged(instance))
    assert moves.estimate.is_close == search.is_plain(instance) == is_plain
    assert moves.supports("temper") == (model == "Grid") and moves.supports("anneal")


@pytest.mark.parametrize(
    "instance",
    [one_bus(), one_bus([40, 90, 130, 400, 110, 60]), one_bus(reserve=60)],
    ids=["no penalty", "must shed", "lacks reserve"],
)
def test_one_bus_with_penalties_is_annealed_and_dispatched(instance):
    obs, optimum = converged(instance), oracle.optimum(instance)
    moves = search.Search(obs)
    for _ in range(5):
        moves.move("anneal", 40)
    assert obs.upper_bound == pytest.approx(optimum, rel=0.05)
    on = obs.incumbent.commitment
    quick = ucbench.check(instance, search.fast_dispatch(instance, on))
    assert quick.feasible and quick.cost == pytest.approx(ucbench.complete(instance, on).cost)


def test_reserve_is_held_where_wind_alone_would_meet_the_demand():
    instance = one_bus(**dict.fromkeys(PENALTIES))
    search.Search(obs := converged(instance)).move("anneal", 40)
    assert obs.upper_bound == pytest.approx(oracle.optimum(instance))


def test_a_merit_order_needs_no_solver_where_it_pays_no_penalty(monkeypatch):
    monkeypatch.delattr(search.dispatching, "dispatch")
    on = search.repair(instance := one_bus(), np.zeros((4, 6)))
    assert search.fast_dispatch(instance, on).injection[0] == pytest.approx([20, 5, 0, 20, 50, 40])


class Untimed:
    """A search whose moves are their own gains, in a run without a clock."""

    tree, time_left, lower_bound = None, math.inf, 0.0

    def __init__(self, n_turns):
        self.obs, self.made, self.n_turns = self, [], n_turns

    @property
    def finished(self):
        return len(self.made) >= self.n_turns

    def supports(self, move):
        return move != "unsupported"

    def move(self, name, gain, time_limit):
        self.made.append(name)
        return gain


def test_a_move_that_gains_gets_three_turns_in_four():
    scheduler = search.Scheduler(moves := Untimed(400))
    for name, gain in ("idle", 0), ("unsupported", 9), ("good", 1):
        scheduler.add(name, gain)
    scheduler.run()
    turns = Counter(moves.made)
    assert turns.keys() == {"idle", "good"} and turns["good"] == pytest.approx(300, abs=10)


def test_a_delay_holds_a_move_back_and_a_series_ends():
    scheduler = search.Scheduler(moves := Untimed(99))
    scheduler.add_series([("late", 0)], delay=0.6)
    scheduler.add_series((name, 0) for name in "abcd")
    scheduler.run()
    assert moves.made == ["a", "b", "c", "late", "d"]


def test_without_a_time_limit_the_clock_does_not_change_core_fixing(monkeypatch):
    instance, costs = ucbench.load_instance("synth20/validation/0").window(0, 8), []
    for tick in (1e-6, 10.0):
        monkeypatch.setattr("time.perf_counter", count(0, tick).__next__)
        found = ucbench.solve_in_process(
            instance, core_fixing.heuristic, tolerance=0, time_limit=None, stop=ucbench.MaxWork(16)
        )
        costs.append(found.schedule.power.tolist())
    assert costs[0] == costs[1]
