"""When a race is over, and how long it may still take."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Literal

from ucbench.harness.experiments.betting import Evidence

Decision = Literal["A", "B", "equal"]
MOST_RATIO = 2.0
"""A pair counts as at most this ratio, so that one freak run decides nothing."""

_SCALE = math.log(MOST_RATIO)
_MOST_PAIRS = 10**6


def lead_of_a(a: float | None, b: float | None) -> float:
    """The logarithm of B's value over A's, from -1 to 1. None is a failure, and loses outright.

    >>> lead_of_a(1.0, 4.0), lead_of_a(None, 9.0), lead_of_a(None, None)
    (1.0, -1.0, 0.0)
    """
    if a is None or b is None:
        return float((b is None) - (a is None))
    return max(-1.0, min(1.0, math.log(b / a) / _SCALE))


def ratio_of(lead: float) -> float:
    """B's value over A's."""
    return MOST_RATIO**lead


def decide(leads: Sequence[float], margin: float, weight: float = 1.0) -> Decision | None:
    """The winner, or ``"equal"`` if neither is worse by the share `margin`, or else None."""
    evidence, edge = Evidence(leads, weight), math.log1p(margin) / _SCALE
    if evidence.above(0.0):
        return "A"
    if evidence.below(0.0):
        return "B"
    return "equal" if evidence.above(-edge) and evidence.below(edge) else None


def pairs_needed(leads: Sequence[float], margin: float) -> int:
    """How many more pairs would decide the race, if they were like those so far."""
    count = len(leads)
    return bisect_left(
        range(_MOST_PAIRS), True, key=lambda more: bool(decide(leads, margin, 1 + more / count))
    )
