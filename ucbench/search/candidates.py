"""Which cell a tree splits on: the fractional ones, judged by their pseudocosts."""

from typing import NamedTuple

import numpy as np

from ucbench.problem import Instance
from ucbench.problem.arrays import Floats
from ucbench.solvers.master.pool import Pool, mixed
from ucbench.solvers.master.solutions import Proximal

_FRACTIONAL = 0.01  # the least variance of a cell that is worth a split
_LEAST_OUTPUT, _LEAST_PRICE = 1.0, 1e-6  # so that a cell with none comes last, but is not left out
_MOST_CANDIDATES, _LEAST_STAKE = 12, 0.02  # the second is a share of the highest stake
_NOISE = 1e-4  # the share of the bound below which a predicted gain says little


class Candidate(NamedTuple):
    """A cell that the master has `on` only in part, and a guess at what hangs on its unit."""

    unit: int
    period: int
    on: float
    stake: float

    @property
    def moves(self) -> Floats:
        """How far the cell moves when it is fixed off, and when it is fixed on."""
        return np.array([self.on, 1 - self.on])


def candidates_of(instance: Instance, pool: Pool, master: Proximal) -> list[Candidate]:
    """One cell for each of the few units with the highest stakes, the highest first.

    Fixing a cell on forces the unit's minimum on the system, and fixing it off withdraws its
    maximum. So the stake is high where both are large. The cell is where power is dearest.
    """
    on, fleet = mixed(pool, master.weights, pool.commitment), instance.fleet
    variance = on * (1 - on)
    variance[variance < _FRACTIONAL] = 0.0
    stake = variance.sum(axis=1) * fleet.p_max * (fleet.p_min + _LEAST_OUTPUT)
    period = (variance * (np.abs(master.prices.energy) + _LEAST_PRICE)).argmax(axis=1)
    return [
        Candidate(int(g), int(period[g]), float(on[g, period[g]]), float(stake[g]))
        for g in np.argsort(-stake, kind="stable")[:_MOST_CANDIDATES]
        if stake[g] > _LEAST_STAKE * stake.max()
    ]


class Pseudocosts:
    """What fixing a unit's cell has lately gained, for each case and per distance moved.

    A stake cannot see whether a neighbour can stand in for the unit, and a gain cannot see that
    several such units must be fixed before the bound moves. So the score counts both.
    """

    def __init__(self, bound: float) -> None:
        self._noise = _NOISE * max(abs(bound), 1.0)
        self._rates: dict[int, Floats] = {}

    def __contains__(self, cell: Candidate) -> bool:
        return cell.unit in self._rates

    def add(self, cell: Candidate, gains: Floats) -> None:
        """Note by how much the bound is predicted to rise with the cell off, and with it on."""
        rates = gains.clip(0.0) / cell.moves
        self._rates[cell.unit] = (self._rates.get(cell.unit, rates) + rates) / 2

    def score(self, cell: Candidate) -> float:
        """A split is good if both cases gain, so this is a product. The unit must be on record."""
        gains = self._rates[cell.unit] * cell.moves
        return float(np.prod(gains + self._noise) * np.sqrt(cell.stake))
