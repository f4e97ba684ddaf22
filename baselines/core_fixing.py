"""Keep what the prices have decided, and search the few cells that they have not.

Near the best prices, a schedule's excess over the bound comes mostly from whole units that
overshoot the reserve. So the search has two parts, which take turns until the time is up:

- Simulated annealing over the core: each period's units that are cheapest to switch.
- A core MILP around the incumbent, over the cells on which annealed commitments disagree.

On a grid it mostly tempers: that is annealing in which an LP for each period judges the switches.
A large fleet is first relieved, by the units that a schedule's own prices ask for.
If a tolerance is to be proven on a grid, it also takes turns at raising the bound by branching.
With scenarios or stores the parts are the same, and only the annealer's estimate of cost differs.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

import ucbench
from ucbench.search import (
    AnnealParams,
    MilpParams,
    Search,
    Tree,
    is_plain,
    patch,
    relieve,
    repair,
    temper,
)

LARGE_FLEET = 1000  # units; beyond, one unit's overshoot matters less, and fewer sweeps will do
FEWEST_SWEEPS = 12
HEAD_START, GRID_HEAD_START = 0.5, 8.0  # seconds of annealing before the first MILP
PATCHES, PATCH_HEAD_START = 5, 6.0  # windows in a turn, and seconds of annealing before the first
TEMPER_SWEEPS, TEMPER_HEAD_START = 40, 3.0  # and seconds of tempering before a plain anneal
RELIEF_PATIENCE = 5  # units that are tried in vain before the first temper
BRANCH_HEAD_START = 4.0  # seconds of tempering before the first split
WORTH_PROVING = 0.05  # the share of the way to the tolerance that earns a tree its certificate
ROUNDING = 1e-10  # the share by which the tree aims past the tolerance
MILP_WORK = 20  # on a large grid, a MILP gets nowhere in less time than so many dispatches
MEMORY = 4.0  # seconds in which a move's record fades by a factor of e
SYMPATHY = 0.5  # the share of the better move's gain with which both are credited


@dataclass(frozen=True, kw_only=True)
class PaceParams:
    """When to search, and for how long.

    Parameters
    ----------
    early_gap
        A first schedule is built once the bound is predicted to rise by less than this share.
    retry
        Another is built each time that this prediction has fallen by this factor.
    first_sweeps, most_sweeps
        The length of the first anneal. Each later one is twice as long, up to the most.
    milp_seconds
        The time limit of a core MILP. On a large grid, the default gives way to a longer one.
    grid_early_gap, grid_sweeps
        On a grid, these stand for `early_gap` and `most_sweeps`.
    grid_settled_gap
        On a grid the bound's last rise is slow, so the search begins once less than this is left.
    scenario_sweeps
        With scenarios on one bus, this stands for `most_sweeps`.
    scenario_settled_gap
        With scenarios on the bound track, the search begins once less than this is left.
    """

    early_gap: float = 5e-4
    retry: float = 4.0
    first_sweeps: int = 40
    most_sweeps: int = 1000
    milp_seconds: float = 2.0
    grid_early_gap: float = 3e-3
    grid_sweeps: int = 100
    grid_settled_gap: float = 5e-5
    scenario_sweeps: int = 250
    scenario_settled_gap: float = 0.01

    def __post_init__(self) -> None:
        for field in fields(self):
            value, whole = getattr(self, field.name), field.type is int
            if type(value) not in ((int,) if whole else (int, float)) or not value > 0:
                kind = "whole number" if whole else "number"
                raise ucbench.InputError(f"{field.name} must be a positive {kind}, not {value!r}")


PACE, ANNEAL, MILP = PaceParams(), AnnealParams(), MilpParams()
Move = Callable[[Search, Any], object] | str
Moves = Sequence[tuple[Move, Any]]  # each with its work
Turns = Iterator[float]  # by how much each turn has lowered the cost, or raised the bound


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
    instance, half_time = obs.instance, obs.time_left / 2
    plain, uncertain = is_plain(instance), instance.n_scenarios > 1
    rounds = not (plain or uncertain or instance.stores)  # on a grid alone, that is the surer start
    near, settled = (
        (pace.early_gap, -math.inf) if plain else (pace.grid_early_gap, pace.grid_settled_gap)
    )
    if uncertain:  # iterations are slow, and the estimate hardly needs their prices
        near, settled = math.inf, settled if obs.tolerance else pace.scenario_settled_gap
        if not (obs.tolerance or obs.incumbent):  # and even the first takes longer than this
            obs.submit(repair(instance, np.zeros(instance.shape)))
    while not obs.converged:
        to_gain = (obs.predicted_bound - obs.lower_bound) / max(abs(obs.lower_bound), 1e-9)
        is_late = obs.time_left < half_time
        if to_gain < settled or (is_late and (uncertain or not (plain or obs.tolerance))):
            break
        if to_gain < near or (obs.incumbent is None and is_late):
            search = Search(obs, anneal, milp)
            search.move(*(("round", 1) if rounds else ("anneal", first_sweeps(instance, pace))))
            make(search, moves if obs.incumbent else (), pace)
            near = min(near, to_gain / pace.retry) if to_gain > 0 else -math.inf
        yield None
    search = Search(obs, anneal, milp)
    make(search, opening, pace)
    if rounds:
        search.move("round", 1)
        if pace.milp_seconds == PACE.milp_seconds:
            needed = MILP_WORK * search.records["round"].seconds
            pace = replace(pace, milp_seconds=max(pace.milp_seconds, needed))
        if instance.n_units > LARGE_FLEET:  # where tempering's core leaves most units out
            make(search, [(relieve, RELIEF_PATIENCE)], pace)
    if uncertain or not plain:
        pace = replace(pace, most_sweeps=pace.scenario_sweeps if plain else pace.grid_sweeps)
    take_turns(obs, search, pace, moves)
    while True:  # nothing is left to try
        yield None


def make(search: Search, moves: Moves, pace: PaceParams) -> float:
    """Make each move in turn, and return their gain."""
    limit = pace.milp_seconds
    return sum(search.move(x, work, time_limit=limit) for x, work in moves if not search.finished)


def first_sweeps(instance: ucbench.Instance, pace: PaceParams) -> int:
    """The length of the first anneal."""
    scaled = pace.first_sweeps * LARGE_FLEET // max(instance.n_units, LARGE_FLEET)
    return min(max(scaled, FEWEST_SWEEPS), pace.first_sweeps)


def repeats(search: Search, pace: PaceParams, move: Move, work: Any) -> Turns:
    """The same move, again and again."""
    while True:
        yield make(search, [(move, work)], pace)


def anneals(search: Search, pace: PaceParams) -> Turns:
    """Ever longer anneals. If the first two find no schedule, MILPs look for one."""
    n_sweeps = first_sweeps(search.obs.instance, pace)
    for k in count():
        while k >= 2 and not search.obs.incumbent:
            search.move("round", 1)  # an LP, which often spares the MILP
            yield search.move("rescue")
        yield search.move("reanneal" if k % 3 == 2 else "anneal", n_sweeps)
        n_sweeps = min(2 * n_sweeps, pace.most_sweeps)


def splits(obs: ucbench.Observation, search: Search, pace: PaceParams) -> Turns:
    """Grow a tree towards the bound that would prove the tolerance, until it can grow no more."""
    tree, can_grow = Tree(obs), True

    def branch(search: Search, tolerance: float) -> None:
        """A move: split for as long as a MILP may take."""
        nonlocal can_grow
        goal = obs.upper_bound - (tolerance - ROUNDING) * abs(obs.upper_bound)
        proven = obs.lower_bound
        deadline = time.perf_counter() + min(search.time_limit, obs.time_left / 2)
        while can_grow and time.perf_counter() < deadline:
            can_grow = tree.split(goal)
        if not can_grow or tree.lower_bound - proven >= WORTH_PROVING * (goal - proven):
            obs.submit(tree.prices)  # which prices every leaf again

    while can_grow:
        before = tree.lower_bound
        make(search, [(branch, obs.tolerance)], pace)
        yield max(tree.lower_bound - before, 0.0)


@dataclass(eq=False)
class Part:
    """One kind of turn, with the seconds that it has lately `spent`, and what it has `gained`."""

    turns: Turns
    spent: float = 0.0
    gained: float = 0.0


def take_turns(
    obs: ucbench.Observation, search: Search, pace: PaceParams, moves: Moves = ()
) -> None:
    """Anneal, solve core MILPs and make `moves`. What has lately gained more gets more time."""
    plain, repeat = is_plain(obs.instance), partial(repeats, search, pace)
    annealing = Part(anneals(search, pace))
    solving = Part(repeat("disputed", None), HEAD_START if plain else GRID_HEAD_START)
    parts = [*(Part(repeat(*x)) for x in moves), annealing, solving]  # a tie goes to the first
    if not (plain or search.estimate.is_ladder):
        annealing.spent = TEMPER_HEAD_START
        parts.append(Part(repeat(patch, PATCHES), PATCH_HEAD_START))
        if obs.tolerance:  # a large fleet has been relieved, and is slow to temper
            is_large = obs.instance.n_units > LARGE_FLEET
            parts.append(Part(splits(obs, search, pace), 0.0 if is_large else BRANCH_HEAD_START))
        parts.append(Part(repeat(temper, TEMPER_SWEEPS)))
    while not search.finished:
        began, credit = time.perf_counter(), SYMPATHY * max(x.gained for x in parts) + 1e-12
        part = min(parts, key=lambda x: x.spent / (x.gained + credit))
        part = part if obs.incumbent else annealing
        if (gain := next(part.turns, None)) is None:
            parts.remove(part)
            continue
        seconds = time.perf_counter() - began
        fading = math.exp(-seconds / MEMORY)
        for x in parts:
            x.spent, x.gained = fading * x.spent, fading * x.gained
        part.spent, part.gained = part.spent + seconds, part.gained + gain
