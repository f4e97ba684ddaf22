"""The master for many scenarios: the LP relaxation, solved a little further in each iteration.

A column fixes a unit's output in every scenario at once, so a bundle would need thousands of them.
The relaxation leaves each scenario's dispatch free, and for most units it is nearly their hull.
"""

from functools import cached_property

import numpy as np

from ucbench.problem import Instance
from ucbench.problem.arrays import Commitment, Floats, Ints
from ucbench.solvers.envelope import envelope
from ucbench.solvers.flows.rows import NONE
from ucbench.solvers.master.pool import Pool, mixed
from ucbench.solvers.master.solutions import Master, Proximal
from ucbench.solvers.master.two_stage import TwoStage
from ucbench.solvers.pricing.price import Response, respond

_ROUNDS = 3  # of the first-order method, in an iteration
_NEW_ROWS = 3  # the most that a period gains in an iteration
_GRAINS = 32  # the pool's weights are multiples of one over this
_NEARLY_FEASIBLE = 0.02  # of the cost: the most that the broken rows of a feasible mix are worth
_EARLY, _EARLY_RISE = 4, 0.05  # in so many first iterations, the bound may yet rise by this share
_PATIENCE = 100  # iterations in which the bound must rise by a tenth of the slack


class RelaxedMaster:
    """Suggests prices, and shows its fractional commitment as a mix of whole ones.

    Attributes
    ----------
    prices
        Those of the next iteration, one for each row of `coupling`.
    converged
        Whether the bound has reached the relaxation's value, but for the slack, and has risen by no
        more than that in the last third of the iterations.
    """

    def __init__(self, first: Response, slack: float) -> None:
        names = first.coupling.flows.names
        names = names[names["unit"] == NONE]
        names["scenario"] = 0
        self._lp = TwoStage(np.unique(names), first.coupling, first.vector)
        self._bounds: list[float] = []
        self._wanted = names[:0]
        self.absorb(first, first, slack)

    @property
    def predicted_bound(self) -> float:
        """The method's error about halves when its steps double, so as much again is to come.

        The bound rises in fits, so that is counted up to its last rise, and fades after it.
        """
        bounds, bound = self._bounds, self._bounds[-1]
        last = bounds.index(bound)
        rise = (bound - bounds[last // 2]) * (last + 1) / len(bounds)
        if self.converged or self.stalled:
            return bound
        early = _EARLY_RISE * abs(bound) if len(self._bounds) <= _EARLY else 0.0
        cost, doubt = self._appraisal
        return bound + min(max(rise, early), max(cost - bound, 0.0) + doubt)

    def could_reach(self, bound: float) -> bool:
        """Whether the bound is likely to rise to `bound`. Unlike a bundle's, this is no proof."""
        return self.predicted_bound >= bound

    def step(self, priced: Response, best: Response, slack: float) -> None:
        """Go on from the answer to `prices`. The method does not depend on it."""
        self.absorb(priced, best, slack)

    def absorb(self, priced: Response, best: Response, slack: float) -> None:
        """Take the `best` bound so far, and solve further."""
        lp, bounds = self._lp, self._bounds
        if len(self._wanted):
            names = np.union1d(lp.one.flows.names, self._wanted)
            self._lp = lp = TwoStage(names, lp.coupling, lp.vector(), lp)
        lp.method.run(_ROUNDS)
        self.coupling, self.prices, self._appraisal = lp.coupling, lp.vector(), lp.appraise()
        self._wanted = self._broken_rows()
        vars(self).pop("_view", None)
        bounds.append(best.lower_bound)
        # Exact pricing can pass the relaxation's value, and then rises further with better prices.
        reached = (
            lp.is_exact and not len(self._wanted) and sum(self._appraisal) <= bounds[-1] + slack
        )
        self.converged = reached and bounds[-1] <= bounds[(2 * len(bounds) - 1) // 3] + slack
        idle = len(bounds) > _PATIENCE and bounds[-1] <= bounds[-_PATIENCE] + slack / 10
        self.stalled = idle and not self.converged

    def _broken_rows(self) -> np.ndarray:
        """In each period, the few flow rows that most scenarios break."""
        if not self.coupling.system.n_lines:  # which spares the mix of all scenarios
            return self._wanted
        names = self.coupling.broken(*self._lp.mix())
        names["scenario"] = 0
        names, count = np.unique(names, return_counts=True)
        names = names[np.lexsort((-count, names["period"]))]
        rank = np.arange(len(names)) - np.searchsorted(names["period"], names["period"])
        return names[rank < _NEW_ROWS]

    @property
    def pool(self) -> Pool:
        """Commitments that mix to the relaxation's, each with its best output at `prices`."""
        return self._view[0]

    @property
    def proximal(self) -> Proximal:
        """The same mix as `master`, since nothing is regularised."""
        master = self.master()
        return Proximal(master.prices, self.predicted_bound, master.weights, master.injection)

    def master(self) -> Master:
        """The relaxation's solution so far."""
        return self._view[1]

    @cached_property
    def _view(self) -> tuple[Pool, Master]:
        coupling, mix = self.coupling, self._lp.mix()
        instance, system = coupling.instance, coupling.system
        unit, on, weights = _decomposed(instance, mix.on)
        power, reserve, value = respond(coupling, self.prices, on, units=unit)
        reserve *= system.holds_reserve[unit, None]
        paid = coupling.unit_prices(self.prices)
        cost = value + (paid.energy[unit] * power + paid.reserve[unit] * reserve).sum(axis=1)
        pool = Pool(unit, on, np.hstack([system.mean(power), system.mean(reserve)]), cost, instance)
        cost, doubt = self._appraisal
        return pool, Master(
            mixed(pool, weights, on),
            system.mean(mix.power),
            weights,
            coupling.mean_prices(self.prices),
            cost + doubt,
            doubt <= _NEARLY_FEASIBLE * abs(cost),
            system.shown(mix.injection),
        )


def _decomposed(instance: Instance, fractional: Floats) -> tuple[Ints, Commitment, Floats]:
    """Whole commitments that mix to `fractional`, rounded: their units, cells and weights.

    Think of a unit as many copies, which start and stop in turn. Then each rests and runs for as
    long as any can, so all keep the minimum times if the mix does.
    """
    running = np.rint(fractional.clip(0, 1) * _GRAINS).astype(np.int64)
    starts = np.cumsum(np.diff(running, prepend=0).clip(min=0), axis=1)[:, None]
    stops, copy = starts - running[:, None], np.arange(_GRAINS)[:, None]
    on = ((starts + copy) // _GRAINS - (stops + copy) // _GRAINS).reshape(-1, instance.n_periods)
    unit = np.arange(instance.n_units).repeat(_GRAINS)
    on = envelope(instance, on, unit).commitment  # as the mix keeps its rules only nearly
    distinct = np.append(True, (on[1:] != on[:-1]).any(axis=1) | (np.diff(unit) != 0))
    first = np.flatnonzero(distinct)
    return unit[first], on[first], np.diff(first, append=len(on)) / _GRAINS
