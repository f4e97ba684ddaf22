"""A search, which makes moves and keeps their records, and the moves that come with it."""

import hashlib
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from ucbench.errors import InfeasibleError, InputError
from ucbench.problem import FREE, FlowPrices, Prices, Schedule
from ucbench.problem.arrays import Bools, Commitment, Floats
from ucbench.search.annealing import Annealer
from ucbench.search.core import choose_core, periods_near, solve_core
from ucbench.search.dispatching import fast_dispatch, is_plain
from ucbench.search.inputs import Observed, lawful, require_count, require_kind, require_number
from ucbench.search.params import DEFAULT_ANNEAL, DEFAULT_MILP, AnnealParams, MilpParams
from ucbench.search.repairing import reoptimise_units, repair
from ucbench.search.tempering import can_temper, tempered
from ucbench.solvers.flows.rows import flow_prices, names_of
from ucbench.solvers.milp.completion import complete

Move = Callable[["Search", Any], object]

_PATIENCE = 8  # dispatches for which a flow row without a price is kept
_REHEAT = 0.5  # of the first temperature, when annealing from the incumbent
_MOST_MENDS, _LOCAL_MENDS = 10, 3  # dispatches after an anneal of all periods, and of a few
_MENDING, _MENDING_HEAT = 0.3, 0.1  # the share of the sweeps and of the temperature in a mend
_PATCH_RADII, _PATCH_SWEEPS, _PATCH_HEAT = (2, 7), 20, 0.2
_TEMPERS_A_START, _TEMPER_HEATS = 3, (0.15, 0.35)  # the others begin at the incumbent
_FIRST_THRESHOLD, _THRESHOLDS = 0.2, (0.02, 0.5)
_WINDOW_RADII = 3, 13  # a window reaches at least the first and under the second, in periods
_ENOUGH_DISPUTED = 0.25  # of the cells to free; with fewer, a window is added
_LEAST_COST = 0.02  # of the estimate's scale: cheaper switches count as equal


@dataclass
class MoveRecord:
    """How many `calls` a move has had, the `seconds` that they took, and their total `gain`."""

    calls: int = 0
    seconds: float = 0.0
    gain: float = 0.0


