"""A dispatch in merit order, which needs no solver."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ucbench.problem import Instance, Schedule, as_commitment, check_schedule
from ucbench.problem.arrays import Commitment, Floats, Ints
from ucbench.search.inputs import as_cells
from ucbench.solvers.envelope import envelope
from ucbench.solvers.milp.completion import dispatch
from ucbench.solvers.rules import unit_rules

_SHORT = 1e-7  # MW


def is_plain(instance: Instance) -> bool:
    """Whether a merit order is nearly the best dispatch of `instance`, in each scenario.

    That takes one bus and no stores. With a known future, it also takes injections that are free,
    and shedding that is dearer than any unit.
    """
    grid = instance.grid
    if instance.stores or (grid is not None and grid.n_lines):
        return False
    if grid is None or instance.n_scenarios > 1:
        return True
    are_free = not grid.flexible.price[grid.flexible.declared].any()
    return are_free and bool(grid.shed_penalty.min() >= instance.fleet.marginal_cost.max())


def has_merit_order(instance: Instance) -> bool:
    """Whether `instance` is plain and has a known future, so that one merit order dispatches it."""
    return instance.n_scenarios == 1 and is_plain(instance)


def fast_dispatch(
    instance: Instance, commitment: ArrayLike, power: ArrayLike | None = None
) -> Schedule | None:
    """A feasible schedule in merit order, or None if this method finds none.

    It is many times faster than `ucbench.dispatch`. Where ramps bind it may cost a little more,
    and it may miss a dispatch that exists. It knows no lines, stores or scenarios, and pays no
    penalties. Where those are needed, this is `ucbench.dispatch`.

    Parameters
    ----------
    instance, commitment
        The problem, and which units run.
    power
        A guess of the output, such as ``obs.master.power``. A good one helps where ramps bind.
    """
    on = as_commitment(commitment, instance.shape)
    guess = None if power is None else as_cells("power", power, instance.shape)
    schedule = in_merit_order(instance, on, guess)
    if schedule is None and (instance.grid is not None or not has_merit_order(instance)):
        return dispatch(instance, on)
    return schedule


def in_merit_order(instance: Instance, on: Commitment, guess: Floats | None) -> Schedule | None:
    """A schedule that pays no penalty, or None if the merit order gives none or does not apply."""
    if not has_merit_order(instance):
        return None
    limits = envelope(instance, on)
    if (limits.commitment != on).any():
        return None
    return MeritOrder(instance, on, limits.low, limits.high).schedule(guess)


class MeritOrder:
    """The pieces of all cost curves, cheapest first, and the limits of one commitment."""

    def __init__(self, instance: Instance, on: Commitment, low: Floats, high: Floats) -> None:
        self._instance, self._on, self._low, self._high = instance, on, low, high
        fleet, rules = instance.fleet, unit_rules(instance)
        order = np.argsort(fleet.marginal_cost, axis=None)
        owner, piece = np.unravel_index(order, fleet.marginal_cost.shape)
        self._owner = owner
        self._piece_from = fleet.curve_output[owner, piece, None]
        self._piece_to = fleet.curve_output[owner, piece + 1, None]
        self._sum_by_unit = csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
        joined = np.pad(on[:, 1:] & on[:, :-1], ((0, 0), (1, 1)))  # whether a ramp binds into t
        self._up = np.where(joined, rules["ramp_up"][:, None], np.inf)
        self._down = np.where(joined, rules["ramp_down"][:, None], np.inf)

    def schedule(self, guess: Floats | None) -> Schedule | None:
        """Balance the guess twice over, and check the result."""
        instance = self._instance
        if guess is None:
            power = self._filled(np.arange(instance.n_periods), self._low, self._high)
            self._raise_to_ramps(power)
        else:
            power = guess.clip(self._low, self._high)
        self._balance(power)
        short = np.flatnonzero(power.sum(axis=0) < instance.min_thermal - _SHORT)
        power[:, short] = self._filled(short, power[:, short], self._high[:, short])
        self._raise_to_ramps(power)
        self._balance(power)
        schedule = Schedule(self._on, power, _renewables(instance, power))
        verdict = check_schedule(instance, schedule)
        return schedule if verdict.feasible and verdict.reserve_shortfall < _SHORT else None

    def _filled(self, periods: Ints, low: Floats, high: Floats) -> Floats:
        """The cheapest output from `low` to `high` that meets the demand of these periods."""
        ends = self._piece_from, self._piece_to
        room = high[self._owner].clip(*ends) - low[self._owner].clip(*ends)
        left = self._instance.min_thermal[periods] - low.sum(axis=0) - (room.cumsum(axis=0) - room)
        return low + self._sum_by_unit @ left.clip(0, room)

    def _balance(self, power: Floats) -> None:
        """Fill the even periods and then the odd ones, each within ramping of its neighbours."""
        n, up, down = power.shape[1], self._up, self._down
        for parity in (0, 1):
            t = np.arange(parity, n, 2)
            before, after = power[:, t - 1], power[:, (t + 1) % n]
            low = np.maximum(before - down[:, t], after - up[:, t + 1])
            high = np.minimum(before + up[:, t], after + down[:, t + 1])
            low, high = np.maximum(low, self._low[:, t]), np.minimum(high, self._high[:, t])
            power[:, t] = self._filled(t, low, high)

    def _raise_to_ramps(self, power: Floats) -> None:
        """Raise outputs as little as keeps every ramp limit."""
        n = power.shape[1]
        for t in range(1, n):
            power[:, t] = np.maximum(power[:, t], power[:, t - 1] - self._down[:, t])
        for t in range(n - 1, 0, -1):
            power[:, t - 1] = np.maximum(power[:, t - 1], power[:, t] - self._up[:, t])


def _renewables(instance: Instance, power: Floats) -> Floats | None:
    """With penalties, a schedule states its injections. Each gives the same share of its range."""
    if instance.grid is None:
        return None
    flexible = instance.grid.flexible
    wanted = instance.demand - power.sum(axis=0) - instance.renewable_min
    share = wanted / np.maximum(instance.renewable_max - instance.renewable_min, _SHORT)
    given = flexible.low + share.clip(0, 1) * (flexible.high - flexible.low)
    return np.where(flexible.declared[:, None], given, 0.0)
