"""What a policy may answer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.operation.transition import Orders
from ucbench.problem import Instance, Schedule, as_commitment
from ucbench.problem.arrays import Floats, numbers


@dataclass(frozen=True, eq=False)
class Plan:
    """A policy's answer in one period: statuses from now on, and the outputs that it wants now.

    A wish is kept as far as the limits and the balance allow. NaN stands for no wish.

    Parameters
    ----------
    commitment
        Units by periods from now: 1 where a unit should run, and else 0. The last column repeats,
        so a vector is a plan.
    power
        The MW that each unit should give in this period. With no wish, a unit gives the least
        that it can, unless the merit order needs more of it.
    charge, discharge
        The MW of each store in this period. With no wish, a store idles for as long as its limits
        let it.
    """

    commitment: ArrayLike
    power: ArrayLike | None = None
    charge: ArrayLike | None = None
    discharge: ArrayLike | None = None


def as_orders(answer: Any, system: Instance) -> Orders:
    """A `Plan`, a `Schedule` of the coming periods, or bare statuses, as checked arrays."""
    if isinstance(answer, Schedule):
        series = answer.power, answer.charge, answer.discharge
        answer = Plan(answer.commitment, *(None if x is None else _first_mean(x) for x in series))
    plan = answer if isinstance(answer, Plan | Orders) else Plan(answer)
    statuses = numbers(plan.commitment, "a plan")
    if statuses.ndim not in (1, 2) or len(statuses) != system.n_units or not statuses.size:
        hint = "; transpose it" if statuses.shape[1:] == (system.n_units,) else ""
        raise InputError(
            f"a plan must have a status or a row of statuses for each of the {system.n_units} "
            f"units, but has shape {statuses.shape}{hint}"
        )
    return Orders(
        as_commitment(statuses.reshape(system.n_units, -1)).copy(),
        _wishes(plan.power, "power", system.n_units, "units"),
        _wishes(plan.charge, "charge", len(system.stores), "stores"),
        _wishes(plan.discharge, "discharge", len(system.stores), "stores"),
    )


def _first_mean(series: Floats) -> Floats:
    """The first period of a schedule's series, as the mean of any scenarios."""
    return series[..., 0].mean(axis=0) if series.ndim == 3 else series[:, 0]


def _wishes(values: ArrayLike | None, what: str, count: int, of: str) -> Floats:
    if values is None:
        return np.full(count, np.nan)
    wishes = np.array(numbers(values, f"a plan's {what}"))
    if wishes.shape != (count,):
        raise InputError(
            f"a plan's {what} must have a value for each of the {count} {of}, but has shape "
            f"{wishes.shape}"
        )
    return wishes
