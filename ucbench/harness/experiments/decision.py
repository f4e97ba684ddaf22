"""When a race is over, and how long it may still take."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal, Self

from ucbench.harness.experiments.betting import Evidence

Decision = Literal["A", "B", "equal"]
Values = tuple[float | None, float | None]
MOST_RATIO = 2.0
"""A pair counts as at most this ratio, so that one freak run decides nothing."""

_WIDEST_EDGE = 0.99  # no bet can be made against the end of the range
_MOST_PAIRS = 10**6


@dataclass(frozen=True)
class Scale:
    """How a pair's values become A's *lead*, from -1 to 1, and a mean lead becomes a ratio.

    A lead is the logarithm of B's value over A's, so that every instance weighs the same. With a
    `most_difference` it is their difference, so that a rare great loss weighs as in a total. A
    ratio is then relative to `mean_of_a`.
    """

    most_difference: float | None = None
    mean_of_a: float = 1.0

    @classmethod
    def of_differences(cls, pairs: Sequence[Values], least: float) -> Self:
        """It allows for a difference of `least`, and for any greater one among the `pairs`."""
        differences = (abs(a - b) for a, b in pairs if a and b)
        return cls(max([least, *differences]), fmean([a for a, _ in pairs if a] or [1.0]))

    def lead(self, a: float | None, b: float | None) -> float:
        """None is a failure, and loses outright.

        >>> Scale().lead(1.0, 4.0), Scale().lead(None, 9.0), Scale(0.25).lead(0.25, 0.125)
        (1.0, -1.0, -0.5)
        """
        if a is None or b is None:
            return float((b is None) - (a is None))
        most = self.most_difference
        return max(-1.0, min(1.0, (b - a) / most if most else math.log(b / a, MOST_RATIO)))

    def ratio(self, lead: float) -> float:
        """B's value over A's."""
        if self.most_difference:
            return max(1 + lead * self.most_difference / self.mean_of_a, 0.0)
        return MOST_RATIO**lead

    def edge(self, margin: float) -> float:
        """The lead at which B is worse by the share `margin`."""
        return min(self.lead(self.mean_of_a, (1 + margin) * self.mean_of_a), _WIDEST_EDGE)


def decide(leads: Sequence[float], edge: float, weight: float = 1.0) -> Decision | None:
    """The winner, or ``"equal"`` if neither leads by `edge`, or else None."""
    evidence = Evidence(leads, weight)
    if evidence.above(0.0):
        return "A"
    if evidence.below(0.0):
        return "B"
    return "equal" if evidence.above(-edge) and evidence.below(edge) else None


def pairs_needed(leads: Sequence[float], edge: float) -> int:
    """How many more pairs would decide the race, if they were like those so far."""
    count = len(leads)
    return bisect_left(
        range(_MOST_PAIRS), True, key=lambda more: bool(decide(leads, edge, 1 + more / count))
    )
