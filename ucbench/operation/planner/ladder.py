"""The planner's model of what a commitment costs to dispatch, as a sum of priced deficits.

A slot is one period of one scenario, and the slots of a period are adjacent. Each *row* has two
deficits in each slot, and costs its price for every MW by which the larger is above zero. Every
deficit is a need less a sum over units, so one unit's best answer to all the others is exact.

- A *rung* is a range of marginal prices. Its deficits are the net load that output at those prices
  does not meet, and the next period's need that cannot be ramped to from that output. Summed over
  the rungs, that is the cost of the merit order and of preparing one ramp.
- A row of *scarcity* is a range of prices above those of all units. Its deficits are the need that
  full output does not meet, and the next period's need that the steepest ramp does not meet.
- The last two rows price missing reserve, and output that nothing takes.
"""

from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem import Fleet, Instance
from ucbench.problem.arrays import Floats, numbers

Risk = Mapping[float, ArrayLike]
"""For each of some chances, the MW by which the net load is so likely to exceed its forecast."""

NOW, NEXT = 0, 1
"""A row's two deficits."""
RESERVE, SURPLUS = -2, -1
"""The places of the last two rows."""
NO_NEED = -1e30

_N_QUANTILES = 10  # of the units' marginal prices, at which rungs end
_SCARCITY_STEP = 3.0  # the ratio of the highest price of a row of scarcity to its lowest
_EVEN_CHANCE = 0.5  # that the net load exceeds its forecast


class Rungs(NamedTuple):
    """The `edges` of a fleet's rungs, and as units by rungs the mean `output` at their prices."""

    edges: Floats
    output: Floats


class Series(NamedTuple):
    """Of a window, as periods by scenarios.

    `least` and `most` bound the output of units and stores that needs no shedding or surplus.
    """

    least: Floats
    most: Floats
    reserve: Floats
    shed_penalty: Floats
    surplus_penalty: Floats


@lru_cache(maxsize=4)
def _rungs(outputs: bytes, prices: bytes, n_units: int) -> Rungs:
    points = np.frombuffer(outputs).reshape(n_units, -1)
    price, width = np.frombuffer(prices).reshape(n_units, -1), np.diff(points)
    order = np.argsort(price, axis=None, kind="stable")
    capacity = width.ravel()[order].cumsum()
    shares = np.linspace(0, capacity[-1], _N_QUANTILES + 1)
    edges = price.ravel()[order][np.searchsorted(capacity, shares)].clip(min=0.0)
    edges = np.unique([0.0, *edges, np.sqrt(edges[-2] * edges[-1]), max(edges[-1], 1e-6)])
    cheaper = ((edges[1:] - price[..., None]) / np.diff(edges)).clip(0, 1)
    return Rungs(edges, points[:, :1] + (width[..., None] * cheaper).sum(axis=1))


def rungs_of(fleet: Fleet) -> Rungs:
    """Rungs that hold about equal parts of the fleet's range of output."""
    return _rungs(fleet.curve_output.tobytes(), fleet.marginal_cost.tobytes(), len(fleet))


def series_of(window: Instance) -> Series:
    """The series of a window that has one bus and penalties."""
    rows = [
        (x.min_thermal, x.max_thermal, x.reserve, grid.shed_penalty, grid.surplus_penalty)
        for x in window.scenarios
        if (grid := x.grid) is not None
    ]
    table = np.array([np.broadcast_arrays(*row) for row in rows])
    return Series(*np.ascontiguousarray(table.transpose(1, 2, 0)))


class Margins:
    """The capability beyond the net load that is worth holding, at a given price for a MW."""

    def __init__(self, window: Instance, series: Series, risk: Risk | None) -> None:
        self._shed_penalty = float(series.shed_penalty.mean())
        self._reserve_penalty = window.reserve_penalty
        ramps_limit_reserve = window.ramping != "paper"
        self._reserve = series.reserve * ramps_limit_reserve
        self._chances, self._rises = _checked(risk or {}, window.n_periods)
        self.has_risk = bool(risk)

    def at(self, prices: Floats) -> Floats:
        """Prices by periods by scenarios. The last MW of each saves its price, on average."""
        shedding = self._rise(prices / self._shed_penalty)[..., None]
        with np.errstate(divide="ignore"):
            chances = prices / self._reserve_penalty
        reserve = self._rise(chances)[..., None] + self._reserve
        return np.maximum(shedding, reserve * (chances < 1)[:, None, None])

    def _rise(self, chances: Floats) -> Floats:
        """Linear in the logarithm of the chance, between those that are known."""
        places = np.arange(len(self._chances))
        place = np.interp(np.log(chances), np.log(self._chances), places)
        return (1 - np.abs(place[:, None] - places)).clip(min=0.0) @ self._rises


def _checked(risk: Risk, n_periods: int) -> tuple[Floats, Floats]:
    if not isinstance(risk, Mapping) or not all(
        isinstance(chance, float) and 0 < chance < _EVEN_CHANCE for chance in risk
    ):
        raise InputError("risk must be a dict whose keys are chances between 0 and 0.5")
    chances, rises = sorted(risk), np.zeros((len(risk) + 1, n_periods))
    for row, chance in zip(rises, chances, strict=False):
        given = np.atleast_1d(numbers(risk[chance], f"the risk at {chance:g}"))[:n_periods]
        if given.shape not in ((1,), (n_periods,)) or not np.isfinite(given).all():
            raise InputError(f"the risk at {chance:g} must be MW for each of {n_periods} periods")
        row[:] = given.clip(min=0.0)
    return np.array([*chances, _EVEN_CHANCE]), rises


def rows_of(
    window: Instance, series: Series, rungs: Rungs, margins: Margins
) -> tuple[Floats, Floats]:
    """The prices as rows by slots, and the needs as deficits by rows by slots."""
    least, most = series.least, series.most
    edges = np.append(rungs.edges, _scarcity_edges(window, series, rungs.edges[-1], margins))
    n_rungs, n_priced = len(rungs.edges) - 1, len(edges) - 1
    needed = least + margins.at((edges[:-1] + edges[1:]) / 2)

    needs = np.full((2, n_priced + 2, *least.shape), NO_NEED)
    needs[NOW, :n_rungs] = least
    needs[NEXT, :n_rungs, :-1] = needed[:n_rungs, 1:]
    needs[NOW, n_rungs:n_priced] = needed[n_rungs:]
    needs[NEXT, n_rungs:n_priced, :-1] = needed[n_rungs:, 1:] - most[:-1]
    needs[:, RESERVE] = least + series.reserve, series.reserve
    needs[NOW, SURPLUS] = -most

    prices = np.empty(needs.shape[1:])
    prices[:n_priced] = np.diff(np.minimum(edges[:, None, None], series.shed_penalty), axis=0)
    prices[RESERVE], prices[SURPLUS] = window.reserve_penalty, series.surplus_penalty
    prices *= window.weights
    return prices.reshape(len(prices), -1), needs.reshape(2, len(prices), -1)


def _scarcity_edges(window: Instance, series: Series, top: float, margins: Margins) -> list[float]:
    """A margin changes with the price only at the reserve's penalty, unless there is a risk."""
    dearest = max(float(series.shed_penalty.max()), top)
    corners = top, min(max(window.reserve_penalty, top), dearest), dearest
    edges: list[float] = []
    for low, high in pairwise(corners):
        count = round(np.log(high / low) / np.log(_SCARCITY_STEP)) if margins.has_risk else 1
        edges += np.geomspace(low, high, max(count, 1) + 1)[1:].tolist()
    return edges
