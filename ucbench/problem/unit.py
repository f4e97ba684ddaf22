"""One thermal generating unit."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from ucbench.errors import InputError
from ucbench.problem.limits import MAX_BREAKPOINTS, MAX_DURATION, MAX_MAGNITUDE

ROUNDING = 1e-6  # published cost curves miss their end points, and convexity, by less than this
_LARGEST_REAL = 1e4  # MW. A larger p_max stands for no limit, and widens no rounding at p_min.


@dataclass(frozen=True)
class Unit:
    """A generating unit. Outputs are in MW, and times in periods.

    Parameters
    ----------
    name
        Unique in its fleet.
    p_min, p_max
        Output limits while running.
    cost_curve
        ``(output, cost of a period)`` points of a convex curve that covers `p_min` to `p_max`.
    startup_costs
        ``(lag, cost)`` pairs, both rising. A start after `n` periods off costs what the last pair
        with ``lag <= n`` says. If there is none, the first pair applies under the paper's ramping,
        and the last pair under the others.
    ramp_up, ramp_down
        Largest change of output between two running periods. No limit by default.
    startup_limit, shutdown_limit
        Largest output in the first and in the last period of a run. No limit by default. With a
        limit below `p_min` the unit cannot start, or cannot stop. (Under the ramping ``"ucjl"``,
        such a start-up limit counts as `p_min`.)
    min_up, min_down
        Shortest run and shortest pause. Either may be cut short by the end of the horizon.
    initially_on, initial_periods
        The state before period 1, and how long it has lasted. By default, long enough to change.
    initial_output
        Output before period 1. It enters the ramp and shut-down limits as it is, even outside
        `p_min` to `p_max`. If None, it is whichever output in that range suits period 1.
    must_run
        Whether the unit runs in every period.
    fixed
        A status for each period: True where the unit must run, False where it must not, and None
        where it is free. By default it is free throughout.

    Examples
    --------
    >>> unit = Unit("coal", 50, 200, cost_curve=[(0, 400), (200, 4400)], min_up=4)
    >>> unit.cost_curve
    ((50.0, 1400.0), (200.0, 4400.0))
    """

    name: str
    p_min: float
    p_max: float
    _: KW_ONLY
    cost_curve: tuple[tuple[float, float], ...]
    startup_costs: tuple[tuple[int, float], ...] = ((1, 0.0),)
    ramp_up: float = math.inf
    ramp_down: float = math.inf
    startup_limit: float = math.inf
    shutdown_limit: float = math.inf
    min_up: int = 1
    min_down: int = 1
    initially_on: bool = True
    initial_periods: int = MAX_DURATION
    initial_output: float | None = None
    must_run: bool = False
    fixed: tuple[bool | None, ...] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"a unit's name must be non-empty text, not {self.name!r}")
        for field in ("p_min", "p_max"):
            self._set(field, self._number(field, getattr(self, field)))
        if self.p_min > self.p_max:
            self._refuse("p_min", f"{self.p_min:g} is above p_max {self.p_max:g}")
        for field in ("min_up", "min_down", "initial_periods"):
            self._set(field, max(self._duration(field, getattr(self, field)), 1))
        for field in ("initially_on", "must_run"):
            if getattr(self, field) not in (False, True):
                self._refuse(field, f"must be true or false, not {getattr(self, field)!r}")
            self._set(field, bool(getattr(self, field)))
        self._set("initial_output", self._valid_initial_output())
        highest = max(self.p_max, self.initial_output or 0.0)
        self._set("ramp_up", self._limit("ramp_up", self.p_max))
        self._set("ramp_down", self._limit("ramp_down", highest))
        self._set("startup_limit", self._rounded(self._limit("startup_limit", self.p_max)))
        self._set("shutdown_limit", self._rounded(self._limit("shutdown_limit", highest)))
        self._set("cost_curve", self._valid_cost_curve())
        self._set("startup_costs", self._valid_startup_costs())
        self._set("fixed", self._valid_fixed())

    def _set(self, field: str, value: object) -> None:
        object.__setattr__(self, field, value)

    def _refuse(self, field: str, problem: str) -> NoReturn:
        raise InputError(f"unit {self.name!r}: {field} {problem}")

    def _number(self, field: str, value: Any, lowest: float = 0.0) -> float:
        if not isinstance(value, int | float | np.integer | np.floating):
            self._refuse(field, f"must be a number, not {value!r}")
        if not lowest <= value <= MAX_MAGNITUDE:
            self._refuse(field, f"must lie between {lowest:g} and {MAX_MAGNITUDE:g}, not {value}")
        return float(value)

    def _limit(self, field: str, highest: float) -> float:
        """A limit above the highest output that it can apply to means the same as that output."""
        value = getattr(self, field)
        return highest if value == math.inf else min(self._number(field, value), highest)

    def _rounded(self, output: float) -> float:
        """Move an output that misses the unit's range only by rounding into that range."""
        nearest = min(max(output, self.p_min), self.p_max)
        return nearest if abs(output - nearest) <= ROUNDING else output

    def _duration(self, field: str, value: Any) -> int:
        periods = self._number(field, value)
        if not periods.is_integer():
            self._refuse(field, f"must be a whole number of periods, not {value}")
        return min(int(periods), MAX_DURATION)

    def _pairs(self, field: str) -> list[tuple[Any, Any]]:
        try:
            pairs = [(first, second) for first, second in getattr(self, field)]
        except (TypeError, ValueError):
            self._refuse(field, "must be a sequence of pairs")
        if not 1 <= len(pairs) <= MAX_BREAKPOINTS:
            self._refuse(field, f"must have 1 to {MAX_BREAKPOINTS} entries, not {len(pairs)}")
        return pairs

    def _valid_initial_output(self) -> float | None:
        if self.initial_output is None:
            return None
        output = self._number("initial_output", self.initial_output)
        if not self.initially_on:
            if output > ROUNDING:
                self._refuse("initial_output", f"is {output:g}, but the unit is initially off")
            return None
        return self._rounded(output)

    def _valid_fixed(self) -> tuple[bool | None, ...] | None:
        if self.fixed is None:
            return None
        if not isinstance(self.fixed, Iterable) or isinstance(self.fixed, str | Mapping):
            self._refuse("fixed", f"must have one status a period, not {self.fixed!r}")
        statuses = tuple(self.fixed)
        for t, status in enumerate(statuses, start=1):
            if status is not None and not (np.isscalar(status) and status in (False, True)):
                self._refuse("fixed", f"must be true, false or None in period {t}, not {status!r}")
            if self.must_run and status is not None and not status:
                self._refuse("fixed", f"is false in period {t}, but the unit must run")
        if all(status is None for status in statuses):
            return None
        return tuple(None if status is None else bool(status) for status in statuses)

    def _valid_cost_curve(self) -> tuple[tuple[float, float], ...]:
        """The curve, cut so that it runs from exactly `p_min` to exactly `p_max`."""
        field = "cost_curve"
        points = [
            (self._number(field, mw), self._number(field, cost, -MAX_MAGNITUDE))
            for mw, cost in self._pairs(field)
        ]
        points = [points[0]] + [b for a, b in pairwise(points) if a != b]
        mws = [mw for mw, _ in points]
        if any(a >= b for a, b in pairwise(mws)):
            self._refuse(field, "must have rising outputs")
        low = self.p_min + ROUNDING * max(1.0, self.p_min, min(self.p_max, _LARGEST_REAL))
        high = self.p_max - ROUNDING * max(1.0, self.p_max)
        if mws[0] > low or mws[-1] < high:
            self._refuse(
                field,
                f"covers {mws[0]:g} to {mws[-1]:g} MW, not {self.p_min:g} to {self.p_max:g} MW",
            )
        slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
        for mw, (before, after) in zip(mws[1:], pairwise(slopes), strict=False):
            if after < before - ROUNDING * max(abs(before), abs(after)):
                self._refuse(
                    field, f"is not convex: its slope falls from {before:g} to {after:g} at {mw:g}"
                )
        inner = [point for point in points if low < point[0] < high]
        ends = [(mw, _value_at(mw, points)) for mw in (self.p_min, self.p_max)]
        return (ends[0],) if self.p_min == self.p_max else (ends[0], *inner, ends[1])

    def _valid_startup_costs(self) -> tuple[tuple[int, float], ...]:
        field = "startup_costs"
        pairs = tuple(
            (max(self._duration(field, lag), 1), self._number(field, cost))
            for lag, cost in self._pairs(field)
        )
        for (lag, cost), (next_lag, next_cost) in pairwise(pairs):
            if next_lag <= lag:
                self._refuse(field, f"must have rising lags, but {next_lag} follows {lag}")
            if next_cost < cost:
                self._refuse(field, f"must not fall with time off: {next_cost:g} follows {cost:g}")
        return pairs


def _value_at(mw: float, points: list[tuple[float, float]]) -> float:
    """Interpolate in plain arithmetic, which gives the same bits on every machine."""
    for (left, low), (right, high) in pairwise(points):
        if left < mw < right:
            return low + (high - low) * (mw - left) / (right - left)
    return min(points, key=lambda point: abs(point[0] - mw))[1]
