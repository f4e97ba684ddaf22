"""Pricing, the bound, the master and the dispatch, against general solvers; and windows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import piqp
from scipy import sparse

import ucbench
from benchmarks.figure import Figure, require_close, speed_up, timed
from ucbench import search
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.master.bundle import Bundle
from ucbench.solvers.master.proximal import solve_proximal
from ucbench.solvers.milp.lp_relaxation import relaxation_prices
from ucbench.solvers.milp.unit_pricing import MilpPricer

INSTANCES = ("gb200/test/0", "gb200/test/16", "gb200/test/32")


def pricing() -> Iterator[Figure]:
    """The first, middle and last prices of a solve. Building the MILPs is not counted."""
    ours = theirs = 0.0
    for instance in map(ucbench.load_instance, INSTANCES):
        solver, by_milp = ColumnGeneration(instance), MilpPricer(instance)
        coupling, seen = Coupling(instance), [solver.latest.prices]
        while not solver.converged:
            solver.iterate()
            seen.append(solver.latest.prices)
        for prices in (seen[0], seen[len(seen) // 2], seen[-1]):
            fast, exact = timed(partial(ucbench.price, instance, prices), 5)
            slow, check = timed(partial(by_milp, coupling, coupling.vector(prices)))
            require_close(exact.lower_bound, check.lower_bound, 1e-8, "the two pricers' bounds")
            ours, theirs = ours + fast, theirs + slow
    rounds = 3 * len(INSTANCES)
    yield speed_up("a pricing round, gb200, against MILPs", ours / rounds, theirs / rounds, 1500)


def bound() -> Iterator[Figure]:
    """The LP's time is that of the faster method on each instance, with building the model."""
    ours, theirs = [], []
    for instance in map(ucbench.load_instance, INSTANCES):
        goal = ucbench.bound(instance, tolerance=1e-6).lower_bound * (1 - 1e-4)
        ours.append(timed(partial(_reach, instance, goal), 3)[0])
        barrier = timed(partial(relaxation_prices, instance, solver="ipm"))[0]
        simplex = timed(partial(relaxation_prices, instance, barrier, "simplex"))[0]
        theirs.append(min(barrier, simplex))
    what = "bound within 0.01%, gb200, against the LP relaxation"
    yield speed_up(what, float(np.mean(ours)), float(np.mean(theirs)), 20)


def _reach(instance: ucbench.Instance, goal: float) -> None:
    solver = ColumnGeneration(instance)
    while solver.lower_bound < goal:
        solver.iterate()


def master() -> Iterator[Figure]:
    """The regularised master of the tenth iteration, solved in full by both."""
    for name in ("gb200/test/0", "gb1000/test/0"):
        solver = ColumnGeneration(ucbench.load_instance(name))
        while solver.iteration < 10:
            solver.iterate()
        bundle, centre = solver._master.bundle, solver._master._centre
        problem = bundle, centre, solver._master._steps.weights(bundle.coupling, centre)
        ours, found = timed(partial(solve_proximal, *problem, 1e-8 * solver.lower_bound, 0.0), 3)
        theirs, value = min(_by_piqp(*problem) for _ in range(3))
        require_close(found.value, value, 1e-5, "the two masters' values")
        yield speed_up(f"the master, {name.split('/')[0]}, against PIQP", ours, theirs)


def _by_piqp(bundle: Bundle, centre: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
    """PIQP's seconds, and its value. The variables are the price step and each block's value."""
    n_pieces, n_blocks = bundle.n_unit_pieces, len(bundle.pieces.unit)
    block, (reduced, least) = bundle.block[:n_pieces], bundle.reduced(centre)
    cuts = sparse.hstack(
        [bundle.supply[:n_pieces], sparse.eye_array(n_blocks, format="csr")[block]]
    )
    cuts.eliminate_zeros()
    solver = piqp.SparseSolver()
    problem = {
        "P": sparse.csc_matrix(sparse.diags(np.append(weight, np.zeros(n_blocks)))),
        "c": -np.append(bundle.need, np.ones(n_blocks)),
        "G": sparse.csc_matrix(cuts),
        "h_u": reduced[:n_pieces] - least[block],
        "x_l": np.append(-centre, np.full(n_blocks, -np.inf)),
    }
    seconds, _ = timed(lambda: (solver.setup(**problem), solver.solve()))
    return seconds, bundle.value((centre + solver.result.x[: len(centre)]).clip(0))


def dispatch() -> Iterator[Figure]:
    figures = []

    def compare(obs: ucbench.Observation) -> ucbench.Schedule | None:
        if not obs.converged:
            return None
        instance, on = obs.instance, search.Annealer(obs).anneal(search.round_master(obs))
        ours, quick = timed(partial(search.fast_dispatch, instance, on, obs.master.power), 3)
        if quick is None:
            raise RuntimeError("the merit order found no dispatch")
        theirs, schedule = timed(partial(ucbench.dispatch, instance, on), 3)
        figures.append(speed_up("merit-order dispatch, gb1000, against the LP", ours, theirs))
        return schedule

    ucbench.solve("gb1000/test/0", compare)
    yield figures[0]


def window() -> Iterator[Figure]:
    """36 hours of one of rts-wind's scenarios, against building its fleet in another state."""
    one = ucbench.load_instance("rts-wind/train/0").scenarios[0]
    anew = timed(lambda: ucbench.Fleet(replace(x, initial_periods=5) for x in one.fleet), 20)[0]
    ours = timed(partial(one.window, 3, 36, one.state), 200)[0]
    yield speed_up("a window of 36 hours, rts-wind, against building its fleet", ours, anew, 20)
