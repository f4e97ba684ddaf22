"""The length of PyPSA's snapshots, in which its minimum times and ramps are counted."""

import re
from collections import Counter
from itertools import pairwise

from ucbench.errors import InputError
from ucbench.formats.fleet.pypsa.network import WEIGHTINGS, is_about, require_weightings, weightings
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.table import InputTable, key
from ucbench.formats.table.dates import is_date, is_serial_date, parse_dates, split_stamp
from ucbench.formats.text import naming

_NAME = "snapshots"
_DURATIONS = ("stores", "generators", WEIGHTINGS, "objective")  # the first is elapsed time
_REMEDY = f"To take each snapshot as an hour, give --ignore-column {_NAME}"


def snapshot_hours(source: TableSource, applied: str, options: FleetOptions) -> float:
    """By the table of snapshots beside `source`, or one hour if there is none.

    `applied` is the weighting that PyPSA applies to the rows of `source`. It must be that length.
    """
    if _NAME in options.ignored or not source.has(_NAME):
        return 1.0
    if (snapshots := source.beside(_NAME)) is None:
        raise InputError(f"{source.title_of(_NAME)}, beside it, has no rows. {_REMEDY}")
    table = snapshots.table
    with naming(snapshots.name):
        weights = weightings(table, _DURATIONS, options) or [1.0] * len(table.rows)
        hours = _length(_steps(table), weights)
        require_weightings(table, [applied, WEIGHTINGS], hours, options)
    return hours


def _length(steps: list[float], weights: list[float]) -> float:
    """Times come before weightings, which also serve to scale a few days up to a year."""
    lengths = steps or weights
    hours, count = Counter(lengths).most_common(1)[0]
    # Chosen days leave gaps. Unlike long snapshots, those do not show in the weightings.
    has_gaps = hours == min(lengths) and not all(map(is_about, weights, lengths))
    if hours <= 0 or not (count == len(lengths) or (has_gaps and 2 * count > len(lengths))):
        raise InputError(
            "the snapshots have no one positive length, so the generators' times and ramps "
            f"cannot be converted. {_REMEDY}"
        )
    return hours


def _steps(table: InputTable) -> list[float]:
    """The hours from each snapshot to the next, if they are times. A step back starts a year."""
    for i, title in enumerate(table.header):
        if key(title) in _DURATIONS or not _is_time(table.rows[0].cells[i]):
            continue
        stamps = []
        for row in table.rows:
            if (stamp := split_stamp(row.cells[i])) is None:
                raise table.error(row, i, "a date and time")
            stamps.append(stamp)
        lines = {stamp.date: row.line for stamp, row in zip(stamps, table.rows, strict=True)}
        days = _day_numbers(lines, len(stamps), title)
        seconds = [86_400 * days[x.date] + round(x.seconds) - (x.offset or 0) for x in stamps]
        return [(later - first) / 3600 for first, later in pairwise(seconds) if later > first]
    return []


def _is_time(cell: str) -> bool:
    return is_date(cell) or is_serial_date(cell) or re.search(r"\d:\d\d", cell) is not None


def _day_numbers(lines: dict[str, int], n_snapshots: int, title: str) -> dict[str, int]:
    """A count of days for each date in `lines`.

    A spreadsheet may have respelt the dates so that they leave a doubt. If a day has several
    snapshots, its times show their length, and each new date can stand for the next day.
    """
    try:
        return {text: date.toordinal() for text, date in parse_dates(lines, None, title).items()}
    except InputError:
        if 1 < n_snapshots == len(lines):
            raise InputError(
                f"the dates in the column {title!r} leave the snapshots' length in doubt: write "
                f"them like 2030-01-31. {_REMEDY}"
            ) from None
        return {text: day for day, text in enumerate(lines)}
