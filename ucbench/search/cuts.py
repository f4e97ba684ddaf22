"""Capacity cuts: what a dispatch that sheds load or overloads lines teaches the estimate.

Its prices soar at the buses that lack capacity, and plunge at those that must produce too much. So
in each such period they weigh the units by how much they help. The cut says that a commitment
needs more of that weighted capacity than this one had.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label

from ucbench.problem import Prices, Schedule
from ucbench.problem.arrays import Floats
from ucbench.search.kernels import State
from ucbench.solvers.coupling import Coupling, unit_prices
from ucbench.solvers.flows.screening import overflows

Expected = tuple[Coupling, Floats]  # the master's rows, and its price for each

MOST_CUTS = 24  # a period; a new one then replaces the one with the most room
_SOARING = 0.05  # of the largest surprise
_LEAST_WASTE = 0.01  # MW of shedding or overflow, at its penalty


class Cut(NamedTuple):
    """In some `periods`, cells have a `factor` of size 1 at most, and so many weighted MW lack."""

    periods: slice
    factor: Floats
    violation: float


def separate(expected: Expected, schedule: Schedule, found: Prices) -> list[Cut]:
    """The cuts that a dispatch's commitment breaks.

    Parameters
    ----------
    expected
        The master's prices, which allow for the shedding and overflow that cannot be avoided.
    schedule, found
        The dispatch, and its own prices.
    """
    if not (cost := waste(expected, schedule)).any():
        return []
    coupling, vector = expected
    instance = coupling.instance
    surprise = unit_prices(instance, found).energy - coupling.mean_unit_prices(vector).energy
    size = np.abs(surprise).max(axis=0).clip(1e-9)
    spans = [slice(t, t + 1) for t in np.flatnonzero(cost)]
    if instance.stores:  # they carry a want of energy, and its price, to the periods around
        spans = [x for (x,) in find_objects(label((size > _SOARING * size.max()) | (cost > 0))[0])]
    return [
        Cut(x, surprise[:, x] / size[x].max(), cost[x].sum() / size[x].max())
        for x in spans
        if cost[x].any()
    ]


def add(state: State, cut: Cut, margin: float) -> None:
    """Add a `cut` that the present commitment breaks, and ask for a `margin` of MW more."""
    (factor, violation, _), counts = state.cuts, state.periods["n_cuts"]
    row, holders = (cut.periods.start, cut.periods) if len(violation) > 1 else (0, slice(None))
    k = counts[row] if counts[row] < MOST_CUTS else violation[row].argmin()
    factor[:, holders, k] = 0.0
    factor[:, cut.periods, k], violation[row, k] = cut.factor, cut.violation + margin
    counts[holders] = min(counts[row] + 1, MOST_CUTS)


def waste(expected: Expected, schedule: Schedule) -> Floats:
    """What each period's shedding and overflow cost beyond what the prices allow for, if much."""
    coupling, vector = expected
    system, flows = coupling.system, coupling.flows
    (power, injection), sheds = system.dispatch_of(schedule), system.resources.sheds
    cost = (coupling.injection_margins(vector).clip(0.0) * injection)[sheds].sum(axis=0)
    unpriced = np.array(system.overflow_penalty)
    np.subtract.at(unpriced, (flows.names["line"], flows.slot), vector[coupling.flow])
    cost += (unpriced * overflows(system, power, injection)).sum(axis=0)
    return system.total(np.where(cost > _LEAST_WASTE * system.shed_penalty, cost, 0.0))
