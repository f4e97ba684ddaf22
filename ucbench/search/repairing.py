"""Changes to a commitment that need no solver: repair, and re-optimising one unit at a time."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from ucbench.errors import InputError
from ucbench.problem import Fleet, Instance, Prices
from ucbench.problem.arrays import Bools, Commitment, Floats
from ucbench.problem.limits import MAX_MAGNITUDE
from ucbench.search.inputs import as_cells, lawful, require_number
from ucbench.search.storing import left_unmet
from ucbench.solvers.coupling import unit_prices
from ucbench.solvers.envelope import Envelope, envelope
from ucbench.solvers.pricing.price import price
from ucbench.solvers.system import system_of

_TINY = 1e-7  # MW
_SURPLUS_HOURS = 12  # for which a surplus is taken to last


class _Totals(NamedTuple):
    """An envelope's sums over units."""

    low: Floats
    high: Floats
    reach: Floats

    @classmethod
    def of(cls, limits: Envelope) -> Self:
        return cls(*(x.sum(axis=0) for x in (limits.low, limits.high, limits.reach)))

    def shortage(self, instance: Instance, margin: float = 0.0) -> Floats:
        """The MW of demand or reserve that each period lacks in its worst scenario."""
        system = system_of(instance)
        limits = system.min_thermal, system.max_thermal, system.reserve
        least, most, reserve = map(system.by_scenario, limits)
        room = np.minimum(self.high, self.reach - reserve) - (1 + margin) * least
        unmet = left_unmet(instance.stores, room) if instance.stores else -room
        unheld = np.minimum(self.low, most) + reserve - self.reach
        return np.maximum(unmet, unheld).max(axis=0).clip(0)

    def surplus(self, instance: Instance) -> Floats:
        """The MW by which the least output passes an exact balance, in the worst scenario."""
        system, stores = system_of(instance), instance.stores
        most = system.by_scenario(system.max_thermal).min(axis=0)
        # A store can charge at full rate only briefly, so this counts what it can keep up.
        lasting = np.minimum(stores.max_charge, stores.max_level / _SURPLUS_HOURS).sum(axis=0)
        return (self.low - most - lasting).clip(0)


def repair(
    instance: Instance,
    commitment: ArrayLike,
    costs: ArrayLike | None = None,
    *,
    margin: float = 0.0,
) -> Commitment:
    """Mend a commitment that breaks a unit's rules, lacks capacity, or must produce too much.

    The result keeps each unit's own rules. It has the capacity for demand and reserve, unless
    running every unit would not help. Under an exact balance, runs are then dropped or shortened
    where that lowers a surplus and causes no shortage. Ramps may still leave no dispatch.
    The capacity is that for each period's worst scenario, less what stores can give once spare
    capacity has filled them.

    Parameters
    ----------
    instance, commitment
        The problem, and any array of 0 and 1, units by periods.
    costs
        Units by periods. Cells of low cost are switched on first, and off last. Ties go by
        full-load cost, as all do by default. For a model's prediction, give ``-probability``.
    margin
        Capacity to add, as a share of the demand. A few percent help where ramps bind.
    """
    require_number("margin", margin, 0, 10)
    merit = np.argsort(instance.fleet.full_load_cost, kind="stable")
    order = np.broadcast_to(merit[:, None], instance.shape)
    if costs is not None:
        ranked = as_cells("costs", costs, instance.shape)[merit]
        order = merit[np.argsort(ranked, axis=0, kind="stable")]
    limits = _add_capacity(instance, envelope(instance, commitment), order, margin)
    totals = _Totals.of(limits)
    for t in np.flatnonzero(totals.surplus(instance) > _TINY):
        for g in order[::-1, t]:
            if totals.surplus(instance)[t] <= _TINY:
                break
            if limits.commitment[g, t]:
                totals = _drop(instance, limits, totals, g, int(t))
    return limits.commitment


def reoptimise_units(
    instance: Instance, commitment: ArrayLike, units: ArrayLike, prices: Prices
) -> Commitment:
    """Give each of some units in turn its best commitment, with all the others as they are.

    A unit gives all the capacity that it can in the periods that would be short without it. Among
    the commitments that do so it takes the most profitable at the prices, found exactly by
    dynamic programming. It stays as it was if that would raise a shortage or a surplus.

    Parameters
    ----------
    instance, commitment
        The problem, and a commitment that keeps each unit's own rules.
    units
        A unit's index in the fleet, or several.
    prices
        What output and reserve earn, such as ``obs.prices``.
    """
    chosen = np.atleast_1d(np.asarray(units))
    whole = chosen.ndim == 1 and (chosen.dtype.kind in "iu" or not chosen.size)
    if not whole or ((chosen < 0) | (chosen >= instance.n_units)).any():
        raise InputError(f"units must be whole numbers from 0 to {instance.n_units - 1}")
    paid = unit_prices(instance, prices)
    limits = envelope(instance, lawful(instance, commitment))
    totals = _Totals.of(limits)
    for g in chosen:
        others = _Totals(
            totals.low - limits.low[g], totals.high - limits.high[g], totals.reach - limits.reach[g]
        )
        needed = others.shortage(instance) > _TINY
        row = _best_row(instance, g, paid.energy[g], paid.reserve[g], needed)
        totals = _replace_if_no_worse(instance, limits, totals, g, row)
    return limits.commitment


