"""Completion of a partly fixed commitment by HiGHS."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError, UcbenchError
from ucbench.problem import FREE, FlowPrices, Instance, Prices, Schedule, as_commitment
from ucbench.problem.arrays import Commitment, Floats, Ints, numbers
from ucbench.solvers import highs
from ucbench.solvers.flows.rows import NONE, flow_prices, names_of
from ucbench.solvers.flows.validity import require_valid_flows
from ucbench.solvers.highs import Status
from ucbench.solvers.milp.formulation import Formulation
from ucbench.solvers.milp.joining import Joining
from ucbench.solvers.milp.lazy import LazySearch, settle

DEFAULT_GAP = 2e-5
_FEASIBILITY = 1e-7
CompletionStatus = Literal["optimal", "infeasible", "no_better", "cut_short"]
_Found = tuple[Status, Schedule | None, float, float]  # with the cost and the bound
_LIMITS = (
    *(Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit, Status.kIterationLimit),
    Status.kObjectiveTarget,
)


@dataclass(frozen=True, eq=False)
class Completion:
    """The end of a solve.

    Attributes
    ----------
    status
        ``"optimal"`` within the gap; ``"infeasible"``; ``"no_better"`` than the cutoff, if
        feasible at all; or ``"cut_short"`` by a limit, a target or a callback.
    schedule, cost
        The best schedule found, or None and infinity. On a grid the cost counts every flow row,
        whether or not the model held it.
    bound
        HiGHS's bound. It holds for this fixing, not for the instance. A search with a cutoff
        proves no more than the cutoff.
    rows
        The flow rows in the model at the end, as `Milp.rows`. Pass them to the next solve.
    """

    status: CompletionStatus
    schedule: Schedule | None = None
    cost: float = math.inf
    bound: float = -math.inf
    rows: FlowPrices = field(default_factory=FlowPrices)


class Milp:
    """An instance's MILP in HiGHS, with some cells fixed.

    Parameters
    ----------
    instance
        The problem.
    commitment
        0, 1 or `FREE` in each cell. All free by default.
    power
        Output to hold in cells that are fixed on, and NaN where it is free. Other cells ignore it.
    rows
        On a grid, flow rows to start with, such as ``obs.active_rows``. Their prices are ignored.
        They only save time: `solve` adds every other row that it needs.

    Attributes
    ----------
    highs
        The ``highspy.Highs`` object. Add columns, rows and options to it before solving. An
        argument of `solve` overrides such an option, for that solve only.
    commitment
        The fixing, with the cells that the initial state and must-run flags decide.
    on_column
        The column of each free cell's binary variable, and -1 for a fixed cell.
    prices
        On a grid, the duals of the last solve if that was an LP solved to the end. Otherwise None.
    """

    def __init__(
        self,
        instance: Instance,
        commitment: ArrayLike | None = None,
        power: ArrayLike | None = None,
        *,
        rows: FlowPrices | None = None,
    ) -> None:
        fixing = np.full(instance.shape, FREE) if commitment is None else commitment
        fixing = as_commitment(fixing, instance.shape, partial=True)
        self._form = form = Formulation(instance, fixing, _held_power(instance, fixing, power))
        if instance.grid is None:
            form.join_on_one_bus()
        self.highs = form.solver()
        self.highs.setOptionValue("mip_feasibility_tolerance", _FEASIBILITY)
        self.highs.setOptionValue("mip_rel_gap", DEFAULT_GAP)
        if not form.model.integer.any():
            self.highs.setOptionValue("presolve", "off")
        self.commitment: Commitment = form.commitment
        self.on_column: Ints = np.full(instance.shape, -1)
        self.on_column.ravel()[form.on.cell] = form.on.column
        self.prices: Prices | None = None
        self._joining: Joining | None = None
        names = _starting_rows(instance, self.commitment, rows)
        if instance.grid:
            self._joining = Joining(instance, self.highs, form.on, form.power, form.reserve)
            self._joining.add_flows(names)

    @property
    def rows(self) -> FlowPrices:
        """The flow rows that are in the model now, each with its part of `prices`, or else 0."""
        if self._joining is None:
            return FlowPrices()
        coupling = self._joining.coupling
        price = np.zeros(len(coupling.flows))
        if self.prices:
            price = coupling.vector(self.prices)[coupling.flow]
        return flow_prices(coupling.flows.names, price)

    def solve(
        self,
        *,
        time_limit: float = math.inf,
        gap: float = DEFAULT_GAP,
        node_limit: int | None = None,
        cutoff: float = math.inf,
        start: Schedule | None = None,
        on_schedule: Callable[[Schedule], object] | None = None,
        should_stop: Callable[[float], bool] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Completion:
        """Find the cheapest schedule.

        Parameters
        ----------
        time_limit, gap, node_limit
            When to stop. HiGHS may overrun the time. The gap is 2e-5, unless set on `highs`.
        cutoff
            Look only for schedules that cost less than this.
        start
            A schedule to start from. It is ignored unless it agrees with the fixed cells. Its
            commitment is dispatched whatever the time limit, and the result is no worse than that.
            On a grid its own output is kept instead, and only if that does not fit is it
            dispatched, within the time limit.
        on_schedule
            Called with each improving schedule.
        should_stop
            Called now and then with HiGHS's bound. The solve ends when it returns True.
        options
            HiGHS options, for this solve only.
        """
        self.prices = None
        if self._form.model.contradicted:
            return Completion("infeasible", rows=self.rows)
        integer = self._integer_columns()
        is_mip = bool(len(integer))
        settings: dict[str, Any] = {}
        if time_limit < math.inf:
            settings["time_limit"] = max(float(time_limit), 0.0)
        if gap is not DEFAULT_GAP:  # given, even if equal: it then overrides the option
            settings["mip_rel_gap"] = float(gap)
        if node_limit:
            settings["mip_max_nodes"] = node_limit
        if is_mip and cutoff < math.inf:
            settings["objective_bound"] = float(cutoff)
        self._reported = math.inf

        def report(schedule: Schedule, cost: float) -> None:
            if on_schedule and cost < self._reported:
                self._reported = cost
                on_schedule(schedule)

        with highs.options(self.highs, settings | dict(options or {})):
            pruned_at = highs.number(self.highs, "objective_bound")
            cutoff = min(cutoff, pruned_at)
            if self._joining and is_mip:
                search = LazySearch(self._form, self._joining, integer, report, should_stop)
                found = search.run(start), search.schedule, search.cost, search.bound
            elif self._joining:
                found = self._settle(self._joining, cutoff)
            elif is_mip:
                found = self._scheduled(*self._search(start, pruned_at, report, should_stop))
            else:
                found = self._scheduled(*self._solve_lp())
        completion = self._concluded(*found, cutoff, pruned=pruned_at < math.inf)
        if completion.schedule:
            report(completion.schedule, completion.cost)
        return replace(completion, rows=self.rows) if self._joining else completion

    _reported = math.inf  # the cost of the last schedule that a callback has seen

    def _concluded(
        self,
        status: Status,
        schedule: Schedule | None,
        cost: float,
        bound: float,
        cutoff: float,
        pruned: bool,
    ) -> Completion:
        if status in highs.INFEASIBLE:
            return Completion("no_better" if pruned else "infeasible")
        if status != Status.kOptimal and status not in _LIMITS:
            raise UcbenchError(f"HiGHS failed: {self.highs.modelStatusToString(status)}")
        if cost >= cutoff:
            name: CompletionStatus = "cut_short" if status in _LIMITS else "no_better"
            return Completion(name, bound=min(bound, cutoff))
        return Completion("cut_short" if status in _LIMITS else "optimal", schedule, cost, bound)

    def _integer_columns(self) -> Ints:
        integer = self._form.model.integer
        n_own = len(integer) + (self._joining.n_columns if self._joining else 0)
        if self.highs.getNumCol() == n_own:
            return np.flatnonzero(integer)
        return np.flatnonzero([int(kind) for kind in self.highs.getLp().integrality_])

    def _scheduled(self, status: Status, x: Floats, cost: float, bound: float) -> _Found:
        return status, self._form.schedule(x) if cost < math.inf else None, cost, bound

    def _settle(self, joining: Joining, cutoff: float) -> _Found:
        """The LP on a grid. It ends as soon as its bound reaches the cutoff."""
        deadline = time.perf_counter() + highs.number(self.highs, "time_limit")
        lp = settle(joining, deadline, enough=lambda bound: bound >= cutoff)
        self.prices = lp.prices
        schedule = self._form.schedule(lp.x, lp.point.injection) if lp.point else None
        return Status.kOptimal if lp.bound >= cutoff else lp.status, schedule, lp.cost, lp.bound

    def _solve_lp(self) -> tuple[Status, Floats, float, float]:
        """The status, solution, cost and bound."""
        solver = self.highs
        if not solver.getNumCol():
            cost = solver.getObjectiveOffset()[1]
            return Status.kOptimal, np.empty(0), cost, cost
        status = highs.run_lp(solver, highs.number(solver, "time_limit"))
        x, cost = highs.solution(solver)
        return status, x, cost, cost if status == Status.kOptimal else -math.inf

    def _search(
        self,
        start: Schedule | None,
        pruned_at: float,
        report: Callable[[Schedule, float], None],
        should_stop: Callable[[float], bool] | None,
    ) -> tuple[Status, Floats, float, float]:
        """The status, solution, cost and bound. HiGHS's bound ignores what the cutoff pruned."""
        solver, began = self.highs, time.perf_counter()
        start_x, start_cost = self._completed(start)
        if start_cost < math.inf:
            solver.setSolution(len(start_x), np.arange(len(start_x), dtype=np.int32), start_x)
        left = highs.number(solver, "time_limit") - (time.perf_counter() - began)
        with highs.options(solver, {"time_limit": max(left, 0.0)}):
            status = highs.run_mip(
                solver,
                lambda x, cost: report(self._form.schedule(x), cost),
                lambda bound: should_stop is not None and should_stop(min(bound, pruned_at)),
            )
        x, cost = highs.solution(solver)
        if status in _LIMITS and start_cost < cost:
            x, cost = start_x, start_cost
        return status, x, cost, min(solver.getInfo().mip_dual_bound, pruned_at)

    def _completed(self, start: Schedule | None) -> tuple[Floats, float]:
        """The best solution with the commitment of `start`, and its cost, or infinity if none.

        This uses a copy: HiGHS would do it on a clock that has run on through earlier solves.
        """
        free = self.commitment == FREE
        if start is None or not self._form.allows(start.commitment):
            return np.empty(0), math.inf
        columns, on = self.on_column[free].astype(np.int32), start.commitment[free].astype(float)
        lp, twin = self.highs.getLp(), highs.silent()
        if (
            (on < np.array(lp.col_lower_)[columns]) | (on > np.array(lp.col_upper_)[columns])
        ).any():
            return np.empty(0), math.inf
        twin.passModel(lp)
        twin.changeColsBounds(len(on), columns, on, on)
        twin.changeColsIntegrality(len(on), columns, np.zeros(len(on), np.uint8))
        twin.setOptionValue("mip_max_nodes", self.highs.getOptionValue("mip_max_start_nodes")[1])
        twin.setOptionValue("mip_feasibility_tolerance", _FEASIBILITY)
        highs.run(twin)
        return highs.solution(twin)


