"""Completion of a partly fixed commitment by HiGHS."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError, UcbenchError
from ucbench.problem import FREE, FlowPrices, Instance, Prices, Schedule, as_commitment
from ucbench.problem.arrays import Commitment, Floats, Ints, numbers
from ucbench.solvers import highs
from ucbench.solvers.flows.rows import NO_ROWS, NONE, flow_prices, names_of, plain_names
from ucbench.solvers.milp.benders import Benders
from ucbench.solvers.milp.formulation import Formulation, with_forced_cells
from ucbench.solvers.milp.joining import Joining, stacked
from ucbench.solvers.milp.lazy import DISPATCH_GAP, FEASIBILITY, CompletionStatus, Solve
from ucbench.solvers.milp.recourse import Dispatches, Recourse, shares_one_lp
from ucbench.solvers.validity import require_valid_flows

DEFAULT_GAP = 2e-5
# A dispatch is small and well scaled. HiGHS takes a third longer if it prepares one with more care.
_OF_A_DISPATCH: dict[str, Any] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
_FREE_A_SCENARIO = 200  # with more free cells, cuts are slower than the extensive form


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
    prices
        The duals, if this was an LP and was solved to the end: each scenario's marginal costs of
        energy and reserve with this commitment. Otherwise None.
    """

    status: CompletionStatus
    schedule: Schedule | None = None
    cost: float = math.inf
    bound: float = -math.inf
    rows: FlowPrices = field(default_factory=FlowPrices)
    prices: Prices | None = None


