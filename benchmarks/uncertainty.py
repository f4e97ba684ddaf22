"""Bounds, proofs and costs with scenarios."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import ucbench
from benchmarks.figure import Figure, duration, peak_memory, speed_up, timed
from benchmarks.runs import OURS, proofs, runs_of, saving
from ucbench.episode.warmup import prepare
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.milp.lp_relaxation import relaxation_prices

# The best costs in mpi-sppy's own logs, in the order of wecc/test.
PUBLISHED = (64_142.0659, 62_628.6049, 61_384.0616, 60_928.2177, 60_617.3361, 61_116.504)
# The LP relaxation of rts-wind/test/4 by the number of scenarios, computed outside the project.
RELAXATION = {20: 2_392_094, 50: 2_397_085.1}
NEAR, SPEED_UP, WECC_LIMIT, LIMIT = 0.002, 20, 30, 60
# The learned baselines are left out: two need a model of this fleet, and the third is core-fixing.
UNRIVALLED = (OURS, "learned-core", "network-fixing", "nearest-fixing")


def parts(folder: Path, workers: int) -> dict[str, Callable[[], Iterator[Figure]]]:
    return {
        "wind-scaling": scaling,
        "wind-bound": bound,
        "wecc": partial(wecc, folder, workers),
        "wind-proof": lambda: iter([proofs("rts-wind", 0.02, 7, folder, workers)]),
        "wind-cost": partial(cost, folder, workers),
    }


def wecc(folder: Path, workers: int) -> Iterator[Figure]:
    run = partial(runs_of, OURS, "wecc", folder, workers, time_limit=WECC_LIMIT)
    proving, searching = run(track="tolerance", tolerances=(0.001,)), run(track="bound")
    for proof, found, published in zip(proving, searching, PUBLISHED, strict=True):
        what = f"{OURS} proves 0.1%, {proof.instance}"
        met = proof.status == "solved"
        yield Figure(what, proof.status, duration(proof.seconds), f"{WECC_LIMIT} s", met)
        over = (found.cost or math.inf) / published - 1
        what = f"its cost at {WECC_LIMIT} s, against the published cost"
        yield Figure(what, f"{found.cost or math.inf:,.2f}", f"{over:+.4%}", "+0.01%", over <= 1e-4)


def _seconds_to(instance: ucbench.Instance, goal: float) -> float:
    prepare(instance)
    began = time.perf_counter()
    solver = ColumnGeneration(instance)
    while solver.lower_bound < goal and not solver.finished:
        solver.iterate()
    return time.perf_counter() - began if solver.lower_bound >= goal else math.inf


def bound() -> Iterator[Figure]:
    """HiGHS gets twice the target's multiple of our time, and counts as no slower."""
    whole = ucbench.load_instance("rts-wind/test/4")
    part = whole.subset(range(20))
    ours = _seconds_to(part, (1 - NEAR) * RELAXATION[20])
    limit = 2 * SPEED_UP * ours
    theirs, solved = timed(partial(relaxation_prices, part, limit))
    what = "a bound within 0.2% of the LP relaxation, 20 scenarios, against HiGHS's LP"
    yield speed_up(what if solved else f"{what}, at least", ours, min(theirs, limit), SPEED_UP)
    seconds = _seconds_to(whole, (1 - NEAR) * RELAXATION[50])
    yield Figure("the same with 50", "", duration(seconds), f"{LIMIT} s", seconds <= LIMIT)
    found = ucbench.bound(whole)
    measured = f"{found.lower_bound:,.0f}, {found.lower_bound / RELAXATION[50] - 1:+.2%} on the LP"
    what = f"the {'converged' if found.converged else 'stalled'} bound there"
    yield Figure(what, measured, duration(found.seconds))


def cost(folder: Path, workers: int) -> Iterator[Figure]:
    run = partial(runs_of, suite="rts-wind", folder=folder, workers=workers)
    ours = run(OURS, track="bound", time_limit=LIMIT)
    for name in (x for x in ucbench.list_baselines() if x not in UNRIVALLED):
        what = f"{OURS}'s cost at {LIMIT} s, rts-wind mini, against {name}"
        yield saving(what, ours, run(name, track="bound", time_limit=LIMIT))


def _dispatch_and_price(n_scenarios: int) -> tuple[float, float]:
    """The best of three, for the commitment that is best for the first 20 scenarios."""
    few = ucbench.load_instance("synth-wind/validation/0")
    commitment = ucbench.solve(few, tolerance=0.02).schedule.commitment
    instance = ucbench.load_instance(f"synth-wind{n_scenarios}/validation/0")
    prices = ucbench.bound(instance, time_limit=n_scenarios / 100).prices
    dispatch = timed(partial(ucbench.dispatch, instance, commitment), 3)[0]
    return dispatch, timed(partial(ucbench.price, instance, prices), 3)[0]


def scaling() -> Iterator[Figure]:
    few = _dispatch_and_price(50)
    peak, many = peak_memory(partial(_dispatch_and_price, 500))
    for what, small, large in zip(("a dispatch", "a round of pricing"), few, many, strict=True):
        yield Figure(
            f"{what}, synth-wind with 500 scenarios, against 50",
            f"{duration(large)} against {duration(small)}",
            f"{large / small:.1f} times as long",
            "12 times",
            large <= 12 * small,
        )
    yield Figure(
        "their peak memory, with the bound's", "", f"{peak / 1e9:.2f} GB", "4 GB", peak < 4e9
    )
