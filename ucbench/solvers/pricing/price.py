"""Exact pricing by dynamic programming, and the Lagrangian bound that follows from it."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InfeasibleError
from ucbench.problem import FREE, Fleet, Instance, Prices, as_commitment
from ucbench.problem.arrays import Commitment, Floats, Ints
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.jit import borrowing_kernel
from ucbench.solvers.pricing.curves import SLOPE, X, Y, set_point
from ucbench.solvers.pricing.relaxation import N_ROWS, fill_togo, relaxed_commitment
from ucbench.solvers.pricing.runs import COST, FIRST_RUN, INITIAL, NET, ON, RESERVE, trace
from ucbench.solvers.pricing.shortest_path import improve_commitment, startup_cost
from ucbench.solvers.rules import Rules, startup_table, unit_rules


@dataclass(frozen=True, eq=False)
class Priced:
    """What each unit would do, alone, if it were paid the prices.

    Attributes
    ----------
    prices
        The prices paid.
    commitment, power, reserve
        Units by periods. Each unit keeps its own limits, but the system need not balance. Output
        and reserve are means over any scenarios.
    reduced_cost
        Each unit's cost less its earnings.
    lower_bound
        The Lagrangian bound, or that of the prices' branches if it is higher. No schedule costs
        less.
    injection
        On a grid, the flexible injections that the prices pay for.
    """

    prices: Prices
    commitment: Commitment
    power: Floats
    reserve: Floats
    reduced_cost: Floats
    lower_bound: float
    injection: Floats | None = None

    def __post_init__(self) -> None:
        for array in (self.commitment, self.power, self.reserve, self.reduced_cost):
            array.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Response:
    """The units' and resources' best answer to one price a row. It is `Priced`, but by slots."""

    coupling: Coupling
    vector: Floats
    commitment: Commitment
    power: Floats
    reserve: Floats
    reduced_cost: Floats
    lower_bound: float
    injection: Floats

    @cached_property
    def prices(self) -> Prices:
        """The certificate of the bound."""
        return self.coupling.prices(self.vector)

    def vector_in(self, coupling: Coupling) -> Floats:
        """Its prices on the rows of another coupling."""
        return coupling.carried(self.vector, self.coupling, 0.0)

    @cached_property
    def priced(self) -> Priced:
        """As users see it."""
        return self.shown_at(self.coupling.mean_prices(self.vector), self.lower_bound)

    def shown_at(self, prices: Prices, lower_bound: float) -> Priced:
        """`priced`, with these `prices` and the `lower_bound` that they prove."""
        system = self.coupling.system
        cells = self.commitment, system.mean(self.power), system.mean(self.reserve)
        return Priced(prices, *cells, self.reduced_cost, lower_bound, system.shown(self.injection))


def price(instance: Instance, prices: Prices) -> Priced:
    """Solve the problem of every unit of `instance` at `prices`, exactly.

    Raises
    ------
    InputError
        If the prices have the wrong length, or a sign that proves no bound.
    InfeasibleError
        If some unit has no feasible commitment.
    """
    coupling = Coupling.of(instance, prices)
    response = price_at(coupling, coupling.vector(prices))
    return response.shown_at(prices, max(response.lower_bound, branched_bound(instance, prices)))


def price_at(coupling: Coupling, vector: Floats, cells: Ints | None = None) -> Response:
    """`price`, for one valid price on each row of `coupling`, and within a branch's `cells`."""
    on, fixed = np.zeros(coupling.instance.shape, np.int8), coupling.instance.fixed
    if cells is not None:
        fixed = fixed.copy()
        fixed[cells[:, 0], cells[:, 1]] = cells[:, 2]
    return conclude(coupling, vector, on, *respond(coupling, vector, on, keep=fixed))


def branched_bound(instance: Instance, prices: Prices) -> float:
    """The lowest bound of the branches of valid `prices`, or minus infinity if they have none."""
    bounds = (bound_within(instance, branch.cells, branch.prices) for branch in prices.branches)
    return min(bounds, default=-math.inf)


def bound_within(instance: Instance, cells: Ints, prices: Prices) -> float:
    """The bound at `prices` on the schedules that keep a branch's `cells`."""
    coupling = Coupling.of(instance, prices)
    try:
        return price_at(coupling, coupling.vector(prices), cells).lower_bound
    except InfeasibleError:  # some unit cannot keep them, so there is no such schedule
        return math.inf


