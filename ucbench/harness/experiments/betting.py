"""A confidence sequence for a bounded mean: an interval that may be read after every observation.

The method is that of Waudby-Smith and Ramdas, "Estimating means of bounded random variables by
betting" (JRSS B, 2024). Against each candidate mean, one gambler bets that the observations lie
above it, and another that they lie below. If it is the true mean, both games are fair. By Ville's
inequality, a gambler's capital then ever grows `GOAL` times with a chance of at most 1 / `GOAL`.
The interval holds the means against which neither gambler has got that far.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ucbench.problem.arrays import Floats

ERROR = 0.05
GOAL = 2 / ERROR  # each of the two gamblers has half of the error
# The best stake depends on the unknown noise, so a gambler splits the capital among several.
# Paired runs are seldom noisy, so the bold stakes get most.
_STAKES = np.array([0.95, 0.5, 0.25, 0.12, 0.05, 0.02])
_SHARES = np.array([16, 8, 4, 2, 1, 1]) / 32
_BISECTIONS = 30


@dataclass(frozen=True)
class Evidence:
    """Observations from -1 to 1. With a `weight`, each counts as if seen so many times."""

    values: Sequence[float]
    weight: float = 1.0

    def above(self, mean: float) -> bool:
        """Whether the true mean is shown to be above `mean`."""
        return self._rich(np.asarray(self.values), mean)

    def below(self, mean: float) -> bool:
        """Whether the true mean is shown to be below `mean`."""
        return self._rich(-np.asarray(self.values), -mean)

    def interval(self) -> tuple[float, float]:
        """The means that are not ruled out."""
        values = np.asarray(self.values)
        return self._lowest(values), -self._lowest(-values)

    def _rich(self, values: Floats, mean: float) -> bool:
        # The odds are fair at `mean`, and no observation can cost more than the stake.
        gains = np.log1p(np.outer(_STAKES, (values - mean) / (1 + mean))).sum(axis=1)
        return bool(np.logaddexp.reduce(self.weight * gains + np.log(_SHARES)) >= np.log(GOAL))

    def _lowest(self, values: Floats) -> float:
        """The capital falls as the mean that is bet against rises, so bisection finds the edge."""
        low, high = -1.0, 1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._rich(values, middle) else (low, middle)
        return low
