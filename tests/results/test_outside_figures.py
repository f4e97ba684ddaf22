"""Costs, bounds and optima with scenarios and stores agree with those computed elsewhere.

The sizes and donors in the same files are in ``tests/suites/test_uncertain.py``.
"""

import json

import numpy as np
import pytest

import ucbench
from ucbench.solvers.column_generation import ColumnGeneration

COST, BOUND = 1e-6, 3e-5  # how closely they agree, as shares
NAMES = [*(f"wecc/test/{k}" for k in range(6)), "rts-wind/test/4", "rts-storage/test/2"]
WITH_COMMITMENTS = ["wecc/test/0", "rts-wind/test/4", "rts-storage/test/2"]
SMALL = ["scenarios", "storage.json", "half-hours.json", "everything"]


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "expected"


@pytest.fixture(scope="module")
def figures(folder):
    files = ("uncertainty.json", "storage.json")
    return {k: x for file in files for k, x in json.loads((folder / file).read_text()).items()}


@pytest.fixture(scope="module")
def optima(folder):
    return json.loads((folder / "small" / "optima.json").read_text())


def test_no_figure_is_left_out(figures, optima):
    assert [name for name, entry in figures.items() if "commitments" in entry] == WITH_COMMITMENTS
    assert list(figures) == NAMES and list(optima) == SMALL


@pytest.mark.parametrize("name", WITH_COMMITMENTS)
def test_the_costs_of_commitments(folder, figures, name):
    instance = ucbench.load_instance(name)
    for given in figures[name]["commitments"]:
        cases = {"cost": instance}
        if "holdout_cost" in given:
            cases["holdout_cost"] = ucbench.load_holdout(name)
        for key, case in cases.items():
            verdict = ucbench.check(case, folder / given["file"])
            assert verdict.feasible
            assert verdict.cost == pytest.approx(given[key], rel=COST), (given["file"], key)


def bound_reaching(instance, floor):
    """A certified bound. It only rises, so the work can stop as soon as it is at `floor`."""
    solver = ColumnGeneration(instance)
    while not solver.finished and (not solver.iteration or solver.lower_bound < floor):
        solver.iterate()
    return ucbench.price(instance, solver.best.prices).lower_bound


def bounds_and_costs(entry):
    """What a converged bound is no lower than, and what no bound exceeds."""
    bounds = [entry[x] for x in ("lp_relaxation", "valid_bound", "published_bound") if x in entry]
    costs = [entry[x] for x in ("best_known_cost", "published_cost") if x in entry]
    costs += [given["cost"] for given in entry.get("commitments", ())]
    return max(bounds) * (1 - BOUND), min(costs) * (1 + COST)


@pytest.mark.parametrize("name", NAMES)
def test_a_bound_lies_between_their_bounds_and_their_costs(figures, name):
    floor, ceiling = bounds_and_costs(figures[name])
    assert floor <= bound_reaching(ucbench.load_instance(name), floor) <= ceiling


def test_so_does_that_of_the_first_twenty_scenarios(figures):
    floor, ceiling = bounds_and_costs(figures["rts-wind/test/4"]["first_20"])
    instance = ucbench.load_instance("rts-wind/test/4").subset(range(20))
    assert floor <= bound_reaching(instance, floor) <= ceiling


@pytest.mark.parametrize("name", SMALL)
def test_a_small_optimum(folder, optima, name):
    instance = ucbench.load_instance(folder / "small" / name)
    best = ucbench.complete(instance, np.full(instance.shape, ucbench.FREE), gap=0)
    verdict = ucbench.check(instance, best.schedule)
    assert verdict.feasible and verdict.cost == pytest.approx(optima[name], rel=COST)
    assert 0.9 * optima[name] < ucbench.bound(instance).lower_bound <= optima[name] * (1 + COST)
