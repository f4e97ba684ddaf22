"""Completion under many scenarios, by Benders's decomposition.

The extensive form has every scenario's output, and HiGHS needs minutes for its first LP. Here the
*master* has only the commitment, and one column for the cost of each slot. Every commitment that
it proposes is dispatched, and the duals give *cuts*: tangents below the cost of a few slots.
Fractional commitments come first, since an LP proposes them sooner than a MIP would.
"""

import math
import time
from collections import Counter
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

_LEAN = {  # the master is solved many times, and these steps cost it more than they bring
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
_STALLED = 2e-4  # relative: if two rounds raise the LP's bound by less, it is time to branch
_RELAXED_SHARE = 0.5  # of the time
_ROUND_SHARE = 0.5  # of the time left, for one MIP
_NEGLECTED = 0.02  # of a round's shortfall: cuts that together make up so little are left out
_ENOUGH = 2  # tries of one commitment
_ROUNDING = 1e-9  # relative
_WHOLE = 1e-6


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
        self._is_stuck = False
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
        for name, value in _LEAN.items():
            self.solver.setOptionValue(name, value)
        self._best: Floats | None = None
        self._dispatch_seconds = 0.0
        self._tries: Counter[bytes] = Counter()

    def run(self, start: Commitment | None = None) -> CompletionStatus | None:
        """Go on until the gap is closed, or a limit is reached. `start` is tried first.

        It returns None if its cuts cannot decide, as when some scenario has no dispatch.
        """
        if self._recourse.form.model.contradicted:
            return "infeasible"
        if not len(self._integer):  # the units' rules leave no choice
            return None
        if start is not None and self._allows(start):
            given = np.zeros(self._n)
            given[self._integer] = start.ravel()[self._cells]
            self._try(given, None, math.inf)
        elif (fullest := self._most_on()) is not None:
            self._try(fullest, None, self.deadline)
        else:
            return "infeasible"
        self._relax()
        is_closed = self._branch()
        if self._is_stuck:
            return None
        if not is_closed:
            return "cut_short"
        return "optimal" if self.schedule else "no_better"

    def _allows(self, commitment: Commitment) -> bool:
        fixing = self._recourse.form.commitment
        agrees = bool(((fixing == FREE) | (fixing == commitment)).all())
        return agrees and not check_commitment(self.instance, commitment)

    def _most_on(self) -> Floats | None:
        """The shared columns of the commitment with the most cells on, if there is any."""
        return self._cheapest(-self._is_integer.astype(float), self._lower, self._upper)

    def _with_starts(self, on: np.ndarray) -> Floats | None:
        """The shared columns of a whole commitment, with the cheapest starts that it allows."""
        lower, upper = self._lower.copy(), self._upper.copy()
        lower[self._integer] = upper[self._integer] = np.rint(on)
        return self._cheapest(self._recourse.cost, lower, upper)

    def _cheapest(self, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        solver = highs.load(cost, (lower, upper), *self._own_rows, self._is_integer)
        solver.setOptionValue("mip_rel_gap", 0.0)
        return np.rint(highs.solution(solver)[0]) if highs.run(solver) == Status.kOptimal else None

    def _relax(self) -> None:
        """Add the cuts that the LP relaxation needs, for as long as they raise its bound."""
        until, values = time.perf_counter() + _RELAXED_SHARE * self._time_left, [-math.inf] * 2
        while not self._is_stuck:
            if highs.run_lp(self.solver, until - time.perf_counter()) != Status.kOptimal:
                return
            x, value = highs.solution(self.solver)
            slack = max(_STALLED * abs(value), self._allowed_gap(value))
            if self._hear_bound(value) or self._is_closed() or value - values[-2] <= slack:
                return
            values.append(value)
            if self._try(x[: self._n], x, until) - value <= slack or time.perf_counter() > until:
                return

    def _branch(self) -> bool:
        """Solve the master as a MIP, again and again. Returns whether the gap was closed."""
        solver, nodes = self.solver, highs.number(self.solver, "mip_max_nodes")
        share = _ROUND_SHARE
        while not (self._is_stuck or self._is_closed()):
            seconds = self._time_left - self._dispatch_seconds  # or its answer could not be tried
            if self._stopped or seconds <= 0 or nodes <= 0:
                return False
            solver.clearSolver()
            if self._best is not None:
                n = len(self._best)
                solver.setSolution(n, np.arange(n, dtype=np.int32), self._best)
            limits = {"time_limit": share * seconds, "mip_max_nodes": int(nodes)}
            with highs.options(solver, limits | {"objective_bound": self.cutoff}):
                status = highs.run_mip(solver, lambda *_: None, self._hear_bound)
            if status not in (Status.kOptimal, *INFEASIBLE, *LIMITS):
                self._is_stuck = True
                break
            (x, value), info = highs.solution(solver), solver.getInfo()
            nodes -= max(info.mip_node_count, 1)
            self._hear_bound(self.cutoff if status in INFEASIBLE else info.mip_dual_bound)
            tries = self._tries[_key(x[self._integer])] if value < self.cutoff else _ENOUGH
            if tries < _ENOUGH and not self._is_closed() and (not tries or status not in LIMITS):
                # The cuts that a first try left out may be what lets it look cheap again.
                self._try(x[: self._n], None if tries else x, self.deadline)
            elif status not in LIMITS:  # its best has all of its cuts, or is past the cutoff
                return True
            elif status == Status.kTimeLimit and share < 1:  # a shorter run would get no further
                share = 1.0
            else:
                return self._is_closed()
        return True

    def _try(self, proposed: Floats, x: Floats | None, deadline: float) -> float:
        """Dispatch, and add the cuts that the master's solution `x` breaks. Returns the cost."""
        on = proposed[self._integer]
        is_whole = bool((np.abs(on - np.rint(on)) < _WHOLE).all())
        if (given := self._with_starts(on) if is_whole else proposed) is None:
            self._is_stuck = True
            return math.inf
        began = time.perf_counter()
        found = self._recourse.solve(given, deadline)
        self._dispatch_seconds = time.perf_counter() - began
        if not isinstance(found, Dispatches):
            self._is_stuck = found != Status.kTimeLimit
            return math.inf
        self._add_cuts(given, found, x, every=is_whole)
        if is_whole:
            self._tries[_key(on)] = _ENOUGH if x is None else 1
        if is_whole and found.cost < min(self.cost, self.cutoff):
            self.schedule, self.cost = self._recourse.schedule(found), found.cost
            self._best = np.append(given, found.slot_cost)
            if self.on_schedule:
                self.on_schedule(self.schedule)
        return found.cost

    def _add_cuts(self, given: Floats, found: Dispatches, x: Floats | None, every: bool) -> None:
        """A span's cut reads ``sum of its slots' costs >= total + slopes @ (shared - given)``."""
        span, slopes = self._recourse.slopes(found)
        total, slots = np.bincount(span, found.slot_cost.ravel()), np.arange(len(span))
        chosen = np.arange(len(total))
        if x is not None:
            missed = (total - np.bincount(span, x[self._n :])).clip(0.0)
            missed *= self._weight[np.searchsorted(span, chosen)]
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
