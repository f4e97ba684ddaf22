"""The checker's account of each store's rates and levels."""

from collections.abc import Iterator

import numpy as np

from ucbench.problem.arrays import Floats, frozen
from ucbench.problem.instance import Instance
from ucbench.problem.schedule import Schedule
from ucbench.problem.shapes import by_scenario, check_shapes
from ucbench.problem.stores import Stores

_LOST_IN_ROUNDING = 1e-8  # of a huge level: the tolerance of that is near a float's last digits


def store_levels(instance: Instance, schedule: Schedule) -> Floats:
    """Each store's level at the end of each period, in MWh.

    The result is stores by periods, after an axis of scenarios if `instance` has several.
    `schedule` need not be feasible.
    """
    check_shapes(instance, schedule)
    levels = [_levels(x.stores, *rates(x.stores, s)) for x, s in by_scenario(instance, schedule)]
    return frozen(levels if instance.n_scenarios > 1 else levels[0])


def rates(stores: Stores, schedule: Schedule) -> tuple[Floats, Floats]:
    """One scenario's charge and discharge, or else zeros, moved into their ranges."""
    charge = 0.0 if schedule.charge is None else schedule.charge
    discharge = 0.0 if schedule.discharge is None else schedule.discharge
    return np.clip(charge, 0.0, stores.max_charge), np.clip(discharge, 0.0, stores.max_discharge)


def store_excesses(
    stores: Stores, schedule: Schedule, peak: float
) -> Iterator[tuple[str, Floats, Floats]]:
    """By how much each cell passes each limit in one scenario, and the scale of its tolerance.

    A store counts as no larger than the `peak` demand.
    """
    charge, discharge = rates(stores, schedule)
    rating = np.maximum(stores.max_charge, stores.max_discharge).max(axis=1, keepdims=True)
    rating = np.minimum(rating, peak)
    for what, given, least, most in (
        ("charge", schedule.charge, stores.min_charge, stores.max_charge),
        ("discharge", schedule.discharge, stores.min_discharge, stores.max_discharge),
    ):
        if given is not None:
            # A rate may be zero, so one below the least is off by its distance to the nearer.
            yield f"min_{what}", np.minimum(np.abs(given), least - given), rating
            yield f"max_{what}", given - most, rating
    yield "simultaneous", np.where(stores.simultaneous, 0.0, np.minimum(charge, discharge)), rating

    level, size = _levels(stores, charge, discharge), stores.max_level.max(axis=1, keepdims=True)
    size = np.minimum(size, np.maximum(peak, _LOST_IN_ROUNDING * np.abs(level)))
    yield "min_level", stores.min_level - level, size
    yield "max_level", level - stores.max_level, size


def _levels(stores: Stores, charge: Floats, discharge: Floats) -> Floats:
    stored = stores.charge_efficiency * charge - discharge / stores.discharge_efficiency
    levels, kept, before = stores.period_hours * stored, 1 - stores.loss, stores.initial_level
    for t in range(levels.shape[1]):
        levels[:, t] += kept[:, t] * before
        before = levels[:, t]
    return levels
