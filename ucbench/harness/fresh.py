"""Instances with perturbed demand, whose answers no heuristic can have memorised."""

import re
from dataclasses import replace
from numbers import Integral

import numpy as np

from ucbench.errors import InputError
from ucbench.problem import Instance, Operation
from ucbench.problem.arrays import Floats
from ucbench.problem.grid import grid_arrays, grid_from_arrays
from ucbench.suites import suite_of
from ucbench.suites.draws import Draws
from ucbench.suites.operation import OperationSuite

_SPREAD = 0.03  # the noise's standard deviation, as a share of demand
_LENGTH = 6  # periods over which it is correlated, and over which it fades in


def fresh_instance(instance: Instance, seed: int) -> Instance:
    """`instance` with demand and reserve times 1 + smooth noise, under a name of its own.

    The noise fades in, since the initial state was chosen for the first periods' demand. It never
    asks for more than the fleet's capacity, nor for less than the output that cannot be turned off.
    On a grid, the load of every bus gets the same factor, and so does that of every scenario.
    An operation gets new weather from its suite instead.

    Examples
    --------
    >>> from ucbench.suites import load_instance
    >>> fresh_instance(load_instance("synth10/test/4"), 7).name
    'synth10/test+fresh7/4'
    """
    if not isinstance(seed, Integral) or not 0 <= seed < 2**31:
        raise InputError(f"--fresh takes a seed from 0 to {2**31 - 1}, not {seed!r}")
    if isinstance(instance, Operation):
        return _fresh_operation(instance, int(seed))
    periods = instance.n_periods
    noise = Draws(2, int(seed), int(instance.fingerprint, 16)).smooth(periods, _LENGTH)
    fade = np.minimum(np.arange(1, periods + 1) / _LENGTH, 1.0)
    factor = 1 + _SPREAD * fade * np.clip(noise, -2.5, 2.5)
    for scenario in instance.scenarios:  # each range holds 1, so none undoes another
        factor = np.clip(factor, *_safe_factors(scenario))
    name = re.sub(r"(/[0-9]+)?\Z", rf"+fresh{seed}\1", instance.name, count=1)
    scaled = [_scaled(scenario, factor) for scenario in instance.scenarios]
    return Instance.from_scenarios(scaled, instance.weights, name=name)


def _fresh_operation(operation: Operation, seed: int) -> Operation:
    suite = suite_of(operation.name)
    if not isinstance(suite, OperationSuite):
        raise InputError(f"--fresh draws new weeks of synth-operation, but not of {operation.name}")
    _, split, index = operation.name.rsplit("/", 2)
    return suite.fresh(split, int(index), seed)


def _safe_factors(scenario: Instance) -> tuple[Floats, Floats]:
    """The least and the largest factor on demand that the fleet can follow, without stores."""
    fleet, demand, fixed = scenario.fleet, scenario.demand, scenario.fixed
    supply = fleet.capacity - fleet.p_max @ (fixed == 0) + scenario.renewable_max
    most = np.maximum(supply / np.maximum(demand + scenario.reserve, 1e-9), 1.0)
    if scenario.balance != "exact":
        return np.zeros(len(most)), most
    must_run = fleet.must_run.astype(bool)
    floor = scenario.renewable_min + fleet.p_min[must_run].sum()
    floor = floor + fleet.p_min[~must_run] @ (fixed[~must_run] == 1)
    return np.minimum(floor / np.maximum(demand, 1e-9), 1.0), most


def _scaled(scenario: Instance, factor: Floats) -> Instance:
    grid = scenario.grid
    if grid is not None:
        grid = grid_from_arrays(grid_arrays(grid) | {"load": grid.load * factor})
    demand, reserve = scenario.demand * factor, scenario.reserve * factor
    return replace(scenario, demand=demand, reserve=reserve, grid=grid)