class Search:
    """Makes moves at the prices of the moment of its making. They submit what they find.

    A move is a function ``move(search, work)``, or the name of one of these:

    ========== ======================================================= ======
    name       what it does                                            work
    ========== ======================================================= ======
    anneal     anneals from `start`                                    sweeps
    reanneal   anneals from the incumbent, at half the temperature     sweeps
    units      re-optimises some of the incumbent's units in turn      units
    window     a MILP over cheap cells in a random window of periods   nodes
    disputed   a MILP over the cells on which recent anneals disagree  nodes
    rescue     ever larger MILPs, until there is a first schedule      nodes
    round      dispatches the master's mix, rounded up generously      tries
    ========== ======================================================= ======

    Without an incumbent, ``reanneal`` does what ``anneal`` does, and the next three do nothing.
    With one, ``rescue`` does nothing.

    Parameters
    ----------
    obs
        The heuristic's observation. Its `rng` makes every random choice.
    anneal, milp
        The settings.
    start
        A commitment that keeps each unit's own rules, such as a rounded prediction. By default,
        the master's mix rounded at random.

    Attributes
    ----------
    obs, milp, start
        As given.
    annealer, estimate
        The `Annealer`, and its `Estimate` of any commitment's cost.
    records
        A `MoveRecord` for each move, by its name.
    recent
        The latest commitments that were annealed or rounded, for ``disputed`` to compare.
    n_free
        About how many cells a MILP can free and still be solved, as `solve` has found.
    time_limit
        The most seconds for a MILP of the move that is under way.
    optimal
        Whether a MILP over every cell has been solved.
    """

    def __init__(
        self,
        obs: Observed,
        anneal: AnnealParams = DEFAULT_ANNEAL,
        milp: MilpParams = DEFAULT_MILP,
        *,
        start: ArrayLike | None = None,
    ) -> None:
        require_kind("anneal", anneal, AnnealParams)
        require_kind("milp", milp, MilpParams)
        self.obs, self.milp, self.annealer = obs, milp, Annealer(obs, anneal)
        self.estimate = self.annealer.estimate
        self.start = self.estimate.rounded if start is None else lawful(obs.instance, start)
        self.records: dict[str, MoveRecord] = defaultdict(MoveRecord)
        self.recent: deque[Commitment] = deque(maxlen=int(milp.remembered))
        self.n_free, self.time_limit, self.optimal = float(milp.free_cells), math.inf, False
        self._error = math.inf  # a true cost is seldom less than its estimate plus this
        self._costs: dict[tuple[bytes, bool], float] = {}  # of the dispatches so far
        self._needed = [names_of(obs.active_rows)]  # the master's rows, then each dispatch's
        self._priced: tuple[Schedule | None, Prices | None] = None, None

    @property
    def finished(self) -> bool:
        """Whether the run is over, or a MILP over every cell has been solved."""
        return self.optimal or self.obs.time_left <= 0

    @property
    def rows(self) -> FlowPrices:
        """The master's flow rows, and those that recent dispatches had a price on."""
        names = np.unique(np.concatenate(self._needed))
        return flow_prices(names, np.zeros(len(names)))

    def move(self, name: str | Move, work: Any = None, *, time_limit: float = math.inf) -> float:
        """Make one move, record it, and return by how much it lowered the incumbent's cost.

        The first schedule counts as no gain. With no `time_limit`, the same seed and moves give
        the same schedules, for as long as the run has time left.

        Parameters
        ----------
        name
            One of `MOVES`, or a function, which is called with this search and `work`.
        work
            Sweeps, units, nodes or tries. A MILP may go without, and then has no limit on nodes.
        time_limit
            The most seconds for a MILP.

        Raises
        ------
        InfeasibleError
            If ``rescue`` proves that the instance has no schedule.
        """
        if callable(name):  # a functools.partial goes by its function's name
            function, name = name, getattr(getattr(name, "func", name), "__name__", "move")
        elif name in MOVES:
            function = _BUILT_IN[name]
            if work is not None or function not in (window, disputed, rescue):
                require_count(f"the work of {name!r}", work, 1)
        else:
            raise InputError(f"there is no move {name!r}: choose from {', '.join(MOVES)}")
        require_number("time_limit", time_limit, 0)
        before, began, outer = self.obs.upper_bound, time.perf_counter(), self.time_limit
        self.time_limit = min(time_limit, outer)  # a move may make other moves
        try:
            function(self, work)
        finally:
            self.time_limit = outer
        gain = before - self.obs.upper_bound if before < math.inf else 0.0
        seconds, old = time.perf_counter() - began, self.records[name]
        self.records[name] = MoveRecord(old.calls + 1, old.seconds + seconds, old.gain + gain)
        self.obs.record_move(name, seconds, gain)
        return gain

    def dispatch(
        self, commitment: ArrayLike, *, nearby: bool = False, cutoff: float = math.inf
    ) -> float:
        """Dispatch a `commitment` exactly, teach the estimate, and submit the schedule.

        It returns the cost, or infinity if there is no dispatch or no time. A commitment must keep
        each unit's own rules, and is dispatched only once.

        With `nearby`, the incumbent's output is held in periods that are far from any change. That
        is quicker, and may cost a little more. A dispatch is given up once its cost is sure to
        reach the `cutoff`. It then counts as infinity, and teaches nothing.
        """
        require_number("cutoff", cutoff, -math.inf)
        obs, estimate, best = self.obs, self.estimate, self.obs.incumbent
        estimate.move_to(commitment)
        on, rows, held, moving = estimate.commitment, self.rows, None, None
        if nearby and best and obs.instance.n_scenarios == 1:
            moving = periods_near(obs.instance, on != best.commitment)
            if not moving.any():
                return obs.upper_bound
            held = np.where(moving, np.nan, best.power)
            rows = flow_prices(names_of(rows)[moving[rows.period]])
        key = hashlib.sha256(on.data).digest(), held is None
        if key not in self._costs and obs.time_left > 0:
            found = complete(
                obs.instance, on, held, rows=rows, time_limit=obs.time_left, cutoff=cutoff
            )
            if found.status == "no_better":
                return math.inf
            self._costs[key] = found.cost
            if found.cost < obs.upper_bound:
                obs.submit(found.schedule)
            if found.schedule and found.prices:
                self._needed.append(names_of(found.prices.flows))
                del self._needed[1:-_PATIENCE]
                estimate.learn(found.schedule, found.prices, moving)
            if held is None and obs.incumbent and np.array_equal(on, obs.incumbent.commitment):
                self._priced = obs.incumbent, found.prices
        return self._costs.get(key, math.inf)

    def incumbent_prices(self) -> Prices | None:
        """The duals of the incumbent's dispatch, if it has any. That is made now, unless it was."""
        if self.obs.incumbent and self._priced[0] is not self.obs.incumbent:
            self.dispatch(self.obs.incumbent.commitment)
        schedule, prices = self._priced
        return prices if schedule is self.obs.incumbent else None

    def anneal(
        self, start: ArrayLike, n_sweeps: int, *, heat: float = 1.0, core: ArrayLike | None = None
    ) -> None:
        """Anneal, and dispatch the result if it is promising.

        Parameters
        ----------
        start, n_sweeps, heat, core
            As for `Annealer.anneal`. With a `core`, dispatches are `nearby`.
        """
        obs, estimate, before = self.obs, self.estimate, self.obs.upper_bound
        if is_plain(obs.instance):
            found = self.annealer.anneal(start, n_sweeps, heat=heat, core=core)
            self.recent.append(estimate.commitment)
            if found is not None:
                self._screen(found)
            return
        # Here the estimate is rough. Noise varies its mistakes, and dispatches correct them.
        if obs.incumbent:
            estimate.excuse(obs.incumbent)
        estimate.shake(obs.rng, obs.rng.uniform(0.0, self.annealer.params.jitter))
        bar = math.inf  # a ladder errs low, so there what seems no better is not
        if obs.incumbent and estimate.is_ladder:
            bar = estimate.cost(obs.incumbent.commitment) + estimate.doubt
        self.annealer.anneal(start, n_sweeps, heat=heat, core=core)
        for left in reversed(range(_MOST_MENDS if core is None else _LOCAL_MENDS)):
            if estimate.value() >= bar:
                break
            known = estimate.n_lessons
            self.dispatch(estimate.commitment, nearby=core is not None)
            is_done = core is not None and obs.upper_bound < before
            if estimate.n_lessons == known or is_done or not left:
                break
            self._mend(math.ceil(_MENDING * n_sweeps))
        self.recent.append(estimate.commitment)

    def temper(self, start: ArrayLike, n_sweeps: int, *, heat: float = 1.0) -> None:
        """Anneal with an LP for each period as the judge, and dispatch the result.

        That takes a grid with a known future and no stores. Otherwise this is `anneal`.

        Parameters
        ----------
        start, n_sweeps, heat
            As for `Annealer.anneal`.
        """
        if not can_temper(self.obs.instance):
            self.anneal(start, n_sweeps, heat=heat)
            return
        require_count("n_sweeps", n_sweeps, 1)
        require_number("heat", heat, 0, 1e6)
        rows = names_of(self.rows)
        on = tempered(self.annealer, start, n_sweeps, heat, rows, lambda: self.finished)
        self.recent.append(on)
        self.dispatch(on)

    def solve(self, core: ArrayLike, node_limit: int | None = None) -> None:
        """Solve the MILP that frees some cells of the incumbent, and set `n_free` by its fate.

        Parameters
        ----------
        core, node_limit
            As for `solve_core`.
        """
        obs, params, before = self.obs, self.milp, self.obs.upper_bound
        if obs.incumbent is None:
            return
        status = solve_core(
            obs.instance,
            obs.incumbent,
            core,
            flexible=maximum_filter1d(self.estimate.marginal, 3),
            rows=self.rows,
            node_limit=node_limit,
            time_limit=min(obs.time_left, self.time_limit),
            gap=params.milp_gap,
            on_schedule=obs.submit,
            should_stop=lambda _: obs.time_left <= 0,
        ).status
        self.optimal |= bool(np.all(core)) and status != "cut_short"
        factor = params.narrow if status == "cut_short" else params.widen
        self.n_free = max(self.n_free * factor, params.fewest_cells)
        if obs.upper_bound < before:
            self.dispatch(obs.incumbent.commitment)  # with no output held

    def _mend(self, n_sweeps: int) -> None:
        """Anneal where the lessons want more. Elsewhere, a change could only bring new waste."""
        estimate, annealer = self.estimate, self.annealer
        on = estimate.commitment
        if best := self.obs.incumbent:  # or the new lessons might be more than any commitment meets
            estimate.excuse(best)
            estimate.move_to(on)
        core = choose_core(estimate.switch_costs(), annealer.core_units)
        if not self.obs.instance.stores:  # whose lessons span many periods
            core &= estimate.short_periods()
        annealer.anneal(on, n_sweeps, heat=_MENDING_HEAT, core=core)

    def _screen(self, found: Commitment) -> None:
        """Submit in merit order and then by LP, unless the estimate rules out a gain."""
        obs, estimate, value = self.obs, self.estimate, self.estimate.value()
        if self._error < math.inf and value + self._error >= obs.upper_bound:
            return
        is_known = obs.instance.n_scenarios == 1
        if schedule := fast_dispatch(obs.instance, found, estimate.power) if is_known else None:
            obs.submit(schedule)
        if obs.converged or schedule is None:
            self._error = min(self._error, self.dispatch(found) - value - estimate.doubt)