def _add_capacity(
    instance: Instance, limits: Envelope, order: np.ndarray, margin: float
) -> Envelope:
    """Switch on each short period's cheapest idle units, in rounds, until none can help."""
    possible = envelope(instance, np.ones(instance.shape))
    while (shortage := _Totals.of(limits).shortage(instance, margin)).max() > _TINY:
        on = limits.commitment == 1
        idle = (possible.commitment == 1) & ~on
        added = _cheapest_cover(idle * possible.high, order, shortage)
        stuck = (shortage > _TINY) & ~added.any(axis=0)
        if stuck.any():  # every unit runs there, so lengthen the runs that are still ramping
            ramping = (limits.high < possible.high) | (limits.reach < possible.reach)
            added |= idle & _next_to_runs(on, ramping & stuck)
        if instance.stores and stuck.any() and not added.any():  # fill them, as late as can be
            earlier = np.flatnonzero(idle.any(axis=0)[: np.flatnonzero(stuck)[-1]])[-1:]
            lack = np.isin(np.arange(len(stuck)), earlier) * shortage.sum()
            added = _cheapest_cover(idle * possible.high, order, lack)
        if not added.any():
            break
        limits = envelope(instance, on | added)
        possible.commitment[added] = 0  # each is tried once, since a fixed status may undo it
    return limits


def _cheapest_cover(capacity: Floats, order: np.ndarray, shortage: Floats) -> Bools:
    """In each period, the first units in the order whose capacity covers the shortage."""
    offered = np.take_along_axis(capacity, order, axis=0)
    taken = (offered > 0) & (offered.cumsum(axis=0) - offered < shortage - _TINY)
    cover = np.zeros(capacity.shape, bool)
    np.put_along_axis(cover, order, taken, axis=0)
    return cover


def _next_to_runs(on: Bools, marked: Bools) -> Bools:
    """The runs that hold a marked cell, each with one more period at either end."""
    run = np.cumsum(~on).reshape(on.shape) + np.arange(len(on))[:, None]  # a number for each
    return maximum_filter1d(on & np.isin(run, run[marked & on]), 3, axis=1)


def _drop(instance: Instance, limits: Envelope, totals: _Totals, g: int, t: int) -> _Totals:
    """Switch a unit off in period `t`: for its whole run, up to one end, or for the least time."""
    row = limits.commitment[g]
    off = np.flatnonzero(row == 0)
    start, stop = off[off < t].max(initial=-1) + 1, off[off > t].min(initial=len(row))
    pause = instance.fleet.min_down[g]
    spans = (start, stop), (start, t + 1), (t, stop), (t, t + pause), (max(t + 1 - pause, 0), t + 1)
    for first, last in spans:
        shorter = row.copy()
        shorter[first:last] = 0
        totals = _replace_if_no_worse(instance, limits, totals, g, shorter)
        if not row[t]:
            break
    return totals


def _replace_if_no_worse(
    instance: Instance, limits: Envelope, totals: _Totals, g: int, row: Commitment
) -> _Totals:
    """Write a unit's mended row into `limits`, unless a period's shortage or surplus would rise."""
    new = envelope(instance, row[None], [g])
    after = _Totals(
        totals.low + new.low[0] - limits.low[g],
        totals.high + new.high[0] - limits.high[g],
        totals.reach + new.reach[0] - limits.reach[g],
    )
    shorter = after.shortage(instance) > totals.shortage(instance) + _TINY
    if (shorter | (after.surplus(instance) > totals.surplus(instance) + _TINY)).any():
        return totals
    for name in ("commitment", "low", "high", "reach"):
        getattr(limits, name)[g] = getattr(new, name)[0]
    return after


def _best_row(
    instance: Instance, g: int, energy: Floats, reserve: Floats, needed: Bools
) -> Commitment:
    """Price one unit alone. Where it is `needed`, capacity earns more than all else can cost."""
    fleet, n = instance.fleet, instance.n_periods
    size = max(fleet.p_max[g], _TINY)
    dearest = np.abs(fleet.curve_cost[g]).max() + fleet.startup_cost[g].max()
    at_stake = 2 * (n * dearest / size + np.abs(energy).sum() + reserve.sum()) + 1
    bonus = needed * min(at_stake, MAX_MAGNITUDE / 2)
    alone = Instance(Fleet([fleet[g]]), np.zeros(n), balance="exact", ramping=instance.ramping)
    return price(alone, Prices(energy + bonus, reserve + bonus)).commitment[0]