def price_commitment(instance: Instance, prices: Prices, commitment: ArrayLike) -> Priced:
    """Each unit's best output at `prices` under a given `commitment`. This proves no bound.

    The commitment must keep the rules of each unit of `instance`, as one from `envelope` does.
    """
    on, coupling = as_commitment(commitment, instance.shape).copy(), Coupling.of(instance, prices)
    power, reserve, value = respond(coupling, coupling.vector(prices), on)
    mean = coupling.system.mean
    return Priced(prices, on, mean(power), mean(reserve), value, -np.inf)


def respond(
    coupling: Coupling,
    vector: Floats,
    on: Commitment,
    keep: Commitment | None = None,
    units: Ints | slice = slice(None),
) -> tuple[Floats, Floats, Floats]:
    """Output and reserve by slots, and reduced cost.

    With statuses to `keep`, which may all be `FREE`, the best commitment is chosen and overwrites
    `on`. Otherwise `on` is given, and may be the commitment of only some `units`.
    """
    instance, system, prices = coupling.instance, coupling.system, coupling.unit_prices(vector)
    distinct = slice(1) if coupling.pays_all_alike else units
    energy, reserve = prices.energy[distinct], prices.reserve[distinct]
    paid = np.empty((len(energy), system.n_scenarios, 3, system.n_periods))
    kinds = {NET: energy - reserve, RESERVE: reserve, ON: prices.running[distinct]}
    for kind, values in kinds.items():
        paid[:, :, kind] = system.by_scenario(values) / system.weights[:, None]
    rules, costs, starts = (x[units] for x in (unit_rules(instance), *cost_tables(instance)))
    if keep is not None and (keep != FREE).any():
        _run(rules, costs, starts, _steered(instance, paid, keep), system.weights, True, on)
        power, reserve, value = _run(rules, costs, starts, paid, system.weights, False, on)
        value[(on == 1 - keep).any(axis=1)] = np.inf
        return power, reserve, value
    return _run(rules, costs, starts, paid, system.weights, keep is not None, on)


def nearest_commitment(instance: Instance, units: Ints, wanted: Commitment) -> Commitment:
    """For these units, commitments that keep their rules and fixed statuses.

    Each runs in as many of the `wanted` cells as it can, and then in as few others.
    """
    costs, starts = (table[units] for table in cost_tables(instance))
    costs[:, :, [Y, SLOPE]] = starts[:, :, 1] = 0.0
    rules, n, fixed = unit_rules(instance)[units], instance.n_periods + 1, instance.fixed[units]
    rules["hot_start"] = 0.0
    paid, on = np.zeros((len(units), 1, 3, n - 1)), wanted.copy()
    paid[:, 0, ON] = np.where(fixed == FREE, np.where(wanted, n, -1), (2.0 * fixed - 1) * n**2)
    _run(rules, costs, starts, paid, np.ones(1), True, on)
    return on


def _steered(instance: Instance, paid: Floats, fixed: Commitment) -> Floats:
    """The prices, with a reward for keeping each fixed status that outweighs all else."""
    costs, starts = cost_tables(instance)
    own = np.abs(costs[:, :, Y]).max(axis=1) + np.abs(starts[:, :, 1]).max(axis=1)
    earned = np.abs(paid).sum(axis=(2, 3)) @ instance.weights * (instance.fleet.p_max + 1)
    reward = 2 * (instance.n_periods * own + earned) + 1
    sign = np.where(fixed == FREE, 0, 2 * fixed - 1)
    steered = np.broadcast_to(paid, (instance.n_units, *paid.shape[1:])).copy()
    steered[:, :, ON] += (reward[:, None] * sign)[:, None]
    return steered


def _run(
    rules: Rules,
    costs: Floats,
    starts: Floats,
    paid: Floats,
    weights: Floats,
    choose: bool,
    on: Commitment,
) -> tuple[Floats, Floats, Floats]:
    """Give the kernel its room. `paid` has the prices of each unit, or one set for all."""
    (n_units, n), n_scenarios = on.shape, len(weights)
    power, reserve = np.zeros((2, n_units, n_scenarios, n))
    value = np.empty(n_units)
    curves = np.empty((FIRST_RUN + (n + 1) * n_scenarios, (n + 1) * (costs.shape[1] + 3), 4))
    scratch = curves, np.empty((N_ROWS, n + 1)), np.empty(n + 1), np.empty((3, n + 1), np.int64)
    found = on, power, reserve, value
    # A tuple's length is part of its type, so the compiler leaves out the loops over scenarios.
    shares: Any = (1.0,) if n_scenarios == 1 else np.array(weights)
    _price_units(rules, costs, starts, paid, shares, scratch, choose, found)
    return power.reshape(n_units, -1), reserve.reshape(n_units, -1), value