# The built-in moves. Like a user's, they use only what is public.


def anneal(search: Search, n_sweeps: int) -> None:
    search.anneal(search.start, n_sweeps)


def reanneal(search: Search, n_sweeps: int) -> None:
    if best := search.obs.incumbent:
        search.anneal(best.commitment, n_sweeps, heat=_REHEAT)
    else:
        anneal(search, n_sweeps)


def patch(search: Search, n_windows: int) -> None:
    """A move that anneals the incumbent in a few hours at a time, and keeps each gain.

    On a congested grid, a whole anneal gains in some hours and loses in others.

    Parameters
    ----------
    search, n_windows
        The search, and how many random windows of periods to try.
    """
    require_count("n_windows", n_windows, 1)
    obs, estimate, before = search.obs, search.estimate, search.obs.upper_bound
    for _ in range(n_windows):
        if search.finished or not (best := obs.incumbent):
            return
        estimate.move_to(best.commitment)
        costs = estimate.switch_costs(_random_window(search, _PATCH_RADII))
        core = choose_core(costs, search.annealer.core_units)
        search.anneal(best.commitment, _PATCH_SWEEPS, heat=_PATCH_HEAT, core=core)
    if obs.incumbent and obs.upper_bound < before:
        search.dispatch(obs.incumbent.commitment)  # with no output held


