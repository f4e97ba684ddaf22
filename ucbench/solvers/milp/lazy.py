"""The one way in which a model is solved: solve, add what is missing, and solve again."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ucbench.errors import UcbenchError
from ucbench.problem import Schedule
from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.problem.cost import schedule_cost
from ucbench.problem.unit_checks import unit_reserves
from ucbench.solvers import highs
from ucbench.solvers.highs import INFEASIBLE, LIMITS, Status
from ucbench.solvers.milp.joining import Joining, Operation, rounded

CompletionStatus = Literal["optimal", "infeasible", "no_better", "cut_short"]
_Round = tuple[Floats, Operation, float]  # an LP's solution; unless final, its cost lacks overflow

FEASIBILITY = 1e-7
"""How far a MIP may pass a row's limit: well within the checker's tolerance."""
DISPATCH_GAP = 1e-8
"""The gap of a dispatch that needs binaries for its stores."""

_FEW_SHEDS = 4000  # a MIP takes so many at once: adding them later would restart its search
_RELAXATION_SHARE = 0.5  # of the time left, for finding rows before the search
_HUGE = 2_000_000  # entries of an extensive form
_HIDDEN_SHARE = 0.5  # a search restarts when an incumbent hides this share of its gap
_WHOLE = 1e-6


@dataclass
class Solve:
    """One solve of an LP or a MIP, under the solver's options.

    HiGHS takes no rows while it branches, so it is restarted when those that are missing matter.
    Each round's model is a relaxation, so the best bound of any round holds.

    Parameters
    ----------
    integer
        The integer columns that are not fixed, other than the stores' switches.
    deadline
        By ``time.perf_counter``.
    on_schedule, should_stop
        As for `Milp.solve`.

    Attributes
    ----------
    schedule, cost
        The truly cheapest schedule below the cutoff, or None and infinity.
    duals
        One for each row of the coupling, if this was an LP and was solved to the end.
    """

    joining: Joining
    integer: Ints
    deadline: float = math.inf
    cutoff: float = math.inf
    on_schedule: Callable[[Schedule], object] | None = None
    should_stop: Callable[[float], bool] | None = None

    def __post_init__(self) -> None:
        self.schedule: Schedule | None = None
        self.cost, self.bound = math.inf, -math.inf
        self.duals: Floats | None = None
        self._solver, self._stopped, self._lp_seconds = self.joining.solver, False, 0.0
        self._best: tuple[Floats, Operation] | None = None
        self._incumbent: _Incumbent | None = None
        self._broken: list[np.ndarray] = []

    def run(self) -> CompletionStatus:
        """Go on until the true gap is closed, or a limit is reached."""
        status = self._search()
        if status not in (Status.kOptimal, *INFEASIBLE, *LIMITS):
            raise UcbenchError(f"HiGHS failed: {self._solver.modelStatusToString(status)}")
        if status in LIMITS:
            return "cut_short"
        if self.schedule:
            return "optimal"
        branched = len(self.integer) or len(self.joining.switches.columns)
        pruned = self.cutoff < math.inf and (branched or status != Status.kInfeasible)
        return "no_better" if pruned else "infeasible"

    def try_fixing(self, columns: Ints, values: Floats, deadline: float = math.inf) -> bool:
        """Solve with some columns fixed, given in rising order. Returns whether that can be."""
        solver, (lower, upper) = self._solver, highs.bounds(self._solver, columns)
        within = np.clip(values, lower, upper)
        if (np.abs(within - values) > _WHOLE).any():
            return False
        rest = Solve(self.joining, np.setdiff1d(self.integer, columns), deadline)
        solver.changeColsBounds(len(columns), columns, within, within)
        solver.clearSolver()  # so that presolve removes them
        try:
            nodes = int(highs.number(solver, "mip_max_start_nodes"))  # for the caller's own columns
            with highs.options(solver, {"mip_max_nodes": nodes}):
                rest.run()
        finally:
            solver.changeColsBounds(len(columns), columns, lower, upper)
        if rest._best:
            self._offer(*rest._best, rest.cost)
        return rest._best is not None

    def settle(self, deadline: float, optimistic: bool = False) -> tuple[Status, _Round | None]:
        """Solve without integrality, until no more rows or columns are needed.

        Returns the last round's solution too. For `optimistic`, see `Joining.renew_stand_ins`.
        """
        joining, last = self.joining, None
        while True:
            joining.renew_stand_ins(optimistic)
            joining.pivot_outputs()
            status = highs.run_lp(self._solver, deadline - time.perf_counter())
            if status != Status.kOptimal:
                return status, last
            x, value = highs.solution(self._solver)
            found, duals = joining.operation(x), highs.duals(self._solver)[joining.row]
            wanted, saving = joining.wanted_injections(duals, found.standing_in)
            self.bound = max(self.bound, min(value - (0 if optimistic else saving), self.cutoff))
            if self.bound >= self.cutoff:
                return Status.kObjectiveBound, None
            if optimistic and self._hear_bound(self.bound):
                return Status.kInterrupt, None
            names = joining.coupling.broken(found.on, found.power, found.injection)
            if not len(names) and not wanted.any():
                self.duals = None if optimistic else joining.coupling.clipped(duals)
                return status, (x, found, value)
            last = x, found, value - joining.provisional_cost(x)
            joining.add_injections(wanted)
            joining.add_flows(names)

    def _search(self) -> Status:
        joining = self.joining
        if not len(self.integer):
            status, last = self.settle(self.deadline)
            if last is None:
                return status
            x, found, cost = last
            if not joining.switches.kept(found.injection):
                joining.add_switches(joining.switches.broken(found.injection))
                self.duals = None
            else:
                unsettled = status != Status.kOptimal
                self._offer(x, found, cost + joining.overflow_cost(found) if unsettled else cost)
                return status
        if self.deadline < math.inf and self._is_huge():
            # HiGHS's MIP would work for up to a minute before it looks at the clock. Its simplex
            # does look, and there is no use in branching until the relaxation has been solved.
            with highs.options(self._solver, {"presolve": "off"}):
                status, _ = self.settle(self.deadline, optimistic=True)
            if status != Status.kOptimal:
                return status
        elif joining.is_lazy:  # the relaxation finds most rows, and far sooner than restarts would
            if (missing := joining.missing).sum() <= _FEW_SHEDS:
                joining.add_injections(missing)
            began = time.perf_counter()
            self._solver.clearSolver()
            status, _ = self.settle(began + _RELAXATION_SHARE * self._time_left, optimistic=True)
            self._lp_seconds = time.perf_counter() - began
            if status in INFEASIBLE:
                return status
        while not self._is_closed():
            if self._stopped or self._time_left <= 0:
                return Status.kInterrupt
            status, incumbent = self._branch(), self._incumbent
            if self._is_closed():
                break
            if incumbent is None or incumbent.is_exact or self._stopped:
                return status
            if self._time_left > 0:
                self._mend(incumbent)
            if status not in (Status.kOptimal, Status.kInterrupt) and not self._is_closed():
                return status
        return Status.kOptimal

    @property
    def _time_left(self) -> float:
        return self.deadline - time.perf_counter()

    def _is_huge(self) -> bool:
        return self.joining.coupling.system.n_scenarios > 1 and self._solver.getNumNz() > _HUGE

    def _allowed_gap(self, cost: float) -> float:
        return highs.allowed_gap(self._solver, cost)

    def _is_closed(self) -> bool:
        return self.schedule is not None and self.cost - self.bound <= self._allowed_gap(self.cost)

    def _hear_bound(self, bound: float) -> bool:
        """Whether the caller wants no more. HiGHS's bound ignores what the cutoff pruned."""
        self.bound = max(self.bound, min(bound, self.cutoff))
        self._stopped |= bool(self.should_stop and self.should_stop(self.bound))
        return self._stopped

    def _schedule(self, found: Operation) -> Schedule:
        return rounded(self.joining.coupling.system, found.on, found.power, found.injection)

    def _offer(self, x: Floats, found: Operation, cost: float) -> None:
        if cost < min(self.cost, self.cutoff):
            self.schedule, self.cost, self._best = self._schedule(found), cost, (x, found)
            if self.on_schedule:
                self.on_schedule(self.schedule)

    def _branch(self) -> Status:
        """One run of HiGHS."""
        solver, self._incumbent = self._solver, None
        self.joining.renew_stand_ins(optimistic=True)
        solver.clearSolver()  # or HiGHS would take the last LP's solution for a start
        if self._best and not self._best[1].standing_in.any():
            x = self.joining.carried(self._best[0])
            solver.setSolution(len(x), np.arange(len(x), dtype=np.int32), x)
        limits = {"time_limit": max(self._time_left, 0.0), "objective_bound": self.cutoff}
        with highs.options(solver, limits):
            status = highs.run_mip(solver, self._review, self._poll)
        self._review(*highs.solution(solver))  # HiGHS does not call back with every solution
        if status not in INFEASIBLE:
            self.bound = max(self.bound, min(solver.getInfo().mip_dual_bound, self.cutoff))
        return status

    def _review(self, x: Floats, value: float) -> None:
        """Credit one of HiGHS's incumbents with its true cost."""
        if value >= self.cutoff or (self._incumbent and np.array_equal(x, self._incumbent.x)):
            return
        joining = self.joining
        found = joining.operation(x)
        self._broken.append(joining.coupling.broken(found.on, found.power, found.injection))
        unruly = joining.switches.broken(found.injection)
        is_exact = not (len(self._broken[-1]) or found.standing_in.any() or unruly.any())
        hidden = joining.overflow_cost(found) - joining.provisional_cost(x)
        if unruly.any():  # no penalty makes that a schedule
            hidden = math.inf
        self._incumbent = _Incumbent(x, found, value, hidden, is_exact, unruly)
        self._offer(x, found, value + hidden - self._wasted(x, found))

    def _wasted(self, x: Floats, found: Operation) -> float:
        """What `x` pays needlessly: for a dear piece before a cheap one, or for idle reserve."""
        system, schedule = self.joining.coupling.system, self._schedule(found)
        wasted = self.joining.units.cost.at(x).sum() - schedule_cost(system.instance, schedule)
        if (short := x[self.joining.shortfall]).any():
            held = system.holds_reserve @ system.folded(unit_reserves(system.instance, schedule))
            needless = short - np.maximum(system.reserve - held, 0.0)
            wasted += system.reserve_penalty[short > 0] @ needless[short > 0]
        return float(wasted)

    def _poll(self, bound: float) -> bool:
        """Stop if the incumbent hides much, or hides anything with just enough time to mend it."""
        if self._hear_bound(bound) or self._time_left <= 0:
            return True
        incumbent = self._incumbent
        if incumbent is None or incumbent.is_exact:
            return False
        if incumbent.hidden <= self._allowed_gap(incumbent.value):
            return False
        misleads = incumbent.hidden >= _HIDDEN_SHARE * (incumbent.value - self.bound)
        return misleads or self._time_left < self._lp_seconds

    def _mend(self, incumbent: "_Incumbent") -> None:
        """Add what the incumbents showed to be missing, and dispatch the last one again."""
        joining = self.joining
        joining.add_injections(joining.missing & incumbent.found.standing_in)
        joining.add_flows(np.concatenate(self._broken))
        joining.add_switches(incumbent.unruly)
        self._broken.clear()
        if len(self.integer):
            self.try_fixing(self.integer, np.rint(incumbent.x[self.integer]), self.deadline)


class _Incumbent(NamedTuple):
    """A solution, with its `value` in the model and the cost that is `hidden` there."""

    x: Floats
    found: Operation
    value: float
    hidden: float
    is_exact: bool
    unruly: Bools  # the switches that it lacks
