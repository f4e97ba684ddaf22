"""Solve each scenario on its own, and charge it for straying from the others until they agree.

Rockafellar and Wets's progressive hedging. A scenario pays its multipliers for each cell that is
on, and `rho` times half the squared distance from the scenarios' mean, which is linear in a binary.
It has the usual aids for commitments: `rho` follows each unit's cost at minimum output, cells on
which all scenarios agree are fixed, and what is left is settled by a MILP over all scenarios. With
time to spare, that MILP also reopens the cells of earlier disagreements.

The method is meant for a process for each scenario. On one core it hedges only as many as the time
allows, chosen as `few-scenarios` chooses its first, and always the one with the highest net load.
"""

from collections.abc import Iterator

import numpy as np

import ucbench
from ucbench.baselines import few_scenarios, least_wind

GAP, LAST_GAP = 0.005, 2e-4  # of each scenario's problem, and of a MILP over them all
FIRST_SHARE, HEDGING_SHARE = 0.2, 0.6  # of the time: when the first solves end, and the later ones


def hedged(
    scenario: ucbench.Instance, fixing: np.ndarray, cost: np.ndarray, on: np.ndarray, seconds: float
) -> np.ndarray:
    """The scenario's best commitment, if each free cell that is on has this further `cost`."""
    milp = ucbench.Milp(scenario, fixing)
    free = milp.on_column >= 0
    columns = milp.on_column[free]
    own = np.array(milp.highs.getLp().col_cost_)[columns]
    milp.highs.changeColsCost(len(columns), columns, own + cost[free])
    found = milp.solve(time_limit=seconds, gap=GAP, start=ucbench.dispatch(scenario, on))
    return found.schedule.commitment if found.schedule else on


def chosen(instance: ucbench.Instance, count: int) -> tuple[list[ucbench.Instance], np.ndarray]:
    """About `count` scenarios, and the weights with which they stand for all."""
    distance = few_scenarios.distances(instance)
    kept = few_scenarios.forward_selection(distance, instance.weights, max(count - 1, 1))
    scarcest = int(np.argmax([each.min_thermal.max() for each in instance.scenarios]))
    kept = list(dict.fromkeys([*kept, scarcest]))
    weights = np.bincount(few_scenarios.stand_ins(distance, kept), instance.weights)
    return [instance.scenarios[s] for s in kept], weights


def settle(obs: ucbench.Observation, fixing: np.ndarray) -> None:
    """Decide the free cells, and those in which the incumbent differs, over all scenarios."""
    if obs.incumbent:
        fixing = np.where(fixing == obs.incumbent.commitment, fixing, ucbench.FREE)
    ucbench.complete(
        obs.instance,
        fixing,
        time_limit=obs.time_left,
        gap=LAST_GAP,
        start=obs.incumbent,
        on_schedule=obs.submit,
        should_stop=lambda _: obs.time_left == 0,
    )


def heuristic(
    obs: ucbench.Observation, rho: float = 1.0, seconds_each: float = 6.0, iterations: int = 3
) -> Iterator[np.ndarray | None]:
    """It hedges a scenario for every `seconds_each` of the time limit, for some `iterations`."""
    instance, total = obs.instance, obs.time_left
    scenarios, weights = chosen(instance, int(total / seconds_each))
    plans = [least_wind.plan(obs, x, GAP, FIRST_SHARE * total / len(weights)) for x in scenarios]
    fixings = []
    if found := [x for x in plans if x is not None]:
        on = np.array([found[0] if x is None else x for x in plans])
        step = rho * np.maximum(instance.fleet.curve_cost[:, :1], 1.0)
        multipliers = np.zeros(on.shape)
        for left in range(iterations, -1, -1):
            yield ucbench.envelope(instance, on.max(axis=0)).commitment  # on if any wants it
            fixings.append(np.where(on.min(axis=0) == on.max(axis=0), on[0], ucbench.FREE))
            seconds = obs.time_left - (1 - HEDGING_SHARE) * total
            if not left or seconds <= 0 or (fixings[-1] != ucbench.FREE).all():
                break
            mean = np.tensordot(weights, on, 1)
            multipliers += step * (on - mean)
            for k, each in enumerate(scenarios):
                cost = multipliers[k] + step * (0.5 - mean)
                on[k] = hedged(each, fixings[-1], cost, on[k], seconds / left / len(weights))
    while fixings and obs.time_left > 0:
        settle(obs, fixings.pop())
        yield None
    while True:  # it has nothing more to hedge
        yield None
