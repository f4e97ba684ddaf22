"""The feasibility check behind every upper bound. It shares no code with the solvers."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ucbench.problem import flows
from ucbench.problem.arrays import Commitment, Floats
from ucbench.problem.cost import history, period_costs
from ucbench.problem.fleet import Fleet
from ucbench.problem.flows import Overload
from ucbench.problem.grid import Grid
from ucbench.problem.instance import Instance
from ucbench.problem.schedule import Schedule
from ucbench.problem.shapes import by_scenario, check_shapes
from ucbench.problem.store_checks import rates, store_excesses
from ucbench.problem.stores import Stores
from ucbench.problem.unit_checks import output_excesses, unit_reserves

TOLERANCE = 1e-6
"""How far a limit may be passed, as a share of the demand or of a unit's or a store's size.

No size counts for more than the peak demand, since a huge one only stands for no limit.
"""

_IN_PERIODS = ("min_up", "min_down", "must_run", "fixed")
_OF_INJECTIONS = ("injection_low", "injection_high")
_OF_LEVELS = ("min_level", "max_level")
_OF_RATES = ("min_charge", "max_charge", "min_discharge", "max_discharge", "simultaneous")


@dataclass(frozen=True)
class Violation:
    """A broken constraint.

    Attributes
    ----------
    constraint
        Such as ``ramp_up`` or ``demand``.
    unit
        The name of the unit, store or flexible injection. None for a constraint on the system.
    period
        Counted from 1.
    amount
        By how much: in periods for ``min_up``, ``min_down``, ``must_run`` and ``fixed``, in MWh
        for a store's ``min_level`` and ``max_level``, and else in MW.
    scenario
        Counted from 1. None with a known future, and for a rule of the commitment.
    """

    constraint: str
    unit: str | None
    period: int
    amount: float
    scenario: int | None = None

    def __str__(self) -> str:
        kind = "injection" if self.constraint in _OF_INJECTIONS else "unit"
        if self.constraint in _OF_LEVELS + _OF_RATES:
            kind = "store"
        who = "" if self.unit is None else f"{kind} {self.unit!r}, "
        if self.scenario is not None:
            who += f"scenario {self.scenario}, "
        measure = "MWh" if self.constraint in _OF_LEVELS else "MW"
        if self.constraint in _IN_PERIODS:
            measure = "period" if self.amount == 1 else "periods"
        return f"{self.constraint}: {who}period {self.period}, by {self.amount:.6g} {measure}"


@dataclass(frozen=True)
class Verdict:
    """The result of a check. With scenarios, the cost and the amounts are their weighted means.

    Attributes
    ----------
    cost
        With all penalties. None for a commitment that cannot be dispatched.
    violations
        The broken constraints. What a grid allows at a penalty is not among them.
    shed, overflow, reserve_shortfall
        On a grid, the MWh of load not served, of flow past the lines' limits, and of reserve that
        is missing at a penalty.
    worst_lines
        Up to five overloaded lines, worst first. Each has `line`, `overflow`, and the `period`,
        `outage`, `flow` and `limit` of its worst state.
    surplus
        The MWh that are produced and not used, at a penalty.
    scenario_costs
        The cost in each scenario, start-ups included.
    spread
        The weighted standard deviation of those costs. Zero with a known future.
    period_costs
        The cost of each period, with its starts and penalties. They sum to `cost`.
    """

    cost: float | None
    violations: tuple[Violation, ...]
    shed: float = 0.0
    overflow: float = 0.0
    reserve_shortfall: float = 0.0
    worst_lines: tuple[Overload, ...] = ()
    surplus: float = 0.0
    scenario_costs: tuple[float, ...] = ()
    spread: float = 0.0
    period_costs: tuple[float, ...] = field(default=(), repr=False)

    @property
    def feasible(self) -> bool:
        """Whether no constraint is violated."""
        return not self.violations


@dataclass
class _Account:
    """What one scenario adds to a verdict, beyond its units: `costs` by periods, and MWh."""

    peak: float
    costs: Floats
    violations: list[Violation] = field(default_factory=list)
    shed: float = 0.0
    surplus: float = 0.0
    overflow: float = 0.0
    reserve_shortfall: float = 0.0
    worst_lines: list[Overload] = field(default_factory=list)


def check_schedule(instance: Instance, schedule: Schedule) -> Verdict:
    """Check every constraint in every scenario, and compute the expected cost."""
    check_shapes(instance, schedule)
    fleet, weights, count = instance.fleet, instance.weights, instance.n_scenarios
    violations = check_commitment(instance, schedule.commitment)
    peaks = [np.abs(each.demand).max() for each in instance.scenarios]
    slack = _slack(np.minimum.outer(peaks, fleet.p_max)).reshape(*schedule.power.shape[:-1], 1)
    for constraint, excess in output_excesses(instance, schedule):
        violations += _by_name(fleet.names, constraint, excess, slack)

    holders = slice(None) if instance.grid is None else instance.grid.holds_reserve
    held = unit_reserves(instance, schedule)[..., holders, :].sum(axis=-2).reshape(count, -1)
    output = _counted_output(fleet, schedule, slack).sum(axis=-2).reshape(count, -1)
    accounts, overloads = [], []
    for s, (scenario, part) in enumerate(by_scenario(instance, schedule)):
        account = _Account(peaks[s], np.zeros(instance.n_periods))
        _check_scenario(account, scenario, part, output[s], held[s])
        number = s + 1 if count > 1 else None
        violations += [replace(each, scenario=number) for each in account.violations]
        overloads += [replace(each, scenario=number) for each in account.worst_lines]
        accounts.append(account)

    by_period = period_costs(fleet, schedule, instance.ramping) + [x.costs for x in accounts]
    costs = by_period.sum(axis=1)
    cost = float(weights @ costs)
    amounts = weights @ [(x.shed, x.overflow, x.reserve_shortfall, x.surplus) for x in accounts]
    shed, overflow, shortfall, surplus = amounts.tolist()
    return Verdict(
        cost,
        tuple(violations),
        shed=shed,
        overflow=overflow,
        reserve_shortfall=shortfall,
        worst_lines=flows.worst_of_all(overloads),
        surplus=surplus,
        scenario_costs=tuple(costs.tolist()),
        spread=math.sqrt(weights @ (costs - cost) ** 2),
        period_costs=tuple((weights @ by_period).tolist()),
    )


def _counted_output(fleet: Fleet, schedule: Schedule, slack: Floats) -> Floats:
    """What is let pass outside a unit's range supplies nothing, as many units would add it up."""
    low, high = (schedule.commitment * limit[:, None] for limit in (fleet.p_min, fleet.p_max))
    inside = np.clip(schedule.power, low, high)
    return np.where(np.abs(schedule.power - inside) <= slack, inside, schedule.power)


