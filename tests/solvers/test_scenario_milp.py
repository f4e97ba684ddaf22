"""Dispatch, completion and export with scenarios, stores, surplus and fixed statuses."""

import math
from dataclasses import replace

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucbench
from tests.solvers.oracle import checked_cost, close_to, optimum
from tests.varied_strategies import varied_cases
from ucbench import FREE, Fleet, Instance, Milp, Schedule, Store, Unit, complete
from ucbench.episode.proposals import evident_violations
from ucbench.solvers.milp.elastic import closest_dispatch, with_injections
from ucbench.solvers.milp.lp_relaxation import relaxation_prices

fewer = settings(max_examples=settings().max_examples // 2)
shares = st.sampled_from([0.0, 0.4, 1.0])


def freed(on, share, seed):
    return np.where(np.random.default_rng(seed).random(on.shape) < share, FREE, on)


@fewer
@given(varied_cases(), shares, st.integers(0, 99))
def test_both_ways_of_completing_agree_with_pyomo_and_the_checker(case, share, seed):
    instance, fixing = case[0], freed(case[1], share, seed)
    best = optimum(instance, fixing)
    if evident_violations(instance, fixing):
        assert best == math.inf
    for found in complete(instance, fixing, gap=0.0), Milp(instance, fixing).solve(gap=0.0):
        if best == math.inf:
            assert (found.status, found.schedule) == ("infeasible", None)
            continue
        assert (found.status, found.cost) == ("optimal", close_to(best))
        assert checked_cost(instance, found.schedule) == close_to(best)
        assert found.bound <= best + 1e-5 + 1e-7 * abs(best)


@fewer
@given(varied_cases(networks=("penalties",), scenarios=(3,), rules=(False,)), st.integers(0, 99))
def test_a_start_and_a_cutoff_hold_under_decomposition(case, seed):
    instance, on = case
    if (start := ucbench.dispatch(instance, on)) is None:
        return
    fixing, seen = freed(on, 0.7, seed), []
    best = complete(instance, fixing, gap=0.0, start=start, on_schedule=seen.append)
    assert best.cost == close_to(Milp(instance, fixing).solve(gap=0.0).cost)
    assert np.array_equal(seen[0].commitment, on)
    assert seen[-1] is best.schedule
    if (Milp(instance, fixing).commitment == FREE).any():
        hurried = complete(instance, fixing, start=start, time_limit=0.0)
        assert hurried.cost == close_to(checked_cost(instance, start))
    assert complete(instance, fixing, cutoff=best.cost - 1).status == "no_better"
    assert complete(instance, fixing, cutoff=best.cost + 1, gap=0.0).cost == close_to(best.cost)


@fewer
@given(varied_cases(rules=(False,)))
def test_a_dispatch_has_prices_that_prove_its_cost(case):
    instance, on = case
    if (found := complete(instance, on)).schedule is None:
        return
    units = [replace(x, fixed=row.tolist()) for x, row in zip(instance.fleet, on, strict=True)]
    scenarios = [replace(each, fleet=Fleet(units)) for each in instance.scenarios]
    fixed = Instance.from_scenarios(scenarios, instance.weights)
    assert ucbench.price(fixed, found.prices).lower_bound == close_to(found.cost)
    assert relaxation_prices(fixed, solver="simplex")[1] == close_to(found.cost)


@fewer
@given(varied_cases())
def test_output_alone_is_completed_and_the_closest_dispatch_is_one_if_there_is_any(case):
    instance, on = case
    if (found := complete(instance, on)).schedule is None:
        assert not ucbench.check(instance, on).feasible
        return
    whole = found.schedule
    for part in Schedule(on, whole.power), replace(whole, injection=None):
        assert checked_cost(instance, with_injections(instance, part)) == close_to(found.cost)
    assert checked_cost(instance, closest_dispatch(instance, on)) == close_to(found.cost)
    assert complete(instance, on, whole.power).cost == close_to(found.cost)


@fewer
@given(varied_cases())
def test_an_exported_model_has_the_same_optimum(tmp_path_factory, case):
    instance, path = case[0], tmp_path_factory.mktemp("export") / "model.mps"
    if (best := Milp(instance).solve(gap=0.0)).schedule is None:
        return
    ucbench.export(instance, path)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("mip_feasibility_tolerance", 1e-8)
    solver.readModel(str(path))
    solver.run()
    names = solver.getLp().col_names_
    assert len(set(names)) == len(names)
    assert solver.getInfo().objective_function_value == close_to(best.cost)


@pytest.mark.parametrize(
    ("rules", "cost", "n_binaries"),
    [({}, 100, 0), ({"min_charge": 1}, 100, 0), ({"simultaneous": False}, 1100, 2)],
)
def test_a_store_gets_binaries_only_if_its_lp_breaks_a_rule(rules, cost, n_binaries):
    """A full store can burn the 10 MW that are too many, but only by doing both at once."""
    unit = Unit("a", 30, 30, cost_curve=[(30, 100)], must_run=True)
    sizes = {"max_level": 5, "initial_level": 5, "max_charge": 50, "max_discharge": 50}
    store = Store("s", charge_efficiency=0.5, **sizes, **rules)
    penalties = {"shed_penalty": 100, "surplus_penalty": 100}
    milp = Milp(Instance(Fleet([unit]), [20], stores=[store], **penalties))
    assert milp.solve().cost == pytest.approx(cost)
    assert sum(int(kind) for kind in milp.highs.getLp().integrality_) == n_binaries
