"""The rules of a run: its track, its limits, and how column generation is done."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from ucbench.errors import InputError
from ucbench.suites.suite import DEFAULT_CHECKPOINTS, DEFAULT_TIME_LIMIT, Suite

Track = Literal["tolerance", "bound"]
TRACKS: tuple[Track, ...] = ("tolerance", "bound")

HARNESS_VERSION = 3
"""Rises with any change to the harness or solvers that makes earlier times incomparable."""

_LIMITS = {
    "standard": {"tolerance": (DEFAULT_TIME_LIMIT,), "bound": DEFAULT_CHECKPOINTS},
    "paper": {"tolerance": (600.0,), "bound": (60.0, 120.0, 300.0)},
}
_QUICK_SHARES = {"tolerance": 8 / 60, "bound": 0.1}  # of the standard limit
MAX_SECONDS = 1e6


@dataclass(frozen=True)
class Protocol:
    """The rules of one track.

    Attributes
    ----------
    name
        ``"standard"``, or ``"paper"`` for the LP start, MILP pricing and its budget rule.
    tolerances
        The gaps to prove, loosest first. Empty on the bound track.
    checkpoints
        The times at which the cost is read. Empty on the tolerance track.
    """

    track: Track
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


def make_protocol(
    track: str,
    tolerances: tuple[float, ...],
    name: str = "standard",
    time_limit: float | None = None,
    *,
    suites: Iterable[Suite | None] = (),
    quick: bool = False,
) -> Protocol:
    """A track's usual rules. Another time limit moves the checkpoints in proportion.

    The standard times are the longest of the `suites`, among which None has the default times.
    """
    if name not in _LIMITS:
        raise InputError(f"unknown protocol {name!r}: choose {' or '.join(_LIMITS)}")
    if track not in TRACKS:
        raise InputError(f"unknown track {track!r}: choose {' or '.join(TRACKS)}")
    own = [_standard_times(track, suite) for suite in suites] or [_standard_times(track, None)]
    standard = max(own, key=lambda times: times[::-1])
    times = standard if name == "standard" else _LIMITS[name][track]
    if quick and time_limit is None:
        time_limit = float(f"{_QUICK_SHARES[track] * standard[-1]:.3g}")
    limit = times[-1] if time_limit is None else float(time_limit)
    if limit > MAX_SECONDS:
        raise InputError(f"the time limit must be at most {MAX_SECONDS:,.0f} seconds")
    protocol = Protocol("tolerance", limit, tuple(tolerances), name=name)
    if track == "tolerance":
        return protocol
    earlier = tuple(float(f"{time * limit / times[-1]:.3g}") for time in times[:-1])
    return replace(protocol, track="bound", tolerances=(), checkpoints=(*earlier, limit))


def _standard_times(track: Track, suite: Suite | None) -> tuple[float, ...]:
    if suite is None:
        return _LIMITS["standard"][track]
    return tuple(map(float, (suite.time_limit,) if track == "tolerance" else suite.checkpoints))


def relative_gap(upper: float, lower: float) -> float:
    """``(upper - lower) / upper``: never negative, and infinite while a bound is missing.

    >>> relative_gap(200.0, 199.0)
    0.005
    """
    if math.isinf(upper) or math.isinf(lower):
        return math.inf
    return 0.0 if upper - lower <= 1e-9 else (upper - lower) / max(abs(upper), 1e-9)