def temper(search: Search, n_sweeps: int) -> None:
    """A move that anneals with an LP for each period: from `start`, and then twice from the best.

    It is slower than ``anneal`` by a sweep, but knows what congestion really costs.

    Parameters
    ----------
    search, n_sweeps
        The search, and the length of the anneal.
    """
    obs, record = search.obs, search.records.get("temper", MoveRecord())
    if obs.incumbent and record.calls % _TEMPERS_A_START:
        search.temper(obs.incumbent.commitment, n_sweeps, heat=obs.rng.uniform(*_TEMPER_HEATS))
    else:
        search.temper(search.start, n_sweeps)


def units(search: Search, n_units: int) -> None:
    """Re-optimise the units that gain most from a switch, by a noisy measure."""
    obs = search.obs
    if best := obs.incumbent:
        costs = search.annealer.switch_costs(best.commitment).min(axis=1) * _noise(search)
        chosen = np.argsort(costs)[:n_units]
        changed = reoptimise_units(obs.instance, best.commitment, chosen, obs.prices)
        if (changed != best.commitment).any():
            search.dispatch(changed)


def window(search: Search, n_nodes: int | None) -> None:
    if best := search.obs.incumbent:
        search.solve(_cheap_window(search, best.commitment), n_nodes)


def disputed(search: Search, n_nodes: int | None) -> None:
    """Free the cells in which the nearest recent commitments differ. Those are then forgotten."""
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


def rescue(search: Search, n_nodes: int | None) -> None:
    """Free the undecided cells, and then ever more around them, up to the whole problem."""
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


def round_up(search: Search, n_tries: int) -> None:
    """Switch on what the master has on beyond a threshold, which is low as shortage is dear."""
    obs, share = search.obs, search.estimate.fractional
    for k in range(n_tries):
        first = k == 0 and not search.records["round"].calls
        threshold = _FIRST_THRESHOLD if first else obs.rng.uniform(*_THRESHOLDS)
        search.recent.append(repair(obs.instance, share > threshold, -share))
        search.dispatch(search.recent[-1])


def _cheap_window(search: Search, centre: Commitment) -> Bools:
    """Cells that are cheap to switch, by a noisy measure, in a random window of periods."""
    estimate, n_free = search.estimate, int(search.n_free)
    if n_free >= centre.size:
        return np.ones(centre.shape, bool)
    estimate.move_to(centre)
    costs = estimate.switch_costs(_random_window(search, _WINDOW_RADII))
    costs = costs.clip(_LEAST_COST * estimate.scale) * _noise(search)[:, None]
    return costs < np.partition(costs, n_free, axis=None)[n_free]


def _random_window(search: Search, radii: tuple[int, int]) -> slice:
    rng = search.obs.rng
    middle, radius = rng.integers(search.obs.instance.n_periods), rng.integers(*radii)
    return slice(max(middle - radius, 0), middle + radius + 1)


def _noise(search: Search) -> Floats:
    return search.obs.rng.lognormal(0, search.milp.noise, search.obs.instance.n_units)


_BUILT_IN: dict[str, Move] = {x.__name__: x for x in (anneal, reanneal, units, window, disputed)}
_BUILT_IN |= {"rescue": rescue, "round": round_up}
MOVES = tuple(_BUILT_IN)
"""The names that `Search.move` takes."""