class Milp:
    """An instance's MILP in HiGHS, with some cells fixed.

    With scenarios it is the extensive form, which has the output of them all. `complete` is then
    far faster, as it takes them one at a time.

    Parameters
    ----------
    instance
        The problem.
    commitment
        0, 1 or `FREE` in each cell. All free by default.
    power
        Output to hold in cells that are fixed on, and NaN where it is free. Other cells ignore it.
        It may have an axis of scenarios in front.
    rows
        On a grid, flow rows to start with, such as ``obs.active_rows``. Their prices are ignored.
        They only save time: `solve` adds every other row that it needs.

    Attributes
    ----------
    highs
        The ``highspy.Highs`` object. Add columns, rows and options to it before solving. An
        argument of `solve` overrides such an option, for that solve only.
    commitment
        The fixing, with the cells that the initial state, must-run flags and fixed statuses
        decide.
    on_column
        The column of each free cell's binary variable, and -1 for a fixed cell.
    prices
        The duals of the last solve if that was an LP solved to the end. Otherwise None.
    """

    def __init__(
        self,
        instance: Instance,
        commitment: ArrayLike | None = None,
        power: ArrayLike | None = None,
        *,
        rows: FlowPrices | None = None,
    ) -> None:
        fixing = _as_fixing(instance, commitment)
        self._form = form = Formulation(instance, fixing, _held_power(instance, fixing, power))
        self.highs, self.commitment = form.solver, form.commitment
        self._joining = Joining(instance, form, _starting_rows(instance, self.commitment, rows))
        self.highs.setOptionValue("mip_feasibility_tolerance", FEASIBILITY)
        self.highs.setOptionValue("mip_rel_gap", DEFAULT_GAP)
        if not len(form.integer) and not self._joining.switches.missing.any():
            for option, value in _OF_A_DISPATCH.items():
                self.highs.setOptionValue(option, value)
            self._joining.pivot_marginals()
        self.on_column: Ints = np.full(instance.shape, -1)
        self.on_column.ravel()[form.on.cell] = form.on.column
        self.prices: Prices | None = None
        self._n_columns = self.highs.getNumCol()

    @property
    def rows(self) -> FlowPrices:
        """The flow rows that are in the model now, each with its part of `prices`, or else 0."""
        coupling = self._joining.coupling
        if self.prices is None:
            return flow_prices(coupling.flows.names)
        return coupling.active_rows(coupling.vector(self.prices))

    def solve(
        self,
        *,
        time_limit: float = math.inf,
        gap: float | None = None,
        node_limit: int | None = None,
        cutoff: float = math.inf,
        start: Schedule | None = None,
        on_schedule: Callable[[Schedule], object] | None = None,
        should_stop: Callable[[float], bool] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Completion:
        """Find the cheapest schedule.

        On a grid HiGHS is restarted when flow rows are added, and `node_limit` applies to each
        search. With a time limit, the search of an extensive form with over two million entries
        begins only once its LP relaxation is solved, since HiGHS could overrun by a minute.

        Parameters
        ----------
        time_limit, gap, node_limit
            When to stop. HiGHS may overrun the time. The gap is 2e-5, unless set on `highs`.
        cutoff
            Look only for schedules that cost less than this.
        start
            A schedule to start from. It is ignored unless it agrees with the fixed cells. Its
            commitment is dispatched whatever the time limit, and the result is no worse than that.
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
        solver, integer = self.highs, self._form.integer
        if solver.getNumCol() > self._n_columns:  # reading the whole model is slow, so only then
            integer = np.flatnonzero([int(kind) for kind in solver.getLp().integrality_])
            integer = np.setdiff1d(integer, self._joining.switches.columns)
        with highs.options(solver, _settings(time_limit, gap, node_limit, cutoff, options)):
            deadline = time.perf_counter() + highs.number(solver, "time_limit")
            cutoff = min(cutoff, highs.number(solver, "objective_bound"))
            solve = Solve(self._joining, integer, deadline, cutoff, on_schedule, should_stop)
            if len(integer) and start and self._allows(start.commitment):
                solve.try_fixing(self._form.on.column, start.commitment[self.commitment == FREE])
            status = solve.run()
        if solve.duals is not None:
            self.prices = self._joining.coupling.prices(solve.duals)
        return Completion(status, solve.schedule, solve.cost, solve.bound, self.rows, self.prices)

    def _allows(self, commitment: Commitment) -> bool:
        return bool(((self.commitment == FREE) | (self.commitment == commitment)).all())


def complete(
    instance: Instance,
    commitment: ArrayLike,
    power: ArrayLike | None = None,
    *,
    rows: FlowPrices | None = None,
    time_limit: float = math.inf,
    gap: float | None = None,
    node_limit: int | None = None,
    cutoff: float = math.inf,
    start: Schedule | None = None,
    on_schedule: Callable[[Schedule], object] | None = None,
    should_stop: Callable[[float], bool] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Completion:
    """Solve the MILP that a fixing leaves.

    Scenarios are dispatched one at a time. On one bus, free cells are then decided by Benders's
    decomposition, unless they are very many. Its `node_limit` counts the nodes of all rounds, and
    `options` are those of its master.

    Parameters
    ----------
    instance, commitment, power, rows
        As for `Milp`.
    time_limit
        Seconds, which include building the model.
    gap
        By default 2e-5, or 1e-8 if no cell is free.
    node_limit, cutoff, start, on_schedule, should_stop, options
        As for `Milp.solve`.
    """
    deadline = time.perf_counter() + time_limit
    fixing = _as_fixing(instance, commitment)
    holds_output = not np.isnan(_held_power(instance, fixing, power)).all()
    n_free = int((with_forced_cells(instance, fixing)[0] == FREE).sum())
    if gap is None and not n_free:
        gap = DISPATCH_GAP
    if instance.n_scenarios > 1:
        _starting_rows(instance, fixing, rows)  # to refuse wrong ones, which a route may ignore
    settings = _settings(gap=gap, node_limit=node_limit, options=options)
    request = _Request(
        instance, fixing, power, rows, deadline, settings, cutoff, start, on_schedule, should_stop
    )
    return _route(instance, n_free, holds_output)(request)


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
    return complete(instance, as_commitment(commitment, instance.shape), rows=rows).schedule


class _Request(NamedTuple):
    """The arguments of `complete`, with the limits on gap and nodes among HiGHS's `settings`."""

    instance: Instance
    fixing: Commitment
    power: ArrayLike | None
    rows: FlowPrices | None
    deadline: float
    settings: dict[str, Any]
    cutoff: float = math.inf
    start: Schedule | None = None
    on_schedule: Callable[[Schedule], object] | None = None
    should_stop: Callable[[float], bool] | None = None


def _route(instance: Instance, n_free: int, holds_output: bool) -> Callable[[_Request], Completion]:
    """The quickest way to solve a fixing."""
    if instance.n_scenarios == 1:
        return _solve_whole
    has_one_lp = shares_one_lp(instance) and not holds_output
    if not n_free:
        return _dispatch_in_one_lp if has_one_lp else _dispatch_each
    if has_one_lp and n_free <= _FREE_A_SCENARIO * instance.n_scenarios:
        return _decompose
    return _solve_whole


def _solve_whole(request: _Request) -> Completion:
    """Give one model to HiGHS. With scenarios, that is the extensive form."""
    milp = Milp(request.instance, request.fixing, request.power, rows=request.rows)
    return milp.solve(
        time_limit=request.deadline - time.perf_counter(),
        cutoff=request.cutoff,
        start=request.start,
        on_schedule=request.on_schedule,
        should_stop=request.should_stop,
        options=request.settings,
    )


def _decompose(request: _Request) -> Completion:
    """Use Benders's decomposition. What its cuts cannot decide goes to the extensive form."""
    limits = request.deadline, request.cutoff, request.on_schedule, request.should_stop
    search = Benders(request.instance, request.fixing, *limits)
    with highs.options(search.solver, {"mip_rel_gap": DEFAULT_GAP} | request.settings):
        status = search.run(request.start.commitment if request.start else None)
    if status is None:
        return _solve_whole(request._replace(start=search.schedule or request.start))
    return Completion(status, search.schedule, search.cost, search.bound)


def _dispatch_in_one_lp(request: _Request) -> Completion:
    """Dispatch scenarios that differ only in their limits and prices."""
    recourse = Recourse(request.instance, request.fixing)
    if recourse.form.model.contradicted:
        return Completion("infeasible")
    found = recourse.solve(None, request.deadline)
    if isinstance(found, Dispatches):
        schedule, prices = recourse.schedule(found), recourse.prices(found)
        cost = found.cost
        return _reported(Completion("optimal", schedule, cost, cost, prices=prices), request)
    if found not in (highs.Status.kTimeLimit, *highs.INFEASIBLE):
        raise UcbenchError(f"HiGHS failed: {recourse.form.solver.modelStatusToString(found)}")
    return Completion("infeasible" if found in highs.INFEASIBLE else "cut_short")


def _dispatch_each(request: _Request) -> Completion:
    """Dispatch each scenario as an instance of its own."""
    instance, on = request.instance, request.fixing
    given = NO_ROWS if request.rows is None else names_of(request.rows)
    held = _held_power(instance, on, request.power)
    held = np.broadcast_to(held, (instance.n_scenarios, *instance.shape))
    parts, schedules, binding = [], [], NO_ROWS
    for s, scenario in enumerate(instance.scenarios):
        names = np.concatenate([given[given["scenario"] == s], binding])
        names["scenario"] = 0
        alone = _Request(
            scenario, on, held[s], flow_prices(names), request.deadline, request.settings
        )
        parts.append(found := _solve_whole(alone))
        if found.schedule is None:
            return Completion(found.status, rows=_side_by_side([x.rows for x in parts]))
        schedules.append(found.schedule)
        binding = names_of(found.rows)[found.rows.price > 0]  # the next will need much the same
    prices = None
    if len(each := [x.prices for x in parts if x.prices]) == len(parts):
        flows = _side_by_side([x.flows for x in each])
        prices = Prices([x.energy for x in each], [x.reserve for x in each], flows)
    cost, bound = (instance.weights @ [(x.cost, x.bound) for x in parts]).tolist()
    is_optimal, used = all(x.status == "optimal" for x in parts), [x.rows for x in parts]
    status: CompletionStatus = "optimal" if is_optimal else "cut_short"
    whole = Completion(status, stacked(schedules), cost, bound, _side_by_side(used), prices)
    return _reported(whole, request)


def _side_by_side(rows: list[FlowPrices]) -> FlowPrices:
    """The rows of each scenario in turn, as those of the whole instance."""
    names = np.concatenate([names_of(each) for each in rows])
    names["scenario"] = np.arange(len(rows)).repeat([len(each) for each in rows])
    return flow_prices(names, np.concatenate([each.price for each in rows]))


def _reported(found: Completion, request: _Request) -> Completion:
    """Hold a dispatch against the cutoff, and tell the caller of it."""
    cutoff, on_schedule = request.cutoff, request.on_schedule
    if found.schedule and found.cost >= cutoff:
        status: CompletionStatus = "no_better" if found.status == "optimal" else found.status
        return Completion(status, bound=min(found.bound, cutoff), rows=found.rows)
    if found.schedule and on_schedule:
        on_schedule(found.schedule)
    return found


def _settings(
    time_limit: float = math.inf,
    gap: float | None = None,
    node_limit: int | None = None,
    cutoff: float = math.inf,
    options: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The HiGHS options that these arguments of `Milp.solve` stand for."""
    settings: dict[str, Any] = {}
    if time_limit < math.inf:
        settings["time_limit"] = max(float(time_limit), 0.0)
    if gap is not None:
        settings["mip_rel_gap"] = float(gap)
    if node_limit:
        settings["mip_max_nodes"] = node_limit
    if cutoff < math.inf:
        settings["objective_bound"] = float(cutoff)
    return settings | dict(options or {})


def _as_fixing(instance: Instance, commitment: ArrayLike | None) -> Commitment:
    fixing = np.full(instance.shape, FREE) if commitment is None else commitment
    return as_commitment(fixing, instance.shape, partial=True)


def _starting_rows(instance: Instance, fixing: Commitment, rows: FlowPrices | None) -> np.ndarray:
    """The plain version of each row, and the tightened one too where its unit is free."""
    if rows is None:
        return NO_ROWS
    if not isinstance(rows, FlowPrices):
        raise InputError(f"rows must be a ucbench.FlowPrices, not {type(rows).__name__}")
    require_valid_flows(instance, FlowPrices(**vars(rows) | {"price": np.zeros(len(rows))}))
    names = names_of(rows)
    tightened = names[(rows.unit != NONE) & (fixing[rows.unit, rows.period] == FREE)]
    return np.concatenate([plain_names(names), tightened])


def _held_power(instance: Instance, fixing: Commitment, power: ArrayLike | None) -> Floats | float:
    if power is None:
        return np.nan
    held = numbers(power, "power")
    each = (instance.n_scenarios, *instance.shape)
    if held.shape not in (instance.shape, each):
        other = f" or {each}" if instance.n_scenarios > 1 else ""
        raise InputError(f"power must have shape {instance.shape}{other}, not {held.shape}")
    held = np.where(fixing == 1, held, np.nan)
    low, high = instance.fleet.p_min[:, None], instance.fleet.p_max[:, None]
    if (outside := np.abs(held - np.clip(held, low, high)) > 1e-6 * np.maximum(high, 1)).any():
        *s, g, t = np.argwhere(outside)[0]
        raise InputError(
            f"unit {instance.fleet.names[g]!r} cannot be held at {held[*s, g, t]:g} MW "
            f"in period {t + 1}: that is outside its limits"
        )
    return held
