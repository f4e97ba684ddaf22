"""Commit units in order of full-load cost until demand and reserve are met: the textbook floor.

It reads nothing from column generation. A unit is passed over if its minimum output would not fit
under an exact balance. If ramps leave no dispatch, it tries again with a margin on the demand.
On a grid it tries every margin, since a commitment that sheds load or overloads lines is feasible.
With scenarios it covers the worst in each period. It counts on no store.
"""

from collections.abc import Iterator

import numpy as np

import ucbench

MARGINS = (0.0, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)


def commit(instance: ucbench.Instance, margin: float) -> np.ndarray:
    forced = ucbench.envelope(instance, np.zeros(instance.shape))
    on = forced.commitment
    needs = [(x.min_thermal + margin * x.demand, x.reserve) for x in instance.scenarios]
    unheld = np.max([need.clip(0) + more for need, more in needs], axis=0) - forced.reach.sum(
        axis=0
    )
    unmet = np.max([need for need, _ in needs], axis=0) - forced.high.sum(axis=0)
    room = np.min([x.max_thermal for x in instance.scenarios], axis=0) - forced.low.sum(axis=0)
    for g in np.argsort(instance.fleet.full_load_cost, kind="stable"):
        short = (unmet > 0) | (unheld > 0)
        if not short.any():
            break
        unit = ucbench.envelope(instance, [short | on[g]], [g])
        if (unit.low[0] - forced.low[g] <= room.clip(0)).all():
            on[g] = unit.commitment[0]
            room -= unit.low[0] - forced.low[g]
            unmet -= unit.high[0] - forced.high[g]
            unheld -= unit.reach[0] - forced.reach[g]
    return on


def heuristic(obs: ucbench.Observation) -> Iterator[np.ndarray]:
    for margin in MARGINS:
        if obs.incumbent is None or obs.instance.grid:
            yield commit(obs.instance, margin)
