"""A commitment that every scenario can dispatch, where no penalty makes up for a miss.

A beam search meets the conditions that are known so far, whatever that costs. The duals of an LP
then give new ones for the scenarios that still fail. The first conditions, on each period's
capacity and ramps, are nearly enough.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.ndimage import find_objects, label, maximum_filter1d

from ucbench.problem import Instance
from ucbench.problem.arrays import Commitment, Floats
from ucbench.search.conditions import CONDITION, LONGEST, TINY, Step, extend
from ucbench.search.kernels import Array
from ucbench.solvers import highs
from ucbench.solvers.milp.formulation import Formulation
from ucbench.solvers.rules import unit_rules
from ucbench.solvers.system import system_of

_FIRST_WIDTH = 20
_CHILDREN = 30  # of each commitment in a full beam; fewer commitments share the same room
_WIDEN, _WIDEN_A_LITTLE = 2.0, 1.2  # after a beam that died out, and one that lacked conditions
_AHEAD = 4  # periods whose conditions a choice must leave within reach

# The weights of output and of reserve, in one period and in two.
_LEVELS = [([1], [0]), ([-1], [0]), ([1], [1]), ([0], [1])]
_RAMPS = [([-1, 1], [0, 0]), ([-1, 1], [0, 1]), ([1, -1], [0, 0])]
_Weights = tuple[int, Any, Any]  # a condition's first period, and its weights from there


def has_hard_limits(instance: Instance) -> bool:
    """Whether `instance` has scenarios, and neither penalties nor stores to meet them with."""
    return instance.n_scenarios > 1 and instance.grid is None and not instance.stores


def dispatchable(
    instance: Instance,
    guide: Commitment,
    widest: int,
    rng: np.random.Generator,
    should_stop: Callable[[], bool] = lambda: False,
) -> Commitment | None:
    """A commitment that has a dispatch, or None if beams of up to the `widest` find none.

    It tends to start and stop units where the `guide` does.
    """
    n, width = instance.n_periods, min(_FIRST_WIDTH, widest)
    usual = [x for x in _LEVELS + _RAMPS if _limits(instance)[2].any() or not any(x[1])]
    known = _conditions(instance, [(t, *x) for x in usual for t in range(n + 1 - len(x[0]))])
    while width <= widest:
        if (on := _beam_search(instance, known, guide, width, rng, should_stop)) is not None:
            if not (broken := list(_broken(instance, on))):
                return on
            known = np.unique(np.append(known, _conditions(instance, broken)))
        width = math.ceil(width * (_WIDEN if on is None else _WIDEN_A_LITTLE))
    return None


def _beam_search(
    instance: Instance,
    conditions: Array,
    guide: Commitment,
    width: int,
    rng: np.random.Generator,
    should_stop: Callable[[], bool],
) -> Commitment | None:
    """Decide one period after another, and keep a random `width` of the ways to do so."""
    order = np.argsort(-instance.fleet.p_max)  # a wrong choice for a large unit shows soonest
    units, (n_units, n) = unit_rules(instance)[order], instance.shape
    fixed, guide = (np.ascontiguousarray(x[order], np.int8) for x in (instance.fixed, guide))
    falling = (units["p_max"] - units["last_output"]) / np.maximum(units["ramp_down"], TINY)
    behind = min(falling.max(), LONGEST) + 1  # a stop lowers the output of so many periods
    first, last = conditions["first"], conditions["first"] + conditions["length"] - 1
    beam, seed = np.zeros((1, n_units, n), np.int8), rng.integers(2**63, size=1, dtype=np.uint64)
    for t in range(n):
        near = conditions[(last >= t - behind) & (first <= t + _AHEAD)]
        step = Step(
            *(t, near, units, fixed, guide, seed),
            row=np.zeros(n, np.int8),
            limits=np.zeros((4, n)),
            gives=np.zeros((n_units, 2, len(near))),
            slack=np.zeros((n_units + 1, len(near))),
            preferred=np.zeros(n_units, np.int64),
            tried=np.zeros(n_units + 1, np.int64),
        )
        room = _CHILDREN * width // len(beam)
        children = np.zeros((len(beam), room, n_units), np.int8)
        extend(step, beam, children, counts := np.zeros(len(beam), np.int64))
        found = np.argwhere(np.arange(room) < counts[:, None])
        if not len(found) or should_stop():
            return None
        parent, child = rng.permutation(found)[:width].T
        beam = beam[parent]
        beam[:, :, t] = children[parent, child]
    return beam[0, np.argsort(order)]


def _limits(instance: Instance) -> Floats:
    """The least output, the most output and the reserve, each as scenarios by periods."""
    system = system_of(instance)
    return system.by_scenario(np.array([system.min_thermal, system.max_thermal, system.reserve]))


def _conditions(instance: Instance, weights: list[_Weights]) -> Array:
    """The conditions with these weights, but for those that ask nothing."""
    found, limits = np.zeros(len(weights), CONDITION), _limits(instance)
    for condition, (first, output, reserve) in zip(found, weights, strict=True):
        n = min(len(output), LONGEST)
        y, z = np.array(output[:n]), np.array(reserve[:n])
        least, most, held = limits[:, :, first : first + n]
        need = (y * np.where(y < 0, most, least) + z * held).sum(axis=1).max()
        condition["first"], condition["length"], condition["need"] = first, n, need
        condition["output"][:n], condition["reserve"][:n] = y, z
    return found[found["need"] > -np.inf]


def _broken(instance: Instance, on: Commitment) -> Iterator[_Weights]:
    """The duals of the LP that misses each scenario by least, cut into stretches of periods."""
    n, (least, most, held) = instance.n_periods, _limits(instance)
    form = Formulation(instance.scenarios[0], on, needs_reserve=held.any(axis=0, keepdims=True))
    solver, sums = form.solver, (form.power.summed(), form.reserve.summed())
    n_columns = solver.getNumCol()
    solver.changeColsCost(n_columns, np.arange(n_columns), np.zeros(n_columns))
    highs.add_columns(solver, np.ones(3 * n), 0.0, np.inf)
    misses = sparse.kron([[1, -1, 0], [0, 0, 1]], sparse.eye_array(n))
    terms = sparse.vstack([x.matrix(n_columns + 1)[:, :n_columns] for x in sums])
    rows = highs.add_rows(solver, sparse.hstack([terms, misses], format="csr"), 0.0, 0.0)
    given = np.concatenate([x.constant for x in sums])
    for s in range(instance.n_scenarios):
        low, high = np.append(least[s], held[s]), np.append(most[s], np.full(n, np.inf))
        highs.set_row_limits(solver, rows, low - given, high - given)
        highs.run(solver)
        if highs.solution(solver)[1] > TINY:
            output, reserve = np.rint(highs.duals(solver)[rows]).astype(int).reshape(2, n)
            for (span,) in find_objects(label(maximum_filter1d(np.abs(output) + reserve, 3))[0]):
                yield span.start, output[span], reserve[span]
