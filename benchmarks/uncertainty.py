"""With scenarios: costs against the published ones, the bound, and a first schedule."""

import math
import time
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import ucbench
from benchmarks.figure import Figure, duration, speed_up, timed
from benchmarks.heuristics import OURS, runs_of
from ucbench.episode.warmup import prepare
from ucbench.problem.unit_checks import unit_reserves
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.milp.lp_relaxation import relaxation_prices

# The best costs in mpi-sppy's own logs, in the order of wecc/test.
PUBLISHED = (64_142.0659, 62_628.6049, 61_384.0616, 60_928.2177, 60_617.3361, 61_116.504)
# The LP relaxation of 20 scenarios of rts-wind/test/4, computed outside the project.
RELAXATION = 2_392_094
FIRST_SECONDS = 2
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


def planted(seed: int, balance: str, reserve_share: float) -> ucbench.Instance:
    """Ten slow units, and 20 scenarios of a day that are each a dispatch of one commitment.

    The scenarios span nearly all that it can produce, so that very few others suit them all. Each
    asks for this share of the reserve that its dispatch leaves.
    """
    rng, n = np.random.default_rng(seed), 24
    units = []
    for g, high in enumerate(rng.uniform(40, 300, 10)):
        low, ramp, cost = high * rng.uniform(0.25, 0.6), high * rng.uniform(0.15, 0.5), 15 + 5 * g
        limits = {"startup_limit": 1.1 * low, "shutdown_limit": 1.1 * low}
        limits |= {"ramp_up": ramp, "ramp_down": ramp, "initially_on": rng.random() < 0.5}
        limits |= {"min_up": rng.integers(1, 6), "min_down": rng.integers(1, 6)}
        curve, starts = [(low, 1.3 * cost * low), (high, 1.2 * cost * high)], [(1, 10 * high)]
        units.append(
            ucbench.Unit(f"u{g}", low, high, cost_curve=curve, startup_costs=starts, **limits)
        )
    idle = ucbench.Instance(fleet := ucbench.Fleet(units), np.zeros(n))
    spells = [np.arange(5).repeat(rng.integers(5, 12, 5))[:n] for _ in units]
    known = ucbench.envelope(idle, (spells + fleet.initially_on[:, None]) % 2)
    on, scenarios = known.commitment, []
    for _ in range(20):
        level = rng.random() + rng.normal(0, 0.15, n).cumsum()
        share = (level.clip(0, 1) + rng.normal(0, 0.2, on.shape)).clip(0, 1)
        power = known.low + share * (known.high - known.low)
        for t in range(1, n):
            ramp = np.where(on[:, t] & on[:, t - 1], fleet.ramp_up, np.inf)
            power[:, t] = power[:, t].clip(power[:, t - 1] - ramp, power[:, t - 1] + ramp)
        reserve = reserve_share * unit_reserves(idle, ucbench.Schedule(on, power)).sum(axis=0)
        scenarios.append(ucbench.Instance(fleet, power.sum(axis=0), reserve, balance=balance))
    return ucbench.Instance.from_scenarios(scenarios)


def first_schedule() -> Iterator[Figure]:
    """Five instances of each kind. The time includes column generation."""
    times = []
    for seed, kind in enumerate(5 * list(product(("exact", "at_least"), (0.0, 0.8)))):
        found = ucbench.solve_in_process(planted(seed, *kind), stop=lambda x: x.cost < math.inf)
        times.append(found.seconds if found.schedule else math.inf)
    what = f"{OURS}'s first schedule, {len(times)} instances with 20 scenarios and no penalties"
    measured, worst = f"median {duration(float(np.median(times)))}", max(times)
    target = f"{FIRST_SECONDS} s"
    yield Figure(what, measured, f"at most {duration(worst)}", target, worst <= FIRST_SECONDS)
