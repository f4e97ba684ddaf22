"""An instance as the solvers and the search see it: units, resources, lines and scenarios.

One bus is a grid without lines, and a known future is one scenario. A *slot* is one period of one
scenario, numbered ``scenario * n_periods + period``. Output and injections have a column for each
slot, and only the commitment is by periods. Prices and penalties carry their scenario's weight, so
a sum over slots is an expected cost.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ucbench.problem import Grid, Instance, Schedule
from ucbench.problem.arrays import Floats, Ints
from ucbench.solvers.resources import Resources, by_slots


class Sources(NamedTuple):
    """The units and then the resources, as slots by sources: their ranges and merit order."""

    low: Floats
    high: Floats
    rank: Ints


class System:
    """The view of one instance. Get it from `system_of`, and change nothing in it.

    Attributes
    ----------
    weights, slot_weight
        The weight of each scenario, and of each slot.
    least, most
        Each slot's limits on what units and resources supply together.
    reserve, reserve_penalty, shed_penalty
        By slots. A penalty is infinite where the requirement is hard.
    min_thermal, max_thermal
        By slots: the instance's limits on the units' output if nothing is shed.
    load
        Buses by slots.
    resources
        All that supplies or takes power without a commitment.
    wiring
        The grid that has the lines' factors and outages. Read it only if there are lines.
    normal_limit, emergency_limit, overflow_penalty
        Lines by slots.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self._scenarios = instance, instance.scenarios
        self.weights = instance.weights
        self.n_units, self.n_periods = instance.shape
        self.n_scenarios = len(self.weights)
        self.slot_weight = self.weights.repeat(self.n_periods)
        self.n_slots = len(self.slot_weight)
        self.reserve = by_slots(self._scenarios, "reserve")
        self.min_thermal = by_slots(self._scenarios, "min_thermal")
        self.max_thermal = by_slots(self._scenarios, "max_thermal")

        # Free renewables on one bus need no columns: they only widen the balance's limits.
        self._has_grid = instance.grid is not None
        grids = [each.grid or _one_bus(*instance.shape) for each in self._scenarios]
        self.wiring = grid = grids[0]
        self.n_lines = grid.n_lines
        self.unit_bus, self.holds_reserve = grid.unit_bus, grid.holds_reserve
        self.least, self.most = self.min_thermal, self.max_thermal
        self.shed_penalty = np.full(self.n_slots, np.inf)
        if self._has_grid:
            self.least = self.most = by_slots(self._scenarios, "demand")
            self.shed_penalty = self._weighted(by_slots(grids, "shed_penalty"))
        penalties = np.repeat([each.reserve_penalty for each in grids], self.n_periods)
        self.reserve_penalty = self._weighted(penalties)
        self.load = by_slots(grids, "load")
        self.normal_limit = by_slots(grids, "normal_limit")
        self.emergency_limit = by_slots(grids, "emergency_limit")
        self.overflow_penalty = self._weighted(by_slots(grids, "overflow_penalty"))
        stores = [each.stores for each in self._scenarios]
        self.resources = Resources.of([each.flexible for each in grids], stores, self.slot_weight)

    def scenario(self, index: int) -> "System":
        """The view of one scenario, whose weight is then 1."""
        return system_of(self._scenarios[index])

    @cached_property
    def least_output(self) -> Floats:
        """By slots: the least that the units may produce together, if all else gives its most."""
        return self.least - self.resources.supply(self.resources.high)

    @cached_property
    def most_output(self) -> Floats:
        """By slots: the most that they may produce, if all else gives its least."""
        return self.most - self.resources.supply(self.resources.low)

    @cached_property
    def hard_reserve(self) -> Floats:
        """By slots: the reserve that no penalty can replace."""
        return np.where(np.isinf(self.reserve_penalty), self.reserve, 0.0)

    @cached_property
    def sources(self) -> Sources:
        """All that can move a flow. A unit ranks by its cost a MW at full output."""
        fleet, resources = self.instance.fleet, self.resources

        def joined(of_units: Floats, of_resources: Floats) -> Floats:
            return np.hstack(
                [np.broadcast_to(of_units, (self.n_slots, len(fleet))), of_resources.T]
            )

        cost = joined(self.slot_weight[:, None] * fleet.full_load_cost, resources.price)
        rank = cost.argsort(axis=1, kind="stable").argsort(axis=1)
        return Sources(
            joined(np.zeros(1), resources.low), joined(fleet.p_max, resources.high), rank
        )

    def by_scenario(self, values: np.ndarray) -> np.ndarray:
        """`values` with their last axis, of slots, split into scenarios and periods."""
        return values.reshape(*values.shape[:-1], self.n_scenarios, self.n_periods)

    def total(self, values: Floats) -> Floats:
        """From slots to periods, by the sum. For weighted prices and costs, that is their mean."""
        return values if self.n_scenarios == 1 else self.by_scenario(values).sum(axis=-2)

    def mean(self, values: Floats) -> Floats:
        """From slots to periods, by the weighted mean."""
        return self.total(self._weighted(values))

    def shown(self, injection: Floats) -> Floats | None:
        """The flexible injections as users see them: the mean, and None without a grid."""
        return self.mean(injection[self.resources.flexible]) if self._has_grid else None

    def unfolded(self, values: Floats) -> Floats:
        """From slots to the layout of users' arrays: any scenarios in front, and periods last."""
        return values if self.n_scenarios == 1 else np.moveaxis(self.by_scenario(values), -2, 0)

    def folded(self, values: Floats) -> Floats:
        """The reverse of `unfolded`."""
        return values if self.n_scenarios == 1 else np.concatenate(list(values), axis=-1)

    def schedule(self, commitment: np.ndarray, power: Floats, injection: Floats) -> Schedule:
        """The schedule with this output and these resources' injections, both by slots."""
        resources, parts = self.resources, {"power": power}
        if self._has_grid:
            parts["injection"] = injection[resources.flexible]
        if resources.n_stores:
            parts["charge"] = 0.0 - injection[resources.charge]
            parts["discharge"] = injection[resources.discharge]
        return Schedule(commitment, **{name: self.unfolded(x) for name, x in parts.items()})

    def dispatch_of(self, schedule: Schedule) -> tuple[Floats, Floats]:
        """A schedule's output and resources' injections by slots. What it leaves out is zero."""
        resources, injection = self.resources, np.zeros(self.resources.low.shape)
        if schedule.injection is not None:
            injection[resources.flexible] = self.folded(schedule.injection)
        if schedule.charge is not None and schedule.discharge is not None:
            injection[resources.charge] = -self.folded(schedule.charge)
            injection[resources.discharge] = self.folded(schedule.discharge)
        return self.folded(schedule.power), resources.with_levels(injection)

    def _weighted(self, values: Floats) -> Floats:
        return values if self.n_scenarios == 1 else values * self.slot_weight


@lru_cache(maxsize=8)
def system_of(instance: Instance) -> System:
    """The view of `instance`, which is built once."""
    return System(instance)


@lru_cache(maxsize=8)
def _one_bus(n_units: int, n_periods: int) -> Grid:
    return Grid(load={"bus": np.zeros(n_periods)}, unit_bus=["bus"] * n_units)
