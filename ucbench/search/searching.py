"""A search, which makes moves and keeps their records."""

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

from ucbench.errors import InputError
from ucbench.problem import FlowPrices, Prices, Schedule
from ucbench.problem.arrays import Commitment
from ucbench.search.annealing import Annealer
from ucbench.search.branching import Tree
from ucbench.search.core import periods_near, solve_core
from ucbench.search.inputs import Observed, lawful, require_count, require_kind, require_number
from ucbench.search.moves import BY_NAME
from ucbench.search.params import DEFAULT_ANNEAL, DEFAULT_MILP, AnnealParams, MilpParams
from ucbench.search.quadratic import GridEstimate
from ucbench.search.submitting import ScreenedAnneal, corrected_anneal
from ucbench.search.tempering import tempered
from ucbench.solvers.flows.rows import flow_prices, names_of
from ucbench.solvers.milp.completion import complete

Move = Callable[["Search", Any], object]

_ROW_MEMORY = 8  # dispatches for which a flow row without a price is kept


@dataclass
class MoveRecord:
    """How many `calls` a move has had, the `seconds` that they took, and their total `gain`."""

    calls: int = 0
    seconds: float = 0.0
    gain: float = 0.0


class Search:
    """Makes moves at the prices of the moment of its making. They submit what they find.

    A move is a function ``move(search, work)``. Each name in `MOVES` stands for one.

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
    time_limit, n_calls
        Of the move that is under way: the most seconds for a MILP, and how often this search has
        made it before.
    tree
        The `Tree` that ``branch`` grows, or None before that move.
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
        self.obs: Observed = obs
        self.milp, self.annealer = milp, Annealer(obs, anneal)
        self.estimate = self.annealer.estimate
        self.start = self.estimate.rounded if start is None else lawful(obs.instance, start)
        self.records: dict[str, MoveRecord] = defaultdict(MoveRecord)
        self.recent: deque[Commitment] = deque(maxlen=int(milp.remembered))
        self.n_free, self.time_limit, self.optimal = float(milp.free_cells), math.inf, False
        self.n_calls = 0
        self.tree: Tree | None = None
        self._anneal = ScreenedAnneal() if self.estimate.is_close else corrected_anneal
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

    def supports(self, move: str | Move) -> bool:
        """Whether a `move` is of use here. A function says so by its attribute ``supports``."""
        function = _named(move)[1]
        return bool(getattr(function, "supports", lambda _: True)(self))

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
        name, function = _named(name)
        require_number("time_limit", time_limit, 0)
        before, began = self.obs.upper_bound, time.perf_counter()
        outer = self.time_limit, self.n_calls  # a move may make other moves
        self.time_limit = min(time_limit, self.time_limit)
        self.n_calls = self.records.get(name, MoveRecord()).calls
        try:
            function(self, work)
        finally:
            self.time_limit, self.n_calls = outer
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
                del self._needed[1:-_ROW_MEMORY]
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
        self._anneal(self, start, n_sweeps, heat, core)

    def temper(self, start: ArrayLike, n_sweeps: int, *, heat: float = 1.0) -> None:
        """Anneal with an LP for each period as the judge, and dispatch the result.

        That takes a grid with a known future and no stores. Otherwise this is `anneal`.

        Parameters
        ----------
        start, n_sweeps, heat
            As for `Annealer.anneal`.
        """
        if not isinstance(self.estimate, GridEstimate):
            self.anneal(start, n_sweeps, heat=heat)
            return
        require_count("n_sweeps", n_sweeps, 1)
        require_number("heat", heat, 0, 1e6)
        params, rows = self.annealer.params, names_of(self.rows)
        on = tempered(self.estimate, params, start, n_sweeps, heat, rows, lambda: self.finished)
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


def _named(move: str | Move) -> tuple[str, Move]:
    """A move's name in the records, and its function."""
    for name, function in BY_NAME.items():
        if move in (name, function):
            return name, function
    if not callable(move):
        raise InputError(f"there is no move {move!r}: choose from {', '.join(BY_NAME)}")
    inner = getattr(move, "func", move)  # a functools.partial goes by its function's name
    return getattr(inner, "__name__", "move"), move
