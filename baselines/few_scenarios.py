"""Solve for a few scenarios that stand for all, and add those that the answer serves worst.

The first few come from forward selection, by the distance between net loads. Each scenario that is
left out gives its weight to the nearest one that is kept. `core-fixing` solves the reduced
instance, and its commitment is dispatched in all scenarios.

A typical scenario is no scarce one, so that commitment tends to shed load in a few others. Each
further round therefore adds the scenarios in which it pays most beyond their stand-in's cost.
"""

from collections.abc import Iterator

import numpy as np

import ucbench
from ucbench.baselines import least_wind

GAP = 0.005  # of the reduced instance


def distances(instance: ucbench.Instance) -> np.ndarray:
    """Scenarios by scenarios: how far apart their net loads lie."""
    net = np.array([each.min_thermal + each.reserve for each in instance.scenarios])
    return np.array([np.linalg.norm(net - row, axis=1) for row in net])


def forward_selection(distance: np.ndarray, weights: np.ndarray, count: int) -> list[int]:
    """Add, again and again, the scenario that brings all others nearest to a chosen one."""
    kept: list[int] = []
    nearest = np.full(len(weights), np.inf)
    for _ in range(min(count, len(weights))):
        left = np.minimum(distance, nearest) @ weights
        left[kept] = np.inf
        kept.append(int(left.argmin()))
        nearest = np.minimum(nearest, distance[kept[-1]])
    return kept


def stand_ins(distance: np.ndarray, kept: list[int]) -> np.ndarray:
    """For each scenario, the place in `kept` of the nearest one."""
    place = distance[kept].argmin(axis=0)
    place[kept] = np.arange(len(kept))  # even if it has a twin
    return place


def heuristic(
    obs: ucbench.Observation, first: int = 3, more: int = 2, rounds: int = 5
) -> Iterator[ucbench.Schedule | None]:
    """It starts with `first` scenarios, and adds `more` after each of its `rounds`."""
    instance, distance = obs.instance, distances(obs.instance)
    kept = forward_selection(distance, instance.weights, first)
    for left in range(rounds, 0, -1):
        place = stand_ins(distance, kept)
        reduced = instance.subset(kept, np.bincount(place, instance.weights))
        if (on := least_wind.plan(obs, reduced, GAP, obs.time_left / (left + 1))) is None:
            break
        schedule = ucbench.dispatch(instance, on)
        yield schedule
        if schedule:
            costs = np.array(ucbench.check(instance, schedule).scenario_costs)
            harm = instance.weights * (costs - costs[kept][place])
        else:
            harm = np.array([ucbench.dispatch(each, on) is None for each in instance.scenarios])
        added = [int(s) for s in np.argsort(-1.0 * harm) if s not in kept][:more]
        if not added:
            break
        kept += added
    while True:  # it has no other set
        yield None
