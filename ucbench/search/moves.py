"""The moves that come with the toolkit. Like a user's, they use only what is public in a search."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from itertools import count
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from scipy.ndimage import maximum_filter1d

from ucbench.errors import InfeasibleError
from ucbench.problem import FREE, Instance, Prices
from ucbench.problem.arrays import Bools, Commitment, Floats
from ucbench.search.branching import Tree
from ucbench.search.core import choose_core
from ucbench.search.feasibility import dispatchable, has_hard_limits
from ucbench.search.inputs import require_count
from ucbench.search.quadratic import GridEstimate, QuadraticEstimate
from ucbench.search.repairing import reoptimise_units, repair
from ucbench.search.rounding import round_master
from ucbench.solvers.milp.completion import complete
from ucbench.solvers.pricing.price import price, price_commitment

if TYPE_CHECKING:
    from ucbench.search.searching import Move, Search

_REHEAT = 0.5  # of the first temperature, when annealing from the incumbent
_PATCH_RADII, _PATCH_SWEEPS, _PATCH_HEAT = (2, 7), 20, 0.2
_LOCAL_SHARE = 0.4  # of the sweeps of `explore`, for an anneal of the incumbent
_TEMPERS_A_START, _TEMPER_HEATS = 3, (0.15, 0.35)  # the others begin at the incumbent
_FIRST_THRESHOLD, _THRESHOLDS = 0.2, (0.02, 0.5)
_WINDOW_RADII = 3, 13  # a window reaches at least the first and under the second, in periods
_ENOUGH_DISPUTED = 0.25  # of the cells to free; with fewer, a window is added
_LEAST_COST = 0.02  # of the estimate's scale: cheaper switches count as equal
_LEAST_REGRET = 1e-5  # of the incumbent's cost: a change gains less, and takes two dispatches
_WORTH_PROVING = 0.05  # the share of the way to the goal that earns a tree its certificate
_NEARLY_DONE = 0.5  # the share of the way to the goal that earns it more time
_ROUNDING = 1e-10  # the share by which a tree aims past the tolerance

_Change = tuple[int, tuple[int, ...]]  # a unit, and its new statuses
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _supports(test: Callable[[Search], bool]) -> Callable[[_Function], _Function]:
    """Give a move the `test` that `Search.supports` asks. A move without one supports all data."""

    def mark(move: _Function) -> _Function:
        vars(move)["supports"] = test
        return move

    return mark


def round_up(search: Search, n_tries: int) -> None:
    """Switch on what the master has on beyond a threshold, and dispatch, `n_tries` times.

    The threshold is low, as shortage is dear. After the first try of a `search`, it is random.
    """
    _require_work(n_tries)
    obs, share = search.obs, search.estimate.fractional
    for k in range(n_tries):
        is_first = k == 0 and search.n_calls == 0
        threshold = _FIRST_THRESHOLD if is_first else obs.rng.uniform(*_THRESHOLDS)
        search.recent.append(repair(obs.instance, share > threshold, -share))
        search.dispatch(search.recent[-1])


def anneal(search: Search, n_sweeps: int) -> None:
    """Anneal for `n_sweeps` from the start of the `search`."""
    _require_work(n_sweeps)
    search.anneal(search.start, n_sweeps)


def reanneal(search: Search, n_sweeps: int) -> None:
    """Anneal for `n_sweeps` from the incumbent of the `search`, at half the temperature."""
    _require_work(n_sweeps)
    if best := search.obs.incumbent:
        search.anneal(best.commitment, n_sweeps, heat=_REHEAT)
    else:
        search.anneal(search.start, n_sweeps)


@_supports(lambda search: QuadraticEstimate.supports(search.obs.instance))
def explore(search: Search, n_sweeps: int) -> None:
    """Anneal three times for up to `n_sweeps`, each time with other settings drawn at random.

    The first begins at a new rounding of the master's mix, as one rounding tends to lead to one
    result. The second lets the incumbent of the `search` take over what recent anneals did better.
    The third anneals the incumbent in a window of periods.
    """
    _require_work(n_sweeps)
    obs, annealer, estimate = search.obs, search.annealer, search.estimate
    is_mixed = (estimate.fractional != estimate.rounded).any(axis=1, keepdims=True)
    with annealer.varied(obs.rng):
        search.anneal(np.where(is_mixed, round_master(obs), estimate.rounded), n_sweeps)
    if (best := obs.incumbent) and not search.finished:
        differs = np.any([x != best.commitment for x in search.recent], axis=0)
        with annealer.varied(obs.rng):
            search.anneal(best.commitment, math.ceil(_LOCAL_SHARE * n_sweeps), core=differs)
    if (best := obs.incumbent) and not search.finished:
        with annealer.varied(obs.rng):
            core = _window_core(search, best.commitment, _WINDOW_RADII)
            search.anneal(best.commitment, math.ceil(_LOCAL_SHARE * n_sweeps), core=core)


def patch(search: Search, n_windows: int) -> None:
    """Anneal the incumbent of the `search` in `n_windows` of a few hours, and keep each gain.

    On a congested grid, a whole anneal gains in some hours and loses in others.
    """
    _require_work(n_windows)
    obs, before = search.obs, search.obs.upper_bound
    for _ in range(n_windows):
        if search.finished or not (best := obs.incumbent):
            return
        core = _window_core(search, best.commitment, _PATCH_RADII)
        search.anneal(best.commitment, _PATCH_SWEEPS, heat=_PATCH_HEAT, core=core)
    if obs.incumbent and obs.upper_bound < before:
        search.dispatch(obs.incumbent.commitment)  # with no output held


@_supports(lambda search: GridEstimate.supports(search.obs.instance))
def temper(search: Search, n_sweeps: int) -> None:
    """Anneal for `n_sweeps`, with an LP for each period as the judge.

    One call in three begins at the start of the `search`, and the others at the incumbent. It is
    slower than `anneal` by a sweep, but knows what congestion really costs.
    """
    _require_work(n_sweeps)
    obs = search.obs
    if obs.incumbent and search.n_calls % _TEMPERS_A_START:
        search.temper(obs.incumbent.commitment, n_sweeps, heat=obs.rng.uniform(*_TEMPER_HEATS))
    else:
        search.temper(search.start, n_sweeps)


def units(search: Search, n_units: int) -> None:
    """Re-optimise the `n_units` of the incumbent of the `search` that are cheapest to switch."""
    _require_work(n_units)
    obs = search.obs
    if best := obs.incumbent:
        costs = search.annealer.switch_costs(best.commitment).min(axis=1) * _noise(search)
        chosen = np.argsort(costs)[:n_units]
        changed = reoptimise_units(obs.instance, best.commitment, chosen, obs.prices)
        if (changed != best.commitment).any():
            search.dispatch(changed)


def relieve(search: Search, patience: int) -> None:
    """Give one unit at a time the commitment that the incumbent's own prices pay best.

    A mix can relieve a line with a sliver of a large unit. A schedule cannot, and only its own
    dispatch's prices show which other unit would be worth its cost. The `search` dispatches each
    change, the most promising first, and gives up after `patience` in a row without a gain.
    """
    require_count("patience", patience, 1)
    obs = search.obs
    tried: set[_Change] = set()
    while not search.finished and (prices := search.incumbent_prices()) and (best := obs.incumbent):
        regrets = _regrets(obs.instance, best.commitment, prices, obs.upper_bound)
        for g, wanted in [x for x in regrets if x not in tried][:patience]:
            tried |= {(g, wanted), (g, tuple(best.commitment[g].tolist()))}  # nor is it undone
            on = best.commitment.copy()
            on[g] = wanted
            search.dispatch(on, nearby=True, cutoff=obs.upper_bound)
            if obs.incumbent is not best or search.finished:
                break
        if obs.incumbent is best:
            return


def window(search: Search, n_nodes: int | None) -> None:
    """Have the `search` solve a MILP of `n_nodes` over cheap cells in a random window."""
    _require_nodes(n_nodes)
    if best := search.obs.incumbent:
        search.solve(_cheap_window(search, best.commitment), n_nodes)


def disputed(search: Search, n_nodes: int | None) -> None:
    """Solve a MILP of `n_nodes` over the cells in which the nearest recent commitments differ.

    The `search` then forgets those commitments.
    """
    _require_nodes(n_nodes)
    if (best := search.obs.incumbent) is None:
        return
    centre, block = best.commitment, search.estimate.block
    within = np.ones(centre.shape[1], bool)
    if len(within) > block:
        within = np.abs(np.arange(len(within)) - search.obs.rng.integers(len(within))) <= block // 2
    core = np.zeros(centre.shape, bool)
    for differs in sorted(((x != centre) & within for x in search.recent), key=np.count_nonzero):
        if not core.any() or (core | differs).sum() <= search.n_free:
            core |= differs
    search.recent.clear()
    if core.sum() < _ENOUGH_DISPUTED * search.n_free or search.n_free >= centre.size:
        core |= _cheap_window(search, centre)
    search.solve(core, n_nodes)


@_supports(lambda search: has_hard_limits(search.obs.instance) and not search.obs.incumbent)
def satisfy(search: Search, width: int) -> None:
    """Seek a first schedule at any cost, by beam searches of up to this `width`.

    That is for scenarios without penalties or stores, where few commitments may suit them all. It
    is guided by the latest commitment of the `search`. On other data it does nothing.
    """
    _require_work(width)
    if search.supports(satisfy):
        obs, guide = search.obs, search.recent[-1] if search.recent else search.start
        on = dispatchable(obs.instance, guide, width, obs.rng, lambda: search.finished)
        if on is not None:
            search.dispatch(on)


def rescue(search: Search, n_nodes: int | None) -> None:
    """Until the `search` has a schedule, solve MILPs of `n_nodes` over ever more cells.

    The first frees the undecided cells, and the last the whole problem.
    """
    _require_nodes(n_nodes)
    obs, centre = search.obs, search.start
    if obs.incumbent:
        return
    rank = search.annealer.switch_costs(centre).argsort(axis=0).argsort(axis=0)
    free, width = search.estimate.undecided.copy(), 1
    if search.recent:
        free |= search.recent[-1] != centre
    while obs.incumbent is None and obs.time_left > 0:
        status = complete(
            obs.instance,
            np.where(free, FREE, centre),
            rows=search.rows,
            time_limit=min(obs.time_left, search.time_limit),
            node_limit=n_nodes,
            gap=search.milp.milp_gap,
            on_schedule=obs.submit,
            should_stop=lambda _: obs.time_left <= 0 or obs.incumbent is not None,
        ).status
        if free.all():
            if status == "infeasible":
                raise InfeasibleError(f"{obs.instance.name} is infeasible, says HiGHS")
            search.optimal = status != "cut_short"
            break
        free, width = maximum_filter1d(free, 3) | (rank < width), 2 * width
    if obs.incumbent:
        search.dispatch(obs.incumbent.commitment)  # HiGHS's first may be badly dispatched


def _can_branch(search: Search) -> bool:
    has_proof_to_give = bool(search.obs.tolerance) and search.obs.instance.n_scenarios == 1
    return has_proof_to_give and (search.tree is None or search.tree.can_grow)


@_supports(_can_branch)
def branch(search: Search, n_nodes: int | None) -> None:
    """Split up to `n_nodes` leaves of the tree of the `search`, towards proving the tolerance.

    It takes as long as a MILP may, but at most half of the time left. A tree that has come half
    of the way in that time is nearly done, and gets as long again.
    """
    _require_nodes(n_nodes)
    obs = search.obs
    if not obs.incumbent:
        return
    search.tree = tree = search.tree or Tree(obs)
    goal = obs.upper_bound - ((obs.tolerance or 0.0) - _ROUNDING) * abs(obs.upper_bound)
    nodes = count() if n_nodes is None else iter(range(n_nodes))
    while True:
        before, deadline = tree.lower_bound, time.perf_counter()
        deadline += min(search.time_limit, obs.time_left / 2)
        for _ in nodes:
            if not tree.split(goal) or time.perf_counter() >= deadline:
                break
        unproven = tree.lower_bound - obs.lower_bound
        if not tree.can_grow or unproven >= _WORTH_PROVING * (goal - obs.lower_bound):
            obs.submit(tree.prices)  # which prices every leaf again
        if not tree.can_grow or tree.lower_bound - before <= _NEARLY_DONE * abs(goal - before):
            return


BY_NAME: dict[str, Move] = {
    "anneal": anneal,
    "reanneal": reanneal,
    "units": units,
    "window": window,
    "disputed": disputed,
    "rescue": rescue,
    "round": round_up,
    "temper": temper,
    "patch": patch,
    "relieve": relieve,
    "branch": branch,
    "explore": explore,
    "satisfy": satisfy,
}
MOVES = tuple(BY_NAME)
"""The names that `Search.move` takes."""


def _require_work(work: int) -> None:
    require_count("the work of a move", work, 1)


def _require_nodes(n_nodes: int | None) -> None:
    if n_nodes is not None:
        _require_work(n_nodes)


def _regrets(instance: Instance, on: Commitment, prices: Prices, cost: float) -> list[_Change]:
    """Each unit that would rather have another commitment, with that one. The keenest is first."""
    free = price(instance, prices)
    regret = price_commitment(instance, prices, on).reduced_cost - free.reduced_cost
    order = np.argsort(-regret, kind="stable")
    keen = order[regret[order] > _LEAST_REGRET * abs(cost)]
    return [(g, tuple(free.commitment[g].tolist())) for g in keen.tolist()]


def _cheap_window(search: Search, centre: Commitment) -> Bools:
    """Cells that are cheap to switch, by a noisy measure, in a random window of periods."""
    estimate, n_free = search.estimate, int(search.n_free)
    if n_free >= centre.size:
        return np.ones(centre.shape, bool)
    estimate.move_to(centre)
    costs = estimate.switch_costs(_random_window(search, _WINDOW_RADII))
    costs = costs.clip(_LEAST_COST * estimate.scale) * _noise(search)[:, None]
    return costs < np.partition(costs, n_free, axis=None)[n_free]


def _window_core(search: Search, centre: Commitment, radii: tuple[int, int]) -> Bools:
    """The annealer's core, within a random window of periods."""
    search.estimate.move_to(centre)
    costs = search.estimate.switch_costs(_random_window(search, radii))
    return choose_core(costs, search.annealer.core_units)


def _random_window(search: Search, radii: tuple[int, int]) -> slice:
    rng = search.obs.rng
    middle, radius = rng.integers(search.obs.instance.n_periods), rng.integers(*radii)
    return slice(max(middle - radius, 0), middle + radius + 1)


def _noise(search: Search) -> Floats:
    return search.obs.rng.lognormal(0, search.milp.noise, search.obs.instance.n_units)
