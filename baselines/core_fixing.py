"""Keep what the prices have decided, and search the few cells that they have not.

Near the best prices, a schedule's excess over the bound comes mostly from whole units that
overshoot the reserve. So two moves take turns until the time is up: simulated annealing over the
units that are cheapest to switch, and a MILP over the cells on which its results disagree. One bus
adds anneals with random settings, which exchange large units. A grid adds moves that know what
congestion costs, and a tree that raises the bound.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, repeat
from typing import Any

import numpy as np

import ucbench
from ucbench.search import AnnealParams, MilpParams, PaceParams, Scheduler, Search, is_plain, repair

PACE, ANNEAL, MILP = PaceParams(), AnnealParams(), MilpParams()
LARGE_FLEET = 1000  # units; beyond, one unit's overshoot matters less, and fewer sweeps will do
FEWEST_SWEEPS = 12
EXPLORING_SWEEPS = 50, 100, 50, 200  # in turn
BEAM_CELLS = 400_000  # in all the commitments of the widest search for a first schedule
MILP_SECONDS = 2.0
MILP_DISPATCHES = 20  # on a large grid, a MILP gets nowhere in less time than so many dispatches

Moves = Sequence[tuple[Any, Any]]  # each move with its work


@dataclass(frozen=True)
class Profile:
    """All that differs between kinds of run. The defaults are those of one bus."""

    early_gap: float  # build a schedule once the bound is predicted to rise by less than this
    most_sweeps: int
    settled_gap: float = -math.inf  # leave column generation once less than this is left
    leaves_at_half_time: bool = False  # or once half of the time has passed
    is_grid: bool = False  # with a known future and no stores
    milp_delay: float = 0.5  # seconds of other moves before the first MILP
    milp_seconds: float = MILP_SECONDS
    milp_nodes: int | None = None


def choose_profile(obs: ucbench.Observation, pace: PaceParams) -> Profile:
    """The profile for the run's instance, its goal and its clock."""
    instance = obs.instance
    if is_plain(instance):
        sweeps = pace.most_sweeps if instance.n_scenarios == 1 else pace.scenario_sweeps
        profile = Profile(pace.early_gap, sweeps)
    else:
        profile = Profile(
            pace.grid_early_gap,
            pace.grid_sweeps,
            pace.grid_settled_gap,
            leaves_at_half_time=not obs.tolerance,
            is_grid=instance.n_scenarios == 1 and not instance.stores,
            milp_delay=8.0,
        )
    if instance.n_scenarios > 1:  # iterations are slow, and the estimate hardly needs their prices
        settled = profile.settled_gap if obs.tolerance else pace.scenario_settled_gap
        profile = replace(
            profile, early_gap=math.inf, settled_gap=settled, leaves_at_half_time=True
        )
    if obs.time_left == math.inf:  # limit work and not time, so that the seed decides the result
        profile = replace(profile, milp_seconds=math.inf, milp_nodes=50)
    return replace(profile, milp_seconds=pace.milp_seconds or profile.milp_seconds)


def heuristic(
    obs: ucbench.Observation,
    pace: PaceParams = PACE,
    anneal: AnnealParams = ANNEAL,
    milp: MilpParams = MILP,
    moves: Moves = (),
    opening: Moves = (),
) -> Iterator[None]:
    """Build a schedule or two as column generation nears its end, and then search in earnest.

    The `opening` is made once, as that search begins. Further `moves` take turns with its own, and
    also follow each early schedule, so that a short run reaches them too.
    """
    instance, profile = obs.instance, choose_profile(obs, pace)
    seconds, n_sweeps = profile.milp_seconds, first_sweeps(instance, pace)
    first_move = ("round", 1) if profile.is_grid else ("anneal", n_sweeps)
    satisfy = "satisfy", math.ceil(BEAM_CELLS / math.prod(instance.shape))

    # 1. Build early schedules, while column generation goes on.
    early_gap, half_time, has_searched = profile.early_gap, obs.time_left / 2, False
    if instance.n_scenarios > 1 and not (obs.tolerance or obs.incumbent):
        obs.submit(repair(instance, np.zeros(instance.shape)))  # sooner than the first iteration
    while not obs.converged:
        to_gain = (obs.predicted_bound - obs.lower_bound) / max(abs(obs.lower_bound), 1e-9)
        is_late = obs.time_left < half_time
        if to_gain < profile.settled_gap or (is_late and profile.leaves_at_half_time):
            break
        if to_gain < early_gap or (is_late and not (has_searched and obs.incumbent)):
            search, has_searched = Search(obs, anneal, milp), True
            make(search, [first_move, satisfy], seconds)
            if obs.incumbent:
                make(search, moves, seconds)
            early_gap = min(early_gap, to_gain / pace.retry) if to_gain > 0 else -math.inf
        yield None

    # 2. Open the search at the final prices, and make sure of a schedule.
    search, anneals = Search(obs, anneal, milp), longer_anneals(n_sweeps, profile.most_sweeps)
    is_large = instance.n_units > LARGE_FLEET
    make(search, opening, seconds)
    if profile.is_grid:
        search.move("round", 1)
        if pace.milp_seconds is None:
            seconds = max(seconds, MILP_DISPATCHES * search.records["round"].seconds)
        if is_large:  # tempering is slow there, and its core leaves most units out
            make(search, [("relieve", 5)], seconds)
    for _ in range(2):
        if not obs.incumbent:
            make(search, [next(anneals), satisfy], seconds)
    while not (obs.incumbent or search.finished):
        search.move("round", 1)  # an LP, which often spares the MILP
        search.move("rescue")

    # 3. Take turns until the end. A delay is in seconds.
    scheduler = Scheduler(search, seconds)
    for move, work in moves:
        scheduler.add(move, work)
    scheduler.add_series(anneals, delay=3.0 if profile.is_grid else 0.0)
    scheduler.add_series(zip(repeat("explore"), cycle(EXPLORING_SWEEPS)), delay=0.25)
    scheduler.add("disputed", profile.milp_nodes, delay=profile.milp_delay)
    if profile.is_grid:
        scheduler.add("patch", 5, delay=6.0)
        scheduler.add("branch", profile.milp_nodes, delay=0.0 if is_large else 4.0)
        scheduler.add("temper", 40)
    scheduler.run()
    while True:  # nothing is left to try
        yield None


def make(search: Search, moves: Moves, milp_seconds: float) -> None:
    """Make each move in turn, unless the search is over or has no use for it."""
    for move, work in moves:
        if not search.finished and search.supports(move):
            search.move(move, work, time_limit=milp_seconds)


def first_sweeps(instance: ucbench.Instance, pace: PaceParams) -> int:
    """The length of the first anneal."""
    scaled = pace.first_sweeps * LARGE_FLEET // max(instance.n_units, LARGE_FLEET)
    return min(max(scaled, FEWEST_SWEEPS), pace.first_sweeps)


def longer_anneals(n_sweeps: int, most_sweeps: int) -> Iterator[tuple[str, int]]:
    """Anneals of doubling length. Every third begins at the incumbent."""
    for move in cycle(["anneal", "anneal", "reanneal"]):
        yield move, n_sweeps
        n_sweeps = min(2 * n_sweeps, most_sweeps)
