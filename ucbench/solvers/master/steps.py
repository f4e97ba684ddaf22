"""How far prices may move in one iteration."""

import numpy as np

from ucbench.problem.arrays import Floats
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.start import typical_price

_FIRST_WEIGHT = 3.0  # in MW that feel a row's price, per typical price
_GOOD_STEP = 0.4  # the share of the predicted gain that earns a longer step
_BAD_STEP = 1.0  # and the share that a step must lose to earn a shorter one
_AFTER_GOOD, _AFTER_BAD, _AFTER_TINY = 0.5, 1.25, 0.25  # what each kind of step does to the level
_LIGHTEST, _LOOSE, _HEAVIEST = 1e-9, 1e-5, 1e2  # levels
_HIGH_PRICE = 3.0  # in typical prices; beyond, steps grow with the price
_ONWARD, _TURNED, _FARTHEST = 3.0, 0.3, 1e6  # what moves do to a flow row's reach, and its most
_AFTER_MISS = 0.5  # what a step that lowers the bound does to every reach
_FEWEST_FEEL = 0.01  # in mean units
_LEVEL_FEEL = 1e-3  # of the capacity; the master knows stores exactly, so their prices may run


class Steps:
    """The weights of the proximal term, one a row. A lighter weight allows a longer step.

    All weights share one level, which follows how well steps keep their promise. But some prices
    must travel a thousand times farther than others, to a penalty or to a dear unit's cost. So a
    weight is also lighter where few units feel the price, where the price is already high, and
    where a flow row's price keeps moving the same way.
    """

    def __init__(self, coupling: Coupling) -> None:
        self._typical = typical_price(coupling.instance)
        self._level = 1.0
        self._coupling = coupling
        self._reach = np.ones(len(coupling))
        self._heading = np.zeros(len(coupling))

    def weights(self, coupling: Coupling, centre: Floats, loose: bool = False) -> Floats:
        """The weights around `centre`. If `loose`, they hardly hold the prices back."""
        self._reach = coupling.carried(self._reach, self._coupling, 1.0)
        self._heading = coupling.carried(self._heading, self._coupling, 0.0)
        self._coupling = coupling
        p_max = coupling.instance.fleet.p_max
        capacity = max(p_max.sum(), 1.0)
        felt = np.maximum(coupling.flows.units**2 @ p_max, _FEWEST_FEEL * capacity / len(p_max))
        usual = (
            coupling.joined(capacity, capacity, felt, _LEVEL_FEEL * capacity)
            * _FIRST_WEIGHT
            / self._typical
        )
        high = np.maximum(np.abs(centre) / (_HIGH_PRICE * self._typical), 1.0)
        level = min(self._level, _LOOSE) if loose else self._level
        return level * usual / (high * self._reach)

    def judge(self, step: Floats, gain: float, predicted: float) -> None:
        """Learn from a `step` that changed the bound by `gain`."""
        if gain > _GOOD_STEP * max(predicted, 0.0):
            self._level = max(self._level * _AFTER_GOOD, _LIGHTEST)
        elif gain < -_BAD_STEP * predicted:
            self._level = min(self._level * _AFTER_BAD, _HEAVIEST)
            self._reach = np.maximum(self._reach * _AFTER_MISS, 1.0)
        if gain > 0:
            flow = self._coupling.flow
            change = np.where((step * self._heading)[flow] > 0, _ONWARD, _TURNED)
            self._reach[flow] = np.clip(self._reach[flow] * change, 1.0, _FARTHEST)
            self._heading = step

    def lengthen(self) -> None:
        """Allow longer steps, as the present ones promise next to nothing."""
        self._level = max(self._level * _AFTER_TINY, _LIGHTEST)
