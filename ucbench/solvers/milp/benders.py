"""Completion under many scenarios, by Benders's decomposition.

The extensive form has every scenario's output, and HiGHS needs minutes for its first LP. Here the
*master* has only the commitment, and one column for the cost of each slot. Every commitment that
it proposes is dispatched, and the duals give *cuts*: tangents below the cost of a few slots.
Fractional commitments come first, since an LP proposes them sooner than a MIP would.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ucbench.problem import FREE, Instance, Schedule, check_commitment
from ucbench.problem.arrays import Commitment, Floats
from ucbench.solvers import highs
from ucbench.solvers.highs import INFEASIBLE, LIMITS, Status
from ucbench.solvers.milp.lazy import CompletionStatus
from ucbench.solvers.milp.recourse import Dispatches, Recourse
from ucbench.solvers.rules import unit_rules
from ucbench.solvers.system import system_of

_RELAXED_GAP = 3e-4  # the LP is solved so far, or to the caller's gap if that is wider
_RELAXED_ROUNDS = 20
_RELAXED_SHARE = 0.5  # of the time
_ROUND_SHARE = 0.4  # of the time left, for one MIP
_NEGLECTED = 0.02  # of a round's shortfall: cuts that together make up so little are left out
_ROUNDING = 1e-9  # relative
_WHOLE = 1e-6


class Undecided(Exception):
    """Some scenario has no dispatch, and cuts of cost cannot tell the master so."""


@dataclass
class Benders:
    """One solve. The parameters and results are those of `Solve`.

    Attributes
    ----------
    solver
        The master, whose options say when to stop.
    """

    instance: Instance
    fixing: Commitment
    deadline: float = math.inf
    cutoff: float = math.inf
    on_schedule: Callable[[Schedule], object] | None = None
    should_stop: Callable[[float], bool] | None = None

    def __post_init__(self) -> None:
        self.schedule: Schedule | None = None
        self.cost, self.bound, self._stopped = math.inf, -math.inf, False
        fixing = np.where(self.fixing == FREE, _while_falling(self.instance), self.fixing)
        self._recourse = recourse = Recourse(self.instance, fixing.astype(np.int8))
        self._weight = system_of(self.instance).slot_weight
        self._n = n = len(recourse.shared)
        self._integer = np.searchsorted(recourse.shared, recourse.form.integer)
        self._lower, self._upper = highs.bounds(recourse.form.solver, recourse.shared)
        self._is_integer, self._cells = np.isin(np.arange(n), self._integer), recourse.form.on.cell
        self._own_rows = matrix, limits = recourse.commitment_rows()
        lower = np.append(self._lower, recourse.least_cost())
        upper = np.append(self._upper, np.full(len(self._weight), np.inf))
        costs = np.append(recourse.cost, self._weight)
        integer = np.append(self._is_integer, np.zeros(len(self._weight), bool))
        self.solver = highs.load(costs, (lower, upper), matrix, limits, integer, recourse.constant)
        self._best: Floats | None = None
        self._tried: set[bytes] = set()

    def run(self, start: Commitment | None = None) -> CompletionStatus:
        """Go on until the gap is closed, or a limit is reached. `start` is tried first."""
        if self._recourse.form.model.contradicted:
            return "infeasible"
        if not len(self._integer):  # the units' rules leave no choice
            raise Undecided
        if start is not None and self._allows(start):
            given = np.zeros(self._n)
            given[self._integer] = start.ravel()[self._cells]
            self._try(given, None, math.inf)
        if not self._tried:
            if (fullest := self._most_on()) is None:
                return "infeasible"
            self._try(fullest, None, self.deadline)
        self._relax()
        if not self._branch():
            return "cut_short"
        return "optimal" if self.schedule else "no_better"

    def _allows(self, commitment: Commitment) -> bool:
        fixing = self._recourse.form.commitment
        agrees = bool(((fixing == FREE) | (fixing == commitment)).all())
        return agrees and not check_commitment(self.instance, commitment)

    def _most_on(self) -> Floats | None:
        """The shared columns of the commitment with the most cells on, if there is any."""
        return self._cheapest(-1.0 * self._is_integer, self._lower, self._upper)

    def _with_starts(self, on: np.ndarray) -> Floats:
        """The shared columns of a whole commitment, with the cheapest starts that it allows."""
        lower, upper = self._lower.copy(), self._upper.copy()
        lower[self._integer] = upper[self._integer] = np.rint(on)
        if (given := self._cheapest(self._recourse.cost, lower, upper)) is None:
            raise Undecided
        return given

    def _cheapest(self, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        solver = highs.load(cost, (lower, upper), *self._own_rows, self._is_integer)
        solver.setOptionValue("mip_rel_gap", 0.0)
        return np.rint(highs.solution(solver)[0]) if highs.run(solver) == Status.kOptimal else None

    def _relax(self) -> None:
        """Add the cuts that the LP relaxation needs."""
        until, least = time.perf_counter() + _RELAXED_SHARE * self._time_left, math.inf
        for _ in range(_RELAXED_ROUNDS):
            if highs.run_lp(self.solver, until - time.perf_counter()) != Status.kOptimal:
                return
            x, value = highs.solution(self.solver)
            if self._hear_bound(value) or self._is_closed():
                return
            least = min(least, self._try(x[: self._n], x[self._n :], until))
            if least - value <= max(_RELAXED_GAP * abs(value), self._allowed_gap(value)):
                return

    def _branch(self) -> bool:
        """Solve the master as a MIP, again and again. Returns whether the gap was closed."""
        solver, nodes = self.solver, highs.number(self.solver, "mip_max_nodes")
        share = _ROUND_SHARE
        while not self._is_closed():
            if self._stopped or self._time_left <= 0 or nodes <= 0:
                return False
            solver.clearSolver()
            if self._best is not None:
                n = len(self._best)
                solver.setSolution(n, np.arange(n, dtype=np.int32), self._best)
            limits = {"time_limit": share * self._time_left, "mip_max_nodes": int(nodes)}
            with highs.options(solver, limits | {"objective_bound": self.cutoff}):
                status = highs.run_mip(solver, lambda *_: None, self._hear_bound)
            if status not in (Status.kOptimal, *INFEASIBLE, *LIMITS):
                raise Undecided
            (x, value), info = highs.solution(solver), solver.getInfo()
            nodes -= max(info.mip_node_count, 1)
            self._hear_bound(self.cutoff if status in INFEASIBLE else info.mip_dual_bound)
            on = np.rint(x[self._integer]) if value < self.cutoff else None
            if on is not None and _key(on) not in self._tried and not self._is_closed():
                self._try(x[: self._n], x[self._n :], self.deadline)
            elif status not in LIMITS:  # its best has been dispatched, or is past the cutoff
                return True
            elif status == Status.kTimeLimit:  # and another start would get no further
                share = 1.0
            else:
                return self._is_closed()
        return True

    def _try(self, given: Floats, expected: Floats | None, deadline: float) -> float:
        """Dispatch, and add cuts where slots cost more than `expected`. Returns the cost."""
        on = given[self._integer]
        if is_whole := bool((np.abs(on - np.rint(on)) < _WHOLE).all()):
            given = self._with_starts(on)
        found = self._recourse.solve(given, deadline)
        if not isinstance(found, Dispatches):
            if found == Status.kTimeLimit:
                return math.inf
            raise Undecided
        self._add_cuts(given, found, expected, every=is_whole)
        if is_whole:
            self._tried.add(_key(on))
        if is_whole and found.cost < min(self.cost, self.cutoff):
            self.schedule, self.cost = self._recourse.schedule(found), found.cost
            self._best = np.append(given, found.slot_cost)
            if self.on_schedule:
                self.on_schedule(self.schedule)
        return found.cost

    def _add_cuts(
        self, given: Floats, found: Dispatches, expected: Floats | None, every: bool
    ) -> None:
        span, slopes = self._recourse.slopes(found)
        cost, slots = found.slot_cost.ravel(), np.arange(len(span))
        total, chosen = np.bincount(span, cost), np.arange(span[-1] + 1)
        if expected is not None:
            missed = np.bincount(span, self._weight * (cost - expected)).clip(0.0)
            order = np.argsort(missed)
            allowed = _ROUNDING * abs(found.cost) + (0.0 if every else _NEGLECTED * missed.sum())
            chosen = np.sort(order[np.cumsum(missed[order]) > allowed])
        members = sparse.csr_array((np.ones(len(span)), (span, slots)))
        rows = sparse.hstack([-slopes, members], format="csr")[chosen]
        highs.add_rows(self.solver, rows, (total - slopes @ given)[chosen], np.inf)

    @property
    def _time_left(self) -> float:
        return self.deadline - time.perf_counter()

    def _allowed_gap(self, cost: float) -> float:
        return highs.allowed_gap(self.solver, cost)

    def _is_closed(self) -> bool:
        if self.schedule is None:
            return self.bound >= self.cutoff
        return self.cost - self.bound <= self._allowed_gap(self.cost)

    def _hear_bound(self, bound: float) -> bool:
        """Whether the caller wants no more."""
        self.bound = max(self.bound, min(bound, self.cutoff, self.cost))
        self._stopped |= bool(self.should_stop and self.should_stop(self.bound))
        return self._stopped


def _key(on: Floats) -> bytes:
    return np.rint(on).astype(np.int8).tobytes()


def _while_falling(instance: Instance) -> Commitment:
    """1 while a unit's initial output cannot have fallen far enough to stop, and else `FREE`.

    No other limit on output forbids a commitment, so the master needs none.
    """
    unit, period = unit_rules(instance)[:, None], np.arange(instance.n_periods)
    before = unit["initial_output"] - period * unit["ramp_down"]
    falling = (period > 0) & (before > np.maximum(unit["last_output"], unit["p_min"]) + _WHOLE)
    return np.where(falling & unit["initially_on"], 1, FREE).astype(np.int8)
