"""Schedules and prices as the parts of a message."""

from typing import Any

import numpy as np

from ucbench.formats.prices import BranchRecord, price_arrays, prices_from
from ucbench.harness.run.messages import Message, MessageError
from ucbench.problem import Instance, Prices, Schedule
from ucbench.problem.arrays import Floats


def pack_schedule(schedule: Schedule) -> dict[str, np.ndarray]:
    """Of the injections, only the cells that are not zero are sent: nearly all shedding is."""
    arrays: dict[str, np.ndarray] = {"commitment": schedule.commitment, "power": schedule.power}
    if schedule.injection is not None:
        cells = np.flatnonzero(schedule.injection)
        arrays |= {"cells": cells, "injected": schedule.injection.take(cells)}
    if schedule.charge is not None and schedule.discharge is not None:
        arrays |= {"charge": schedule.charge, "discharge": schedule.discharge}
    return arrays


def unpack_schedule(message: Message, instance: Instance) -> Schedule:
    """The inverse of `pack_schedule`, for a schedule of `instance`."""
    return Schedule(
        message.get("commitment", np.ndarray),
        message.get("power", np.ndarray),
        _injection(message, instance) if "cells" in message.arrays else None,
        message.arrays.get("charge"),
        message.arrays.get("discharge"),
    )


def _injection(message: Message, instance: Instance) -> Floats:
    cells, injected = message.get("cells", np.ndarray), message.get("injected", np.ndarray)
    count = len(instance.grid.flexible) if instance.grid else 0
    injection = np.zeros((instance.n_scenarios, count, instance.n_periods))
    known = (cells >= 0) & (cells < injection.size) & (cells == np.rint(cells))
    if cells.shape != injected.shape or not known.all():
        raise MessageError(f"a schedule has injections that {instance.name} does not")
    injection.put(cells.astype(np.int64), injected)
    return injection


def pack_prices(prices: Prices) -> dict[str, Any]:
    """The arguments of `Channel.send`: the prices' own arrays, and their branches as JSON."""
    branches = [BranchRecord.of(branch).model_dump() for branch in prices.branches]
    return {"arrays": price_arrays(prices), "branches": branches}


def unpack_prices(message: Message) -> Prices:
    """The inverse of `pack_prices`."""
    branches = map(BranchRecord.model_validate, message.data.get("branches", ()))
    return prices_from(message.arrays, branches)
