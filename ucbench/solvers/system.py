"""An instance as the solvers and the search see it: units, resources, lines and scenarios.

One bus is a grid without lines, and a known future is one scenario. A *slot* is one period of one
scenario, numbered ``scenario * n_periods + period``. Output and injections have a column for each
slot, and only the commitment is by periods. Prices and penalties carry their scenario's weight, so
a sum over slots is an expected cost.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ucbench.problem import Grid, Instance, Schedule
from ucbench.problem.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Resources:
    """Whatever supplies or takes power and needs no commitment: each is a range with a price.

    `low`, `high` and `price` are resources by slots. `sheds` marks load that is not served.
    """

    bus: Ints
    sheds: Bools
    low: Floats
    high: Floats
    price: Floats

    def __len__(self) -> int:
        return len(self.bus)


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
    wiring
        The grid that has the lines' factors and outages. Read it only if there are lines.
    normal_limit, emergency_limit, overflow_penalty
        Lines by slots.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self._scenarios, self.weights = instance, (instance,), np.ones(1)
        self.n_units, self.n_periods = instance.shape
        self.n_scenarios = len(self.weights)
        self.slot_weight = self.weights.repeat(self.n_periods)
        self.n_slots = len(self.slot_weight)
        self.reserve = _by_slots(self._scenarios, "reserve")
        self.min_thermal = _by_slots(self._scenarios, "min_thermal")
        self.max_thermal = _by_slots(self._scenarios, "max_thermal")

        # Free renewables on one bus need no columns: they only widen the balance's limits.
        self._has_grid = instance.grid is not None
        grids = [each.grid or _one_bus(*instance.shape) for each in self._scenarios]
        self.wiring = grid = grids[0]
        self.n_lines = grid.n_lines
        self.unit_bus, self.holds_reserve = grid.unit_bus, grid.holds_reserve
        self.least, self.most = self.min_thermal, self.max_thermal
        self.shed_penalty = np.full(self.n_slots, np.inf)
        if self._has_grid:
            self.least = self.most = _by_slots(self._scenarios, "demand")
            self.shed_penalty = self._weighted(_by_slots(grids, "shed_penalty"))
        penalties = np.repeat([each.reserve_penalty for each in grids], self.n_periods)
        self.reserve_penalty = self._weighted(penalties)
        self.load = _by_slots(grids, "load")
        self.normal_limit = _by_slots(grids, "normal_limit")
        self.emergency_limit = _by_slots(grids, "emergency_limit")
        self.overflow_penalty = self._weighted(_by_slots(grids, "overflow_penalty"))
        flexible = [each.flexible for each in grids]
        low, high, price = (_by_slots(flexible, name) for name in ("low", "high", "price"))
        self.resources = Resources(
            grid.flexible.bus, grid.flexible.sheds, low, high, self._weighted(price)
        )

    @cached_property
    def least_output(self) -> Floats:
        """By slots: the least that the units may produce together, if all else gives its most."""
        return self.least - self.resources.high.sum(axis=0)

    @cached_property
    def most_output(self) -> Floats:
        """By slots: the most that they may produce, if all else gives its least."""
        return self.most - self.resources.low.sum(axis=0)

    @cached_property
    def hard_reserve(self) -> Floats:
        """By slots: the reserve that no penalty can replace."""
        return np.where(np.isinf(self.reserve_penalty), self.reserve, 0.0)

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
        """The resources' injections as users see them: the mean, and None without a grid."""
        return self.mean(injection) if self._has_grid else None

    def schedule(self, commitment: np.ndarray, power: Floats, injection: Floats) -> Schedule:
        """The schedule with this output and these injections, both by slots."""
        return Schedule(commitment, power, injection if self._has_grid else None)

    def dispatch_of(self, schedule: Schedule) -> tuple[Floats, Floats]:
        """A schedule's output and injections by slots. It must have all of its parts."""
        injection = schedule.injection
        return schedule.power, self.resources.low if injection is None else injection

    def _weighted(self, values: Floats) -> Floats:
        return values if self.n_scenarios == 1 else values * self.slot_weight


@lru_cache(maxsize=8)
def system_of(instance: Instance) -> System:
    """The view of `instance`, which is built once."""
    return System(instance)


@lru_cache(maxsize=8)
def _one_bus(n_units: int, n_periods: int) -> Grid:
    return Grid(load={"bus": np.zeros(n_periods)}, unit_bus=["bus"] * n_units)


def _by_slots(scenarios: Any, field: str) -> Floats:
    """Each scenario's array of that name, side by side."""
    parts = [getattr(each, field) for each in scenarios]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
