"""Exact answers for tiny instances: every commitment is listed, and dispatched by SciPy.

Nothing here comes from the checker, the solvers or the Pyomo model.
"""

import math
from functools import lru_cache
from itertools import groupby, product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ucbench.problem import FREE


def _spells(unit, on):
    """``(running, length)`` of each run and pause, the one before the horizon included."""
    spells = [(bool(k), len(list(cells))) for k, cells in groupby([unit.initially_on, *on])]
    return [(spells[0][0], spells[0][1] - 1 + unit.initial_periods), *spells[1:]]


def keeps_minimum_times(unit, on):
    """Whether one unit may follow `on`, output aside."""
    if unit.must_run and not all(on):
        return False
    ended = _spells(unit, on)[:-1]
    return all(n >= (unit.min_up if running else unit.min_down) for running, n in ended)


def startup_cost(unit, on, ramping="paper"):
    pauses = [n for running, n in _spells(unit, on)[:-1] if not running]
    too_soon = unit.startup_costs[0 if ramping == "paper" else -1][1]
    reached = ([cost for lag, cost in unit.startup_costs if lag <= n] for n in pauses)
    return sum(max(costs, default=too_soon) for costs in reached)


def commitments(unit, fixing):
    """Every commitment of one unit that agrees with `fixing` and keeps the minimum times."""
    choices = [(0, 1) if cell == FREE else (int(cell),) for cell in fixing]
    return [on for on in product(*choices) if keeps_minimum_times(unit, on)]


def _unit_rows(unit, on, ramping, held=None):
    """``A, b`` with ``A x <= b``. `x` is every output, then every reserve, then every cost."""
    n, pglib, ucjl = len(on), ramping == "pglib", ramping.startswith("ucjl")
    power, reserve, cost = np.eye(3 * n).reshape(3, n, 3 * n)
    outputs, costs = np.transpose(unit.cost_curve)
    slopes = np.diff(costs) / np.diff(outputs) if len(costs) > 1 else [0.0]
    rows = []
    for t in range(n):
        rows += [(-power[t], -unit.p_min * on[t]), (-reserve[t], 0)]
        rows += [(power[t] + reserve[t], unit.p_max * on[t])]
        for x, y, slope in zip(outputs, costs, slopes, strict=False):
            rows += [(slope * power[t] - cost[t], (slope * x - y) * on[t])]
        if held is not None and not np.isnan(held[t]):
            rows += [(power[t], held[t]), (-power[t], -held[t])]

        was_on = on[t - 1] if t else unit.initially_on
        if t == 0 and was_on and unit.initial_output is None:
            if not on[t]:
                rows += [(0 * power[t], unit.shutdown_limit - unit.p_min)]
            continue
        before, given = (power[t - 1], 0) if t else (0 * power[0], unit.initial_output)
        reach = power[t] + (ramping != "paper") * reserve[t]
        if was_on and on[t]:
            rows += [(reach - before, unit.ramp_up + given)]
            rows += [(before - power[t], unit.ramp_down - given)]
        elif on[t]:
            rows += [(reach, max(unit.startup_limit, unit.p_min if ucjl else 0))]
            rows += (pglib or (ucjl and t > 0)) * [(reach, unit.p_min + unit.ramp_up)]
        elif was_on:
            holds = ramping in ("pglib", "ucjl-0.5") and t > 0
            rows += [(before + holds * reserve[t - 1], unit.shutdown_limit - given)]
            rows += (pglib or ucjl) * [(before, unit.p_min + unit.ramp_down - given)]
            rows += (pglib or ucjl) * [(-before, unit.ramp_up + given - unit.p_min)]
    return np.array([a for a, _ in rows]), np.array([b for _, b in rows], dtype=float)


def cheapest_mix(instance, choices, held=None):
    """The least cost if each unit may mix its `choices` of commitment, each with its own output.

    With one choice a unit, that is a dispatch. Infinite if nothing is feasible.
    """
    if not all(choices):
        return math.inf
    n, blocks, objective, owners = instance.n_periods, [], [], []
    for g, (unit, options) in enumerate(zip(instance.fleet, choices, strict=True)):
        for on in options:  # a block's last variable is its weight, which scales its limits
            a, b = _unit_rows(unit, on, instance.ramping, None if held is None else held[g])
            blocks.append(sparse.coo_array(np.column_stack([a, -b])))
            objective += [0] * 2 * n + [1] * n + [startup_cost(unit, on, instance.ramping)]
            owners.append(g)
    own = sparse.block_diag(blocks)
    supply = np.tile(np.eye(2 * n, 3 * n + 1), len(blocks))
    rows = [own, sparse.coo_array(-supply)]
    limits = [np.zeros(own.shape[0]), instance.renewable_max - instance.demand, -instance.reserve]
    if instance.balance == "exact":
        rows.append(sparse.coo_array(supply[:n]))
        limits.append(instance.demand - instance.renewable_min)
    weights = np.kron(np.eye(len(choices))[owners].T, np.eye(3 * n + 1)[-1])
    bounds = ([(None, None)] * 3 * n + [(0, 1)]) * len(blocks)
    result = linprog(
        objective,
        sparse.vstack(rows),
        np.concatenate(limits),
        weights,
        np.ones(len(choices)),
        bounds,
    )
    assert result.status in (0, 2), result.message
    return result.fun if result.status == 0 else math.inf


def _choices(instance, fixing=None):
    fixing = np.full(instance.shape, FREE) if fixing is None else fixing
    return [commitments(unit, row) for unit, row in zip(instance.fleet, fixing, strict=True)]


def optimum(instance, fixing=None, held=None):
    """The least cost of a schedule that agrees with `fixing`, and with `held` where not NaN."""
    needed = np.maximum(instance.demand - instance.renewable_max, 0) + instance.reserve
    costs = (
        cheapest_mix(instance, [[row] for row in on], held)
        for on in product(*_choices(instance, fixing))
        if (instance.fleet.p_max @ on >= needed - 1e-9).all()
    )
    return min(costs, default=math.inf)


@lru_cache(maxsize=1)  # a filter asks first, and then the test
def dantzig_wolfe_bound(instance):
    """The master LP over every schedule of every unit. Infinite if it is infeasible."""
    return cheapest_mix(instance, _choices(instance))