def _check_scenario(
    account: _Account, scenario: Instance, schedule: Schedule, supply: Floats, held: Floats
) -> None:
    """Check what joins the units of one scenario, which give `supply` and hold the reserve `held`.

    Penalties are many times the price of energy, and would magnify what the tolerance lets pass.
    So injections and rates count only as far as their ranges go, and on a grid an imbalance costs
    what shedding or surplus does, whichever is dearer.
    """
    grid, hours = scenario.grid, scenario.period_hours
    if scenario.stores:
        supply = supply + _add_stores(account, scenario.stores, schedule)

    least, most, reserve_penalty = scenario.min_thermal, scenario.max_thermal, math.inf
    if grid is not None:
        supply = supply + _add_injections(account, grid, schedule, hours)
        least, most, reserve_penalty = scenario.demand, scenario.demand, grid.reserve_penalty
        penalty = np.maximum(grid.shed_penalty, np.nan_to_num(grid.surplus_penalty, posinf=0.0))
        account.costs += penalty * np.abs(supply - scenario.demand)
        if grid.n_lines:
            _add_flows(account, grid, flows.normal_flows(scenario, grid, schedule), hours)

    missing = np.maximum(scenario.reserve - held, 0.0)
    excesses = {"demand": least - supply, "overgeneration": supply - most}
    if math.isinf(reserve_penalty):
        excesses["reserve"] = missing
    else:
        account.costs += reserve_penalty * missing
        account.reserve_shortfall = hours * missing.sum()
    slack = _slack(scenario.demand)
    account.violations += [
        Violation(constraint, None, int(t) + 1, float(excess[t]))
        for constraint, excess in excesses.items()
        for t in (excess > slack).nonzero()[0]
    ]


def _add_stores(account: _Account, stores: Stores, schedule: Schedule) -> Floats:
    """Return what the stores supply in each period."""
    for constraint, excess, scale in store_excesses(stores, schedule, account.peak):
        account.violations += _by_name(stores.names, constraint, excess, _slack(scale))
    charge, discharge = rates(stores, schedule)
    account.costs += (stores.charge_cost * charge + stores.discharge_cost * discharge).sum(axis=0)
    return (discharge - charge).sum(axis=0)


def _add_injections(account: _Account, grid: Grid, schedule: Schedule, hours: float) -> Floats:
    """Return what the flexible injections supply in each period."""
    flexible, injection = grid.flexible, flows.injections(grid, schedule)
    if schedule.injection is not None:
        outside = schedule.injection - injection
        slack = _slack(np.minimum(np.maximum(-flexible.low, flexible.high), account.peak))
        account.violations += _by_name(flexible.names, "injection_low", -outside, slack)
        account.violations += _by_name(flexible.names, "injection_high", outside, slack)
    account.costs += (flexible.price * injection).sum(axis=0)
    account.shed = hours * injection[flexible.sheds].sum()
    account.surplus = hours * np.abs(injection[flexible.spills]).sum()
    return injection.sum(axis=0)


def _add_flows(account: _Account, grid: Grid, flow: Floats, hours: float) -> None:
    overflow = flows.overflows(grid, flow)
    account.costs += (grid.overflow_penalty * overflow).sum(axis=0)
    account.overflow = hours * overflow.sum()
    account.worst_lines = flows.worst_lines(grid, flow, overflow, hours)


def check_commitment(instance: Instance, commitment: Commitment) -> list[Violation]:
    """Check the constraints that do not depend on output."""
    fleet = instance.fleet
    on = commitment == 1
    was_on, lasted = history(fleet, commitment)
    return [
        *_by_name(fleet.names, "min_up", (was_on & ~on) * (fleet.min_up[:, None] - lasted)),
        *_by_name(fleet.names, "min_down", (~was_on & on) * (fleet.min_down[:, None] - lasted)),
        *_by_name(fleet.names, "must_run", fleet.must_run[:, None] & ~on),
        *_by_name(fleet.names, "fixed", instance.fixed == ~on),
    ]


def _slack(scale: Floats) -> Floats:
    return TOLERANCE * np.maximum(scale, 1.0)


def _by_name(
    names: tuple[str, ...], constraint: str, excess: np.ndarray, slack: Floats | float = 0.0
) -> list[Violation]:
    """`excess` has a row for each name, after an axis of scenarios if there are several."""
    broken = excess > slack
    if not broken.any():
        return []
    return [
        Violation(constraint, names[k], t + 1, float(excess[*s, k, t]), s[0] + 1 if s else None)
        for *s, k, t in np.argwhere(broken).tolist()
    ]
