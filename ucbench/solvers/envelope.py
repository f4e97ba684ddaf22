"""What units can produce under a commitment: the building block of constructive heuristics."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem import FREE, Instance, as_commitment
from ucbench.problem.arrays import Commitment, Floats
from ucbench.solvers.jit import kernel
from ucbench.solvers.pricing.curves import EPSILON
from ucbench.solvers.pricing.price import nearest_commitment
from ucbench.solvers.rules import Rules, unit_rules


@dataclass(frozen=True, eq=False)
class Envelope:
    """A commitment that each unit can keep, and the output that it allows. All units by periods.

    Attributes
    ----------
    commitment
        The one given, changed as little as the units' own rules need.
    low, high
        The least and most output, given ramps, starts and stops.
    reach
        The most output plus reserve.
    """

    commitment: Commitment
    low: Floats
    high: Floats
    reach: Floats


def envelope(instance: Instance, commitment: ArrayLike, units: ArrayLike | None = None) -> Envelope:
    """Switch on as few more cells as each unit's own rules need, and bound its output.

    Short runs are lengthened, and short pauses filled. A cell is switched off only where the
    initial state or a fixed status forbids running.

    Parameters
    ----------
    instance, commitment
        The problem, and the cells that should be on, as units by periods.
    units
        The unit of each row. By default the rows are the whole fleet.
    """
    rules, chosen = unit_rules(instance), np.arange(instance.n_units)
    if units is not None:
        try:
            chosen = chosen[np.atleast_1d(np.asarray(units))]
        except IndexError as error:
            raise InputError(f"units must be indices into the fleet: {error}") from None
        rules = rules[chosen]
    on = as_commitment(commitment, (len(rules), instance.n_periods)).copy()
    if (bound := (instance.fixed[chosen] != FREE).any(axis=1)).any():  # a forward pass cannot tell
        on[bound] = nearest_commitment(instance, chosen[bound], on[bound])
    low, high, reach = np.zeros((3, *on.shape))
    _fill(rules, on, low, high, reach)
    return Envelope(on, low, high, reach)


@kernel
def _mend(unit: Any, on: Commitment) -> None:
    """Go forward, keeping the run that began last on until `free`."""
    running, stopped, free = unit.initially_on, -1, unit.held
    output = 0.0  # the least in the period before; `held` accounts for that before the horizon
    for t in range(len(on)):
        if running and (t < free or output > unit.last_output + EPSILON):
            on[t] = 1
        elif not unit.initially_on and t < unit.held:
            on[t] = 0
        elif unit.must_run:
            on[t] = 1
        if on[t] and not running:
            if stopped >= 0 and t - stopped < unit.min_down:
                for s in range(stopped, t):
                    on[s] = 1
            else:
                free = t + unit.min_up
        elif running and not on[t]:
            stopped = t
        running, output = on[t] == 1, max(output - unit.ramp_down, unit.p_min)
        if t == 0 and running and unit.initially_on:
            output = unit.opening_low


@kernel
def fill_unit(unit: Any, on: Commitment, low: Floats, high: Floats, reach: Floats) -> None:
    """Mend one unit's row `on`, and fill in the other rows of its envelope."""
    _mend(unit, on)
    n, least, most = len(on), unit.opening_low, unit.opening_high
    for t in range(n):
        if t > 0 and on[t - 1]:
            least, most = max(least - unit.ramp_down, unit.p_min), most + unit.ramp_up
        elif t > 0:
            least, most = unit.p_min, unit.first_output
        most = min(most, unit.p_max)
        low[t], high[t] = on[t] * least, on[t] * most
    for t in range(n - 2, -1, -1):
        high[t] = min(high[t], high[t + 1] + unit.ramp_down if on[t + 1] else unit.last_output)
    for t in range(n):
        limit = unit.first_reach
        if t > 0 and on[t - 1]:
            limit = min(unit.p_max, high[t - 1] + unit.reach_ramp)
        elif t == 0:
            limit = unit.opening_reach
        if t + 1 < n and not on[t + 1]:
            limit = min(limit, unit.last_reach)
        reach[t] = on[t] * limit


@kernel
def _fill(units: Rules, on: Commitment, low: Floats, high: Floats, reach: Floats) -> None:
    for g in range(len(units)):
        fill_unit(units[g], on[g], low[g], high[g], reach[g])
