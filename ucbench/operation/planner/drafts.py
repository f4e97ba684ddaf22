"""The records on which the planner's search works."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ucbench.operation.planner.ladder import NEXT, NOW
from ucbench.operation.planner.levels import Levels, levels_of
from ucbench.operation.planner.modes import Units
from ucbench.operation.planner.runs import Path, path_of
from ucbench.operation.plant import Records
from ucbench.problem.arrays import Commitment, Floats, Ints
from ucbench.solvers.jit import borrowing_kernel

Singles = NDArray[np.float32]

OFFSETS = (-2.0, -0.5, -0.12, 0.0, 0.12, 0.5, 2.0)
"""The changes of its draw that a store tries, as shares of its largest rate."""
ZERO = np.float32(0)


class Model(NamedTuple):
    """A window as the search sees it.

    `prices` are rows by slots, `edges` those of the rungs, and `stores` are stores by periods.
    """

    units: Units
    fixed: Commitment
    stores: Records
    initial_level: Floats
    prices: Singles
    edges: Floats
    n_scenarios: int


class Draft(NamedTuple):
    """A plan. Invariant: the `deficits` are those that its `modes` and the stores' `draws` leave.

    `costs` are those that no deficit covers, of each unit and then of each store.
    """

    modes: NDArray[np.int16]
    draws: Floats
    deficits: Singles
    costs: Floats


class Room(NamedTuple):
    """Scratch arrays for the search. In it, each row counts with a share of its price."""

    shares: Floats
    marginal: Floats
    queue: Ints
    keys: Floats
    path: Path
    rest: Singles
    slots: Singles
    modes: NDArray[np.int16]
    levels: Levels
    draws: Floats
    tried: Floats


def room_of(model: Model) -> Room:
    """Room for any trial in the window of `model`."""
    n_units, n_periods = model.fixed.shape
    return Room(
        shares=np.ones(len(model.prices)),
        marginal=np.zeros((2, n_periods + 1)),
        queue=np.zeros(n_units + len(model.stores), np.int64),
        keys=np.zeros(n_units + len(model.stores)),
        path=path_of(model.units.gives.shape[1], n_periods),
        rest=np.zeros((2, *model.prices.shape), np.float32),
        slots=np.zeros((2, model.prices.shape[1]), np.float32),
        modes=np.zeros(n_periods, np.int16),
        levels=levels_of(n_periods, len(OFFSETS)),
        draws=np.zeros(n_periods),
        tried=np.zeros((2, len(OFFSETS), n_periods)),
    )


@borrowing_kernel
def total_cost(model: Model, draft: Draft, room: Room) -> float:
    """What a draft costs."""
    slots, deficits = room.slots[0], draft.deficits
    fill(slots, 0.0)
    for row in range(len(model.prices)):
        prices, share = model.prices[row], room.shares[row]
        add_cost(slots, prices, deficits[NOW, row], deficits[NEXT, row], 0.0, 0.0, share)
    return total(slots) + total(draft.costs)


@borrowing_kernel
def add_cost(
    slots: Singles,
    prices: Singles,
    now: Singles,
    following: Singles,
    given_now: float,
    given_next: float,
    share: float,
) -> None:
    """Add one row's cost in each of the `slots`, with its deficits lowered by what is given.

    The loop holds no sum over its turns, so vector instructions of any width round it alike.
    """
    x, y, factor = np.float32(given_now), np.float32(given_next), np.float32(share)
    for i in range(len(slots)):
        slots[i] += factor * prices[i] * max(max(now[i] - x, following[i] - y), ZERO)


@borrowing_kernel
def copy_draft(source: Draft, target: Draft) -> None:
    """Make `target` equal to `source`."""
    _copy(source.modes, target.modes)
    _copy(source.draws, target.draws)
    _copy(source.deficits, target.deficits)
    _copy(source.costs, target.costs)


@borrowing_kernel
def _copy(source: Any, target: Any) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@borrowing_kernel
def fill(values: Any, value: float) -> None:
    """Set all `values`."""
    for i in range(len(values)):
        values[i] = value


@borrowing_kernel
def total(values: Any) -> float:
    """The sum of `values`, in their order."""
    result = 0.0
    for value in values:
        result += value
    return result