def complete(
    instance: Instance,
    commitment: ArrayLike,
    power: ArrayLike | None = None,
    *,
    rows: FlowPrices | None = None,
    time_limit: float = math.inf,
    gap: float = DEFAULT_GAP,
    node_limit: int | None = None,
    cutoff: float = math.inf,
    start: Schedule | None = None,
    on_schedule: Callable[[Schedule], object] | None = None,
    should_stop: Callable[[float], bool] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Completion:
    """Solve the MILP that a fixing leaves.

    Parameters
    ----------
    instance, commitment, power, rows
        As for `Milp`.
    time_limit
        Seconds, which include building the model.
    gap, node_limit, cutoff, start, on_schedule, should_stop, options
        As for `Milp.solve`.
    """
    began = time.perf_counter()
    milp = Milp(instance, commitment, power, rows=rows)
    return milp.solve(
        time_limit=time_limit - (time.perf_counter() - began),
        gap=gap,
        node_limit=node_limit,
        cutoff=cutoff,
        start=start,
        on_schedule=on_schedule,
        should_stop=should_stop,
        options=options,
    )


def dispatch(
    instance: Instance, commitment: ArrayLike, *, rows: FlowPrices | None = None
) -> Schedule | None:
    """The cheapest schedule with this commitment, or None if there is none.

    Parameters
    ----------
    instance, commitment
        The problem, and 0 or 1 in each cell.
    rows
        As for `Milp`.
    """
    return Milp(instance, as_commitment(commitment, instance.shape), rows=rows).solve().schedule


def _starting_rows(instance: Instance, fixing: Commitment, rows: FlowPrices | None) -> np.ndarray:
    """The plain version of each row, and the tightened one too where its unit is free."""
    if rows is None:
        return names_of(FlowPrices())
    if not isinstance(rows, FlowPrices):
        raise InputError(f"rows must be a ucbench.FlowPrices, not {type(rows).__name__}")
    require_valid_flows(instance, FlowPrices(**vars(rows) | {"price": np.zeros(len(rows))}))
    plain = names_of(rows)
    tightened = plain[(rows.unit != NONE) & (fixing[rows.unit, rows.period] == FREE)]
    plain["unit"] = NONE
    return np.concatenate([plain, tightened])


def _held_power(instance: Instance, fixing: Commitment, power: ArrayLike | None) -> Floats | None:
    if power is None:
        return None
    held = numbers(power, "power")
    if held.shape != instance.shape:
        raise InputError(f"power must have shape {instance.shape}, not {held.shape}")
    held = np.where(fixing == 1, held, np.nan)
    low, high = instance.fleet.p_min[:, None], instance.fleet.p_max[:, None]
    if (outside := np.abs(held - np.clip(held, low, high)) > 1e-6 * np.maximum(high, 1)).any():
        g, t = np.argwhere(outside)[0]
        raise InputError(
            f"unit {instance.fleet.names[g]!r} cannot be held at {held[g, t]:g} MW "
            f"in period {t + 1}: that is outside its limits"
        )
    return held