def conclude(
    coupling: Coupling,
    vector: Floats,
    on: Commitment,
    power: Floats,
    reserve: Floats,
    value: Floats,
) -> Response:
    """Add the system's terms to the units' optima."""
    instance = coupling.instance
    if np.isinf(value).any():
        unit = instance.fleet[int(np.argmax(value))]
        duty = "must run" if unit.fixed is None else "must keep its fixed statuses"
        raise InfeasibleError(
            f"{instance.name} is infeasible: unit {unit.name!r} {duty}, "
            "but its initial state and its limits do not let it"
        )
    reserve[~coupling.system.holds_reserve] = 0.0
    injection, margin = coupling.best_injection(vector)
    bound = float(value.sum() + margin + coupling.bill(vector))
    return Response(coupling, vector, on, power, reserve, value, bound, injection)


def cost_tables(instance: Instance) -> tuple[Floats, Floats]:
    """Each unit's cost curve, as points of output, cost and slope, and its start-up table."""
    return _cost_table(instance.fleet.origin), startup_table(instance)


@lru_cache(maxsize=8)
def _cost_table(fleet: Fleet) -> Floats:
    slopes = np.column_stack([fleet.marginal_cost, fleet.marginal_cost[:, -1]])
    return np.stack([fleet.curve_output, fleet.curve_cost, slopes], axis=2)


@borrowing_kernel
def _dispatch_unit(
    curves: Floats,
    unit: Any,
    starts: Floats,
    prices: Floats,
    weights: Floats,
    on: Commitment,
    power: Floats,
    reserve: Floats,
) -> float:
    """The reduced cost of a commitment that keeps the minimum times; writes its dispatch."""
    cost, running, since = 0.0, unit.initially_on, -unit.initial_periods
    for t in range(len(on) + 1):
        now = t < len(on) and on[t] == 1
        if running and not now:
            start = max(since, INITIAL)
            for s in range(len(weights)):
                cost += weights[s] * trace(curves, unit, prices, s, start, t, power, reserve)
        elif now and not running:
            cost += startup_cost(starts, t - since) if t >= unit.held else np.inf
        if now != running:
            running, since = now, t
        if t < len(on) and not now:
            for s in range(len(weights)):
                power[s, t] = reserve[s, t] = 0.0
    return cost


@borrowing_kernel
def _price_units(
    units: Rules,
    costs: Floats,
    starts: Floats,
    paid: Floats,
    weights: Floats,
    scratch: tuple[Any, ...],
    choose: bool,
    found: tuple[Commitment, Floats, Floats, Floats],
) -> None:
    """Dispatch each unit's relaxed commitment, and search further unless that meets its bound."""
    curves, togo, stops, links = scratch
    on, power, reserve, value = found
    for g in range(len(units)):
        unit, cost, prices = units[g], costs[g], paid[min(g, len(paid) - 1)]
        for j in range(len(cost)):
            if j == 0 or cost[j, X] > cost[j - 1, X]:
                set_point(curves, COST, j, cost[j, X], cost[j, Y], cost[j, SLOPE])
        floor = np.inf
        if choose and unit.must_run:
            for t in range(on.shape[1]):
                on[g, t] = 1
        elif choose:
            fill_togo(curves, unit, prices, weights, togo)
            floor = relaxed_commitment(unit, togo, on[g])
        known = _dispatch_unit(
            curves, unit, starts[g], prices, weights, on[g], power[g], reserve[g]
        )
        cutoff = known - 1e-13 * abs(known) if known < np.inf else known
        if floor < cutoff and improve_commitment(
            curves, unit, starts[g], prices, weights, togo, stops, links, cutoff, on[g]
        ):
            known = _dispatch_unit(
                curves, unit, starts[g], prices, weights, on[g], power[g], reserve[g]
            )
        value[g] = known
