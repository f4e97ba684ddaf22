"""The rules of a run: its track, its limits, and how column generation is done."""

import math
from dataclasses import dataclass
from itertools import pairwise

from ucbench.errors import InputError

HARNESS_VERSION = 4
"""Rises with any change to the harness or solvers that makes earlier times incomparable."""

MAX_SECONDS = 1e6


@dataclass(frozen=True)
class Protocol:
    """The rules of one track.

    Attributes
    ----------
    track
        The name of a track of `ucbench.results.tracks`, which also makes its usual protocol.
    name
        ``"standard"``, or ``"paper"`` for the LP start, MILP pricing and its budget rule.
    tolerances
        The gaps to prove, loosest first. Empty if none ends a run.
    checkpoints
        The times at which the cost is read. Empty if only the end counts.
    """

    track: str
    time_limit: float
    tolerances: tuple[float, ...] = ()
    checkpoints: tuple[float, ...] = ()
    name: str = "standard"

    def __post_init__(self) -> None:
        if not self.time_limit > 0:
            raise InputError(f"the time limit must be above 0 seconds, not {self.time_limit}")
        for tolerance in self.tolerances:
            if not 0 <= tolerance < 1:
                raise InputError(f"a tolerance is a share such as 0.001, not {tolerance}")
        if any(a <= b for a, b in pairwise(self.tolerances)):
            raise InputError(f"tolerances must fall, but are {self.tolerances}")


def relative_gap(upper: float, lower: float) -> float:
    """``(upper - lower) / upper``: never negative, and infinite while a bound is missing.

    >>> relative_gap(200.0, 199.0)
    0.005
    """
    if math.isinf(upper) or math.isinf(lower):
        return math.inf
    return 0.0 if upper - lower <= 1e-9 else (upper - lower) / max(abs(upper), 1e-9)
