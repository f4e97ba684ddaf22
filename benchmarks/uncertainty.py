"""With scenarios: costs against the published ones, and the bound against HiGHS's LP."""

import math
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import ucbench
from benchmarks.figure import Figure, duration, speed_up, timed
from benchmarks.heuristics import OURS, runs_of
from ucbench.episode.warmup import prepare
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.milp.lp_relaxation import relaxation_prices

# The best costs in mpi-sppy's own logs, in the order of wecc/test.
PUBLISHED = (64_142.0659, 62_628.6049, 61_384.0616, 60_928.2177, 60_617.3361, 61_116.504)
# The LP relaxation of 20 scenarios of rts-wind/test/4, computed outside the project.
RELAXATION = 2_392_094
NEAR, SPEED_UP, WECC_LIMIT = 0.002, 20, 30


def wecc(folder: Path) -> Iterator[Figure]:
    run = partial(runs_of, OURS, "wecc", folder, time_limit=WECC_LIMIT)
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
    part = ucbench.load_instance("rts-wind/test/4").subset(range(20))
    ours = _seconds_to(part, (1 - NEAR) * RELAXATION)
    limit = 2 * SPEED_UP * ours
    theirs, solved = timed(partial(relaxation_prices, part, limit))
    what = "a bound within 0.2% of the LP relaxation, 20 scenarios, against HiGHS's LP"
    yield speed_up(what if solved else f"{what}, at least", ours, min(theirs, limit), SPEED_UP)
