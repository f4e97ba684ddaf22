"""One object of a file. It remembers which keys were read, so that none is dropped in silence."""

import logging
from collections import defaultdict
from typing import Any, NoReturn

import numpy as np

from ucbench.errors import InputError
from ucbench.formats.text import brief
from ucbench.formats.ucjl import unread
from ucbench.formats.unmodelled import NOTHING, Ignored, UnmodelledKeys
from ucbench.problem.arrays import Floats
from ucbench.problem.limits import MAX_BREAKPOINTS, MAX_MAGNITUDE

REQUIRED: Any = object()
_TIME_ROUNDING = 1e-3  # of a period: 20 minutes can only be written as 0.3333 hours


class Notes:
    """What was ignored or repaired, and where. The keys in `unmodelled` must be refused."""

    def __init__(self, ignored: Ignored = NOTHING) -> None:
        self.unmodelled = UnmodelledKeys(ignored)
        self._places: defaultdict[str, dict[str, None]] = defaultdict(dict)

    def add(self, text: str, place: str) -> None:
        self._places[text][place] = None  # a place counts once, however many scenarios have it

    def warn(self, source: str) -> None:
        """Log each note once, with the first place that it holds for."""
        for text, (first, *rest) in self._places.items():
            more = f" and {len(rest):,} more" if rest else ""
            logging.getLogger("ucbench").warning("%s: %s (%s%s).", source, text, first, more)


class JsonObject:
    """Typed access to an object's values. As in UnitCommitment.jl, null means the default."""

    def __init__(
        self, place: str, values: Any, notes: Notes, n_periods: int = 0, per_hour: int = 1
    ) -> None:
        if not isinstance(values, dict):
            raise InputError(f"{place} must be an object, not {brief(values)}")
        self.place, self.n_periods, self._notes = place, n_periods, notes
        self._per_hour = per_hour
        self._unread = dict(values)

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.place}: {problem}")

    def note(self, text: str) -> None:
        self._notes.add(text, self.place)

    def finish(self) -> None:
        """Put the keys that were not read into the notes."""
        for key, value in self._unread.items():
            if unread.is_refused(key, value):
                self._notes.unmodelled.add(self.place, key, value)
            elif text := unread.remark(key, value):
                self.note(text)

    def spelling(self, *keys: str) -> str:
        """The one of several names of a value that this object uses, or else the first."""
        given = [key for key in keys if self._unread.get(key) is not None]
        if len(given) > 1:
            self.refuse(f"give only one of {given[0]!r} and {given[1]!r}")
        return (given or keys)[0]

    def take(self, key: str, default: Any = REQUIRED) -> Any:
        value = self._unread.pop(key, None)
        if value is None and default is REQUIRED:
            self.refuse(f"{key!r} is missing")
        return default if value is None else value

    def text(self, key: str, default: Any = REQUIRED) -> str:
        value = self.take(key, default)
        if not isinstance(value, str):
            self.refuse(f"{key!r} must be text, not {brief(value)}")
        return value

    def names(self, key: str) -> list[str]:
        values = self.take(key, [])
        if not isinstance(values, list) or not all(isinstance(name, str) for name in values):
            self.refuse(f"{key!r} must be a list of names, not {brief(values)}")
        return values

    def number(self, key: str, default: Any = REQUIRED) -> Any:
        value = self.take(key, default)
        return value if value == default else self._number(key, value)

    def series(self, key: str, default: Any = REQUIRED) -> Any:
        """A number, or a list with one for each period."""
        values = self.take(key, default)
        if not isinstance(values, list):
            return values if values == default else self._number(key, values)
        self._require_length(key, values)
        return [value if value == default else self._number(key, value) for value in values]

    def constant(self, key: str, default: float) -> float:
        """A series that must have one value throughout."""
        return self._number(key, self._steady(key, self.take(key, default)))

    def flag(self, key: str, default: bool) -> bool:
        value = self._steady(key, self.take(key, default))
        if value not in (False, True):
            self.refuse(f"{key!r} must be true or false, not {brief(value)}")
        return bool(value)

    def flags(self, key: str) -> list[bool | None]:
        """True, false or null for each period. One of them may stand for all."""
        values = self.take(key, None)
        if not isinstance(values, list) or not values:
            values = [None if values == [] else values] * self.n_periods
        self._require_length(key, values)
        for value in values:
            if value not in (False, True, None):
                self.refuse(f"{key!r} must hold true, false or null, not {brief(value)}")
        return [None if value is None else bool(value) for value in values]

    def periods(self, key: str, hours: float) -> int:
        """A time that `key` gives in hours, as a number of periods."""
        count = hours * self._per_hour
        if abs(count - round(count)) > _TIME_ROUNDING:
            self.refuse(
                f"{key} must be a whole number of steps of {60 // self._per_hour} minutes, "
                f"not {hours:g} hours"
            )
        return round(count)

    def points(self, key: str, default: Any = REQUIRED) -> list[float]:
        """A list of numbers, each of which may be written as a series of one value."""
        values = self.take(key, default)
        if not isinstance(values, list) or not values:
            self.refuse(f"{key!r} must be a list of numbers, not {brief(values)}")
        return [self._number(key, self._steady(key, value)) for value in values]

    def varies(self, key: str) -> bool:
        """Whether one of a list of points changes with time. The key stays unread."""
        points = self._unread.get(key)
        return isinstance(points, list) and any(
            isinstance(series, list) and any(value != series[0] for value in series)
            for series in points
        )

    def series_of_points(self, key: str) -> Floats:
        """Points by periods, from a list of which each is a number or a series."""
        points = self.take(key)
        if not isinstance(points, list) or not 1 <= len(points) <= MAX_BREAKPOINTS:
            self.refuse(f"{key!r} must list 1 to {MAX_BREAKPOINTS} points, not {brief(points)}")
        table = np.empty((len(points), self.n_periods))
        for row, point in zip(table, points, strict=True):
            if isinstance(point, list):
                self._require_length(key, point)
                row[:] = [self._number(key, value) for value in point]
            else:
                row[:] = self._number(key, point)
        return table

    def _steady(self, key: str, values: Any) -> Any:
        if not isinstance(values, list):
            return values
        self._require_length(key, values)
        if any(value != values[0] for value in values):
            self.refuse(f"{key!r} changes with time, which ucbench does not model")
        return values[0]

    def _require_length(self, key: str, values: list[Any]) -> None:
        if len(values) != self.n_periods:
            self.refuse(f"{key!r} has {len(values)} values, but there are {self.n_periods} periods")

    def _number(self, key: str, value: Any) -> float:
        if type(value) not in (int, float) or not abs(value) <= MAX_MAGNITUDE:
            self.refuse(
                f"{key!r} must hold numbers of at most {MAX_MAGNITUDE:g} in size, "
                f"not {brief(value)}"
            )
        return float(value)
