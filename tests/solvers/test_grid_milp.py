"""Dispatch, the MILP and the bounds on grids, against the Pyomo model with all its rows."""

import json
import math
from unittest import mock

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucbench
from tests import strategies
from tests.grid_strategies import flow_prices, grid_cases, grid_instances, grid_prices
from tests.problem.grids import random_instance, triangle
from tests.solvers import oracle
from tests.solvers.oracle import checked_cost, close_to
from tests.varied_strategies import varied_cases
from ucbench import FREE, Fleet, FlowPrices, InputError, Instance, Milp, Schedule, Unit, complete
from ucbench.episode.episode import Episode
from ucbench.episode.proposals import evident_violations
from ucbench.formats.schedule import read_schedule
from ucbench.results.tracks import make_protocol
from ucbench.solvers import highs
from ucbench.solvers.milp import joining, lazy, pyomo_grid, whole_grid
from ucbench.solvers.milp.lp_relaxation import relaxation_prices

fewer = settings(max_examples=settings().max_examples // 2)
REFERENCE = [
    *(f"case{x}" for x in ("89pegase", "300", "1354pegase", "1888rte", "1951rte")),
    *(f"rts/test/{k}" for k in (2, 18, 29)),
]


@pytest.fixture(autouse=True, scope="module")
def sheds_come_slowly():
    """So that small grids take the path of large ones."""
    with mock.patch.object(lazy, "_FEW_SHEDS", 0), mock.patch.object(joining, "_FIRST_BATCH", 1):
        yield


def at_most(value, limit):
    return value <= limit + 1e-5 + 1e-7 * abs(limit)


@pytest.mark.parametrize("name", REFERENCE)
def test_commitments_cost_what_was_computed_elsewhere(name, shared):
    entries = json.loads((shared / "expected" / "networks.json").read_text())
    assert len(entries) == len(REFERENCE)
    (key,) = (key for key in entries if key == name or f"/{name}/" in key)
    instance = ucbench.load_instance(key if key == name else shared / "data" / key)
    for known in entries[key]["commitments"]:
        found = complete(instance, read_schedule(shared / "expected" / known["file"], instance))
        verdict = ucbench.check(instance, found.schedule)
        assert [found.cost, verdict.cost] == pytest.approx([known["cost"]] * 2, rel=1e-6)
        # Shedding and overflow can replace each other at no cost, so only their sum is certain.
        weight = instance.grid.overflow_penalty.max() / instance.grid.shed_penalty.max()
        amount = known["shed"] + weight * known["overflow"]
        assert verdict.shed + weight * verdict.overflow == pytest.approx(amount, abs=0.01)


@given(grid_cases(), st.data())
def test_completion_agrees_with_the_checker_and_pyomo(case, data):
    instance, schedule = case
    fixing = data.draw(strategies.fixings(schedule))
    held = np.where((fixing == 1) & (schedule.commitment == 1), schedule.power, np.nan)
    held[data.draw(st.integers(0, 1)) :] = np.nan
    rows = data.draw(st.none() | flow_prices(instance))
    start = data.draw(st.sampled_from([None, schedule]))
    best, heard, bounds = oracle.optimum(instance, fixing, held), [], []
    found = complete(
        instance,
        fixing,
        held,
        rows=rows,
        gap=0.0,
        start=start,
        on_schedule=heard.append,
        should_stop=bounds.append,
    )
    assert found.cost == close_to(best)
    if math.isinf(best):
        assert found.status == "infeasible"
        return
    assert not evident_violations(instance, fixing)
    assert (found.status, found.bound) == ("optimal", close_to(best))
    assert all(at_most(bound, best) for bound in bounds)
    costs = [checked_cost(instance, each) for each in heard]
    assert all(map(at_most, costs[1:], costs))
    assert [costs[-1], checked_cost(instance, found.schedule)] == close_to([best, best])
    assert complete(instance, fixing, held, cutoff=best - 0.01).status == "no_better"
    assert complete(instance, fixing, held, cutoff=best + 0.01, gap=0.0).cost == close_to(best)


@fewer
@given(grid_cases())
def test_check_finds_the_cheapest_dispatch_and_injections(case):
    instance, schedule = case
    for proposal, power in ((schedule.commitment, None), (schedule, schedule.power)):
        best = oracle.optimum(instance, schedule.commitment, power)
        verdict = ucbench.check(instance, proposal)
        assert (verdict.cost if verdict.feasible else math.inf) == close_to(best)


@fewer
@given(grid_instances(), st.data())
def test_no_bound_exceeds_the_optimum(instance, data):
    model = ucbench.pyomo_model(instance)
    if math.isinf(best := oracle.solve(model, presolve="off")):
        return
    assert checked_cost(instance, ucbench.schedule_from_pyomo(model)) == close_to(best)
    prices, relaxed = relaxation_prices(instance)
    assert at_most(relaxed, from_duals := ucbench.price(instance, prices).lower_bound)
    assert at_most(from_duals, best)
    for tighten in (False, True):
        found = ucbench.bound(instance, tighten=tighten)
        assert at_most(found.lower_bound, best)
        assert not found.converged or at_most(from_duals - 1e-4 * abs(best), found.lower_bound)
    for _ in range(3):
        drawn = data.draw(grid_prices(instance))
        near = ucbench.Prices(found.prices.energy, found.prices.reserve, drawn.flows)
        assert all(at_most(ucbench.price(instance, x).lower_bound, best) for x in (drawn, near))


@fewer
@given(grid_instances(), st.sampled_from(["mps", "lp"]))
def test_an_exported_file_has_the_same_optimum(tmp_path_factory, instance, suffix):
    if math.isinf(best := oracle.optimum(instance)):
        return
    ucbench.export(instance, path := tmp_path_factory.mktemp("export") / f"grid.{suffix}")
    solver = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        solver.setOptionValue(option, value)
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(best, rel=1e-6, abs=1e-3)


def test_large_grids_are_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(pyomo_grid, "MAX_SIZE", 10)
    monkeypatch.setattr(whole_grid, "MAX_ENTRIES", 10)
    instance = triangle({"normal_limit": 100})
    with pytest.raises(InputError, match="may have 10: use"):
        ucbench.pyomo_model(instance)
    with pytest.raises(InputError, match="may have 10: use"):
        ucbench.export(instance, tmp_path / "grid.mps")
    assert not list(tmp_path.iterdir())


def test_rows_and_prices_of_a_dispatch():
    instance = triangle({"normal_limit": 100})
    milp = Milp(instance, np.ones(instance.shape))
    assert (len(milp.rows), milp.prices) == (0, None)
    found = milp.solve()
    assert set(found.rows.line) == {2}
    assert found.rows.price.sum() == milp.prices.flows.price.sum() > 0
    assert len(Milp(instance, rows=found.rows).rows) == len(found.rows)
    with pytest.raises(InputError, match="line that the grid does not have"):
        Milp(instance, rows=FlowPrices([7], [-1], [0], [1], [0]))


@pytest.mark.parametrize("seed", range(3))
def test_a_start_survives_a_solve_with_no_time(seed):
    instance = random_instance(seed)
    start = complete(instance, np.full(instance.shape, FREE))
    found = Milp(instance).solve(start=start.schedule, time_limit=0)
    assert [found.cost, checked_cost(instance, found.schedule)] == close_to([start.cost] * 2)


def test_an_unfinished_dispatch_has_its_true_cost(monkeypatch):
    instance, statuses = triangle({"normal_limit": 100}), [lazy.Status.kTimeLimit, None]
    on, run_lp = np.ones(instance.shape), lazy.highs.run_lp
    best = complete(instance, on).cost
    monkeypatch.setattr(lazy.highs, "run_lp", lambda *given: statuses.pop() or run_lp(*given))
    found = complete(instance, on)
    assert (found.status, found.cost) == (
        "cut_short",
        close_to(checked_cost(instance, found.schedule)),
    )
    assert found.bound < best < found.cost


def test_a_dear_schedule_does_not_hold_up_the_heuristic():
    instance = triangle({"normal_limit": 100})
    episode = Episode(instance, make_protocol("tolerance", (0.01,)))
    episode.column_generation()
    assert episode.submit(np.zeros(instance.shape)).status == "improved"
    assert episode.iteration == 1


@pytest.mark.parametrize("protocol", ["standard", "paper"])
def test_an_episode_tells_schedules_apart_by_their_injections(protocol):
    instance = random_instance(1)
    episode = Episode(instance, make_protocol("bound", (), protocol))
    best = complete(instance, np.full(instance.shape, FREE), gap=0.0)
    on, power = best.schedule.commitment, best.schedule.power
    assert episode.submit(Schedule(on, power, best.schedule.injection + 1)).status == "infeasible"
    assert episode.submit(Schedule(on, power)).cost == close_to(best.cost)
    assert episode.incumbent.injection is not None
    assert episode.submit(best.schedule).status == "not_better"
    assert episode.submit(best.schedule).status == "repeat"
    episode.column_generation().finish()
    assert at_most(episode.column_generation().lower_bound, best.cost)
    assert episode.submit(np.full(instance.shape, FREE)).status == "not_better"


def test_a_dispatch_starts_with_the_buses_output_in_the_basis():
    """That spares most iterations, and changes no cost, even after the user's own solve."""
    instance = ucbench.load_instance("synth-grid/validation/0")
    on = ucbench.search.repair(instance, np.ones(instance.shape, int))
    rows = complete(instance, on).rows

    def dispatched(solved_before=False):
        milp = Milp(instance, on, rows=rows)
        if solved_before:
            milp.highs.run()
        counts, run = [], highs.run

        def counted(solver):
            status = run(solver)
            counts.append(solver.getInfo().simplex_iteration_count)
            return status

        with mock.patch.object(highs, "run", counted):
            return milp.solve().cost, sum(counts)

    with mock.patch.object(joining, "_WORTH_A_BASIS", math.inf):
        cost, cold = dispatched()
    found, warm = dispatched()
    assert found == pytest.approx(cost, rel=1e-9) and warm < 0.75 * cold
    assert dispatched(solved_before=True)[0] == pytest.approx(cost, rel=1e-9)


@fewer
@given(varied_cases())
def test_a_start_from_the_merit_order_changes_no_dispatch(case):
    instance, on = case
    with mock.patch.object(joining, "_WORTH_A_MERIT_ORDER", 0):
        found = Milp(instance, on).solve(gap=0)
    assert found.cost == close_to(oracle.optimum(instance, on))


def test_the_merit_order_alone_solves_a_dispatch_without_ramps():
    units = [Unit(str(c), 0, 10, cost_curve=[(0, 0), (10, 10 * c)]) for c in (3, 1, 2)]
    with mock.patch.object(joining, "_WORTH_A_MERIT_ORDER", 0):
        milp = Milp(Instance(Fleet(units), [5, 25, 0, 15]), np.ones((3, 4), int))
    found = milp.solve()
    assert (found.cost, found.prices.energy.tolist()) == (5 + 45 + 20, [1, 3, 0, 2])
    assert milp.highs.getInfo().simplex_iteration_count == 0
