"""A schedule's injections and stores in a file: each by its name, with a series a scenario."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from ucbench.display.table import counted
from ucbench.errors import InputError
from ucbench.formats.text import brief
from ucbench.problem import Instance, Schedule, as_commitment
from ucbench.problem.arrays import Commitment, Floats

RATES = ("charge", "discharge")

Named = dict[str, dict[str, Any]]
"""Under ``injections`` and each of `RATES`, if the schedule gives them: the series by name."""


def named_series(instance: Instance, schedule: Schedule) -> Named:
    """Every store's rates, and the injections that differ from their default."""
    named: Named = {}
    if instance.grid is not None and schedule.injection is not None:
        names, injection = instance.grid.flexible.names, schedule.injection
        used = np.flatnonzero((injection != _default_injection(instance)).any(axis=(0, 2)))
        named["injections"] = {names[k]: injection[..., k, :].tolist() for k in used}
    if instance.stores and schedule.charge is not None:
        for rate in RATES:
            by_store = np.moveaxis(getattr(schedule, rate), -2, 0).tolist()
            named[rate] = dict(zip(instance.stores.names, by_store, strict=True))
    return named


def schedule_from(
    instance: Instance, commitment: np.ndarray, power: Floats, named: Named
) -> Schedule | Commitment:
    """The inverse of `named_series`. `power` is scenarios by units by periods.

    An injection that is not named is as near to zero as it may be, and such a store stands idle.
    """
    if len(power) != instance.n_scenarios:
        problem = (
            f"has output for {counted(len(power), 'scenario')}, "
            f"but {instance.name} has {instance.n_scenarios}"
        )
        if len(power) != 1:
            raise InputError(f"{problem}: leave out the power, to have the commitment dispatched")
        # A plan for one future, such as the mean, is tried on many.
        logging.getLogger("ucbench").warning("The schedule %s: its commitment is used.", problem)
        return as_commitment(commitment)
    parts = {}
    if instance.grid is not None and "injections" in named:
        names, default = instance.grid.flexible.names, _default_injection(instance)
        parts["injection"] = _filled(default, names, named["injections"], "injection", instance)
    elif named.get("injections"):
        raise InputError(f"has injections, but {instance.name} has no grid")
    for rate in filter(named.get, RATES):
        idle = np.zeros((instance.n_scenarios, len(instance.stores), instance.n_periods))
        parts[rate] = _filled(idle, instance.stores.names, named[rate], "store", instance)
    return Schedule(commitment, power, **parts)


def _default_injection(instance: Instance) -> Floats:
    ranges = (each.grid.flexible for each in instance.scenarios if each.grid is not None)
    return np.array([np.clip(0.0, each.low, each.high) for each in ranges])


def _filled(
    array: Floats, names: tuple[str, ...], given: Mapping[str, Any], kind: str, instance: Instance
) -> Floats:
    """`array`, which is scenarios by `names` by periods, with the `given` series written in."""
    index = {name: k for k, name in enumerate(names)}
    for name, values in given.items():
        k = index.get(name, index.get(name.strip()))
        if k is None:
            raise InputError(f"{instance.name} has no {kind} {brief(name)}")
        rows = values if values and isinstance(values[0], list) else [values]
        sizes = [(len(rows), instance.n_scenarios, "scenario")]
        sizes += [(len(row), instance.n_periods, "period") for row in rows]
        for found, wanted, what in sizes:
            if found != wanted:
                raise InputError(
                    f"{kind} {brief(name)} has {counted(found, what)}, but {instance.name} has "
                    f"{wanted}"
                )
        array[:, k] = rows
    return array
