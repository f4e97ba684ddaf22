"""How `solve` and `bound` end, and what they say of it."""

import math
from pathlib import Path

import numpy as np
import pytest

import ucbench
from tests.harness.run.test_scorecard import prices, schedule
from tests.harness.support import ALL_ON, BEST_PRICES, BOUND, OPTIMUM, tiny, tolerance_track
from tests.problem.grids import random_instance
from tests.solvers import oracle
from tests.workers import no_run_is_starved, warm_workers  # noqa: F401
from ucbench import Fleet, Instance, Unit
from ucbench.api import finishing, solving
from ucbench.harness.run.scorecard import Job, Scorecard
from ucbench.solvers.master import stabilised


def all_on(obs):
    return np.ones(obs.instance.shape)


def test_the_milp_proves_the_optimum_and_leaves_the_certified_bound_alone(cli):
    ucbench.export(
        Instance(tiny().fleet, tiny().demand, balance="exact", ramping="pglib"), "t.json"
    )
    facts = cli("solve t.json --tolerance 1e-6 --time-limit 600 --json").json
    assert (facts["status"], facts["optimal"], facts["certified"]) == ("exhausted", True, True)
    assert (facts["cost"], facts["milp_bound"]) == pytest.approx((OPTIMUM, OPTIMUM))
    assert facts["lower_bound"] == pytest.approx(BOUND, rel=1e-5)
    assert "is optimal" in facts["explanation"] and "duality gap" in facts["explanation"]


def test_another_heuristics_result_is_its_own_unless_the_milp_is_asked_for():
    own = ucbench.solve(tiny(), all_on)
    assert (own.cost, own.optimal, own.milp_bound) == (2200, False, None)
    assert "nothing left to try" in own.explanation
    finished = ucbench.solve(tiny(), all_on, finish=True)
    assert (finished.cost, finished.optimal) == (pytest.approx(OPTIMUM), True)
    assert ucbench.check(tiny(), finished.schedule).cost == finished.cost
    loose = ucbench.solve(tiny(), all_on, tolerance=0.05, finish=True)
    assert (loose.status, loose.explanation) == ("solved", "")


def test_the_milp_proves_what_prices_cannot_show_to_be_infeasible():
    unit = Unit("big", 50, 100, cost_curve=[(50, 500), (100, 1000)])
    with pytest.raises(ucbench.InfeasibleError, match="branch and bound"):
        ucbench.solve(Instance(Fleet([unit]), [20], balance="exact"), all_on, finish=True)


def test_the_milp_is_not_tried_where_the_time_is_too_short_for_the_size(monkeypatch):
    assert finishing.seconds_needed(ucbench.load_instance("synth200/test/0")) > 60
    monkeypatch.setattr(solving, "seconds_needed", lambda _: 61)
    assert ucbench.solve(tiny(), all_on, finish=True).milp_bound is None


@pytest.mark.parametrize(
    ("patience", "last_news", "over_at"),
    [(2, 0.5, 2.5), (2, 10, 30), (2, 19.5, 60), (40, 0.5, 60), (math.inf, 0.5, 60)],
)
def test_a_heuristic_keeps_its_time_while_it_finds_something(patience, last_news, over_at):
    card = Scorecard(Job(tiny(), tolerance_track(0.01, limit=60), patience=patience))
    card.enter(0.1, prices(BEST_PRICES))
    card.enter(last_news, schedule(ALL_ON))
    assert card.over_at == over_at


def test_a_bound_converges_beside_a_unit_that_is_a_million_times_dearer():
    backup = Unit("backup", 0, 100, cost_curve=[(0, 0), (100, 1e9)])
    instance, seen = Instance(Fleet([*tiny().fleet, backup]), [40, 70, 101]), []
    found = ucbench.bound(instance, tolerance=1e-8, progress=lambda *state: seen.append(state))
    assert found.converged and not found.stalled
    assert found.lower_bound == pytest.approx(400 + 940 + 1600 + 1e7, rel=1e-8)
    assert seen[-1] == (found.iterations, None, found.lower_bound)


def test_a_stall_and_given_prices_are_not_called_convergence(cli, monkeypatch):
    assert cli("bound case.json --no-tighten --out p.json --json").json["converged"] is True
    assert cli("bound case.json --prices p.json --json").json["converged"] is False
    monkeypatch.setattr(stabilised, "_MAX_FRUITLESS", 0)
    done = cli("bound case.json --json")
    assert (done.json["converged"], done.json["stalled"]) == (False, True)
    assert "The bound stalled" in done.err


@pytest.mark.parametrize("seed", [1, 4, 6])
def test_the_milp_finishes_on_a_grid_at_the_optimum_of_the_model_with_all_rows(seed):
    instance = random_instance(seed)
    found = ucbench.solve(instance, lambda obs: None, tolerance=1e-6, finish=True)
    assert found.optimal
    assert found.cost == pytest.approx(oracle.solve(ucbench.pyomo_model(instance)), rel=1e-6)


def test_out_never_replaces_a_schedule_that_the_heuristic_read(cli):
    Path("warm.py").write_text(
        "import ucbench\n"
        "def heuristic(obs):\n"
        "    return ucbench.read_schedule('before' + '.json', obs.instance)\n"
    )
    instance = ucbench.load_instance("case.json")
    ucbench.write_schedule(
        "before.json", instance, ucbench.dispatch(instance, np.ones(instance.shape))
    )
    before = Path("before.json").read_bytes()
    done = cli("solve case.json --heuristic warm.py --out before.json")
    assert done.code and "before.json" in done.err
    assert Path("before.json").read_bytes() == before
