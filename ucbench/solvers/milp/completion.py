"""Completion of a partly fixed commitment by HiGHS."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem import FREE, FlowPrices, Instance, Prices, Schedule, as_commitment
from ucbench.problem.arrays import Commitment, Floats, Ints, numbers
from ucbench.solvers import highs
from ucbench.solvers.flows.rows import NO_ROWS, NONE, flow_prices, names_of
from ucbench.solvers.milp.formulation import Formulation
from ucbench.solvers.milp.joining import Joining
from ucbench.solvers.milp.lazy import CompletionStatus, Solve
from ucbench.solvers.validity import require_valid_flows

DEFAULT_GAP = 2e-5
_FEASIBILITY = 1e-7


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
        fixing = np.full(instance.shape, FREE) if commitment is None else commitment
        fixing = as_commitment(fixing, instance.shape, partial=True)
        self._form = form = Formulation(instance, fixing, _held_power(instance, fixing, power))
        self.highs, self.commitment = form.solver, form.commitment
        self._joining = Joining(instance, form, _starting_rows(instance, self.commitment, rows))
        self.highs.setOptionValue("mip_feasibility_tolerance", _FEASIBILITY)
        self.highs.setOptionValue("mip_rel_gap", DEFAULT_GAP)
        if not len(form.integer):
            self.highs.setOptionValue("presolve", "off")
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
        settings: dict[str, Any] = {}
        if time_limit < math.inf:
            settings["time_limit"] = max(float(time_limit), 0.0)
        if gap is not DEFAULT_GAP:  # given, even if equal: it then overrides the option
            settings["mip_rel_gap"] = float(gap)
        if node_limit:
            settings["mip_max_nodes"] = node_limit
        if cutoff < math.inf:
            settings["objective_bound"] = float(cutoff)
        solver, integer = self.highs, self._form.integer
        if solver.getNumCol() > self._n_columns:  # reading the whole model is slow, so only then
            integer = np.flatnonzero([int(kind) for kind in solver.getLp().integrality_])
        with highs.options(solver, settings | dict(options or {})):
            deadline = time.perf_counter() + highs.number(solver, "time_limit")
            cutoff = min(cutoff, highs.number(solver, "objective_bound"))
            solve = Solve(self._joining, integer, deadline, cutoff, on_schedule, should_stop)
            if len(integer) and start and self._allows(start.commitment):
                solve.try_fixing(self._form.on.column, start.commitment[self.commitment == FREE])
            status = solve.run()
        if solve.duals is not None:
            self.prices = self._joining.coupling.prices(solve.duals)
        return Completion(status, solve.schedule, solve.cost, solve.bound, self.rows)

    def _allows(self, commitment: Commitment) -> bool:
        return bool(((self.commitment == FREE) | (self.commitment == commitment)).all())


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
        return NO_ROWS
    if not isinstance(rows, FlowPrices):
        raise InputError(f"rows must be a ucbench.FlowPrices, not {type(rows).__name__}")
    require_valid_flows(instance, FlowPrices(**vars(rows) | {"price": np.zeros(len(rows))}))
    plain = names_of(rows)
    tightened = plain[(rows.unit != NONE) & (fixing[rows.unit, rows.period] == FREE)]
    plain["unit"] = NONE
    return np.concatenate([plain, tightened])


def _held_power(instance: Instance, fixing: Commitment, power: ArrayLike | None) -> Floats | float:
    if power is None:
        return np.nan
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
