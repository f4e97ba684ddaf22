"""What a dispatch that sheds load or overloads lines teaches the estimate.

Its prices soar at the buses that lack capacity, and plunge at those that must produce too much. So
in each such period they weigh the units by how much they help. The *lesson* is that a commitment
needs more of that weighted capacity than this one had.
"""

import numpy as np

from ucbench.problem import Instance, Prices, Schedule
from ucbench.problem.arrays import Floats
from ucbench.solvers.coupling import Coupling, unit_prices
from ucbench.solvers.flows.screening import screen_of

MOST_LESSONS = 12  # a period; a new one then replaces the one with the most room
_LEAST_WASTE = 0.01  # MW of shedding or overflow, at its penalty


def lessons(
    instance: Instance, expected: Prices, schedule: Schedule, found: Prices
) -> tuple[Floats, Floats]:
    """Each cell's weight, of size 1 at most, and the weighted MW that each period lacked.

    Parameters
    ----------
    expected
        The master's prices, which allow for the shedding and overflow that cannot be avoided.
    schedule, found
        The dispatch, and its own prices.
    """
    surprise = unit_prices(instance, found).energy - unit_prices(instance, expected).energy
    size = np.abs(surprise).max(axis=0).clip(1e-9)
    return surprise / size, waste(instance, expected, schedule) / size


def waste(instance: Instance, expected: Prices, schedule: Schedule) -> Floats:
    """What each period's shedding and overflow cost beyond what the prices allow for, if much."""
    grid, coupling = instance.grid, Coupling.of(instance, expected)
    assert grid is not None and schedule.injection is not None
    sheds, flows = grid.flexible.sheds, expected.flows
    margins = coupling.injection_margins(coupling.vector(expected))[sheds].clip(0.0)
    unpriced = np.array(grid.overflow_penalty)
    np.subtract.at(unpriced, (flows.line, flows.period), flows.price)
    overflow = screen_of(coupling.system).worst(schedule.power, schedule.injection)[0].clip(0.0)
    cost = (margins * schedule.injection[sheds]).sum(axis=0) + (unpriced * overflow).sum(axis=0)
    return np.where(cost > _LEAST_WASTE * grid.shed_penalty, cost, 0.0)
