"""Dividing a user's history into splits, so that no hour is in two."""

import datetime
from collections.abc import Iterable
from itertools import chain

import numpy as np

from ucbench.errors import InputError
from ucbench.problem.arrays import Floats

Days = dict[datetime.date, list[float]]

_SHARES = 5  # validation and test each have one of so many parts of the days


def window(history: Days, day: datetime.date, n: int) -> Floats | None:
    """The `n` periods from the start of `day`, or None if `history` lacks some."""
    days = _days_of(history, day, n)
    return np.array([*chain.from_iterable(map(history.__getitem__, days))][:n]) if days else None


def _days_of(history: Days, day: datetime.date, n: int) -> list[datetime.date]:
    """The days that a `window` touches, or none."""
    days = []
    while n > 0:
        if day not in history or day == datetime.date.max:
            return []
        days.append(day)
        n -= len(history[day])
        day += datetime.timedelta(1)
    return days


def apart(history: Days, starts: Iterable[datetime.date], n: int) -> list[datetime.date]:
    """Those of the rising `starts` whose windows of `n` periods share no day."""
    kept, last = [], datetime.date.min
    for day in starts:
        if day > last and (days := _days_of(history, day, n)):
            kept.append(day)
            last = days[-1]
    return kept


def start_days(
    history: Days,
    periods: int,
    per_hour: int,
    validation: datetime.date | None,
    test: datetime.date | None,
) -> dict[str, list[datetime.date]]:
    """The days on which a window can start, and lie wholly in its split.

    `validation` and `test` are the first days of these splits. One too short is left out.
    """
    days = sorted(history)
    share = max(len(days) // _SHARES, -(-periods // (24 * per_hour)))
    if test is None:
        test = days[max(len(days) - share, 0)]
    if validation is None:
        before = [day for day in days if day < test]
        validation = before[-share] if len(before) >= 2 * share else test
    if validation > test:
        raise InputError(f"--validation-from {validation} is after the first test day, {test}")
    spans = {
        "test": (test, datetime.date.max),
        "train": (datetime.date.min, validation),
        "validation": (validation, test),
    }
    starts = {}
    for split, (first, end) in spans.items():
        part = {day: hours for day, hours in history.items() if first <= day < end}
        starts[split] = [day for day in sorted(part) if _days_of(part, day, periods)]
    if not starts["test"]:
        raise InputError(
            f"there are no {periods / per_hour:g} hours in a row for the test split, from {test} "
            f"on; whole days run from {days[0]} to {days[-1]}. Give more demand, fewer --periods "
            "or another --test-from"
        )
    return {split: found for split, found in starts.items() if found}
