"""A demand history: tables at 15, 30 or 60 minutes, joined into whole days of hourly means."""

import datetime
import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.demand_columns import find_columns, find_header, megawatts
from ucbench.formats.demand_options import DemandOptions
from ucbench.formats.demand_times import DAY, Moment, read_times
from ucbench.formats.table import parse_table
from ucbench.formats.text import naming, read_text
from ucbench.problem.limits import MAX_MAGNITUDE

History = dict[datetime.date, list[float]]
"""Each whole day's hourly demand in MW: 24 values, or 23 or 25 where clocks change."""

MAX_ROWS = 1_000_000

_SLOT = 900  # seconds. Every table is laid on this grid, so that files may differ in their step.
_LONGEST_FILL = 3 * 3600
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")


class _Reading(NamedTuple):
    moment: Moment
    mw: float
    path: PathLike
    line: int

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"


def read_demand(paths: Sequence[PathLike], options: DemandOptions | None = None) -> History:
    """The whole days in some tables, which may come in any order."""
    options = options or DemandOptions()
    if not paths:
        raise InputError("a demand history needs at least one file")
    slots: dict[int, list[_Reading]] = defaultdict(list)
    for path in paths:
        for reading in _readings(path, options):
            slots[reading.moment.instant].append(reading)
    readings = [_single(slots[instant], options) for instant in sorted(slots)]
    history = dict(day for run in _runs(readings, options) for day in _whole_days(run))
    if not history:
        raise InputError(f"{', '.join(map(str, paths))}: there is no whole day of demand")
    if zero := next((reading for reading in readings if reading.mw == 0), None):
        logging.getLogger("ucbench").warning(
            "%s: demand is 0. If that stands for a missing value, empty the cell.", zero
        )
    return history


def _readings(path: PathLike, options: DemandOptions) -> Iterator[_Reading]:
    text = read_text(path, options.encoding)
    with naming(path):
        table = parse_table(text, find_header, "a time column and a demand column", MAX_ROWS)
        # Files that were joined end to end repeat their header.
        table = replace(table, rows=[row for row in table.rows if row.cells != table.header])
        if not table.rows:
            raise InputError("has a header, but no rows")
        columns = find_columns(table, options)
        moments, step = read_times(table, columns, options)
        mark = table.mark([columns.demand], options.decimal)
        factor = megawatts(table.header[columns.demand], options.demand_unit, step)
        for row, (instant, offset) in zip(table.rows, moments, strict=True):
            if row.cells[columns.demand].strip().casefold() in _MISSING:
                if options.gaps:
                    continue
                wanted = "a number (or give --gaps skip or --gaps interpolate)"
                raise table.error(row, columns.demand, wanted)
            mw = factor * table.number(row, columns.demand, mark)
            if not 0 <= mw <= MAX_MAGNITUDE:
                raise table.error(row, columns.demand, f"0 to {MAX_MAGNITUDE:g} MW")
            for start in range(instant, instant + step, _SLOT):
                yield _Reading(Moment(start, offset), mw, path, row.line)


def _single(same: list[_Reading], options: DemandOptions) -> _Reading:
    if len(same) == 1 or options.duplicates == "first":
        return same[0]
    if options.duplicates == "last":
        return same[-1]
    if options.duplicates == "mean":
        return same[0]._replace(mw=math.fsum(reading.mw for reading in same) / len(same))
    raise InputError(
        f"{same[1]}: the time {same[1].moment} is also in {same[0]}. "
        + ("Give" if options.timezone else "If clocks went back, give --timezone; else give")
        + " --duplicates first, last or mean"
    )


def _runs(readings: list[_Reading], options: DemandOptions) -> Iterator[list[_Reading]]:
    """Stretches without a gap."""
    run = readings[:1]
    for before, after in pairwise(readings):
        span = after.moment.instant - before.moment.instant
        if span != _SLOT and options.gaps is None:
            gap = Moment(before.moment.instant + _SLOT, before.moment.offset)
            forward = span == _SLOT + 3600 and not options.timezone
            raise InputError(
                f"{after}: there is no demand from {gap} until {after.moment}. "
                + ("If clocks went forward, give --timezone; else give" if forward else "Give")
                + " --gaps skip or --gaps interpolate"
            )
        if options.gaps == "interpolate" and span <= _SLOT + _LONGEST_FILL:
            for lag in range(_SLOT, span, _SLOT):
                moment = Moment(before.moment.instant + lag, before.moment.offset)
                mw = before.mw + (after.mw - before.mw) * lag / span
                run.append(before._replace(moment=moment, mw=mw))
        elif span != _SLOT:
            yield run
            run = []
        run.append(after)
    yield run


def _whole_days(run: list[_Reading]) -> Iterator[tuple[datetime.date, list[float]]]:
    for _, group in groupby(run, lambda reading: sum(reading.moment) // DAY):
        day = list(group)
        starts = day[0] is not run[0] or sum(day[0].moment) % DAY == 0
        ends = day[-1] is not run[-1] or sum(day[-1].moment) % DAY == DAY - _SLOT
        if not (starts and ends):
            continue
        date = day[0].moment.local.date()
        if len(day) not in (92, 96, 100):
            raise InputError(
                f"{day[0]}: {date} lasts {len(day) / 4:g} hours, so its times do not follow one "
                "clock: give --timezone"
            )
        hours = (day[k : k + 4] for k in range(0, len(day), 4))
        yield date, [math.fsum(reading.mw for reading in hour) / 4 for hour in hours]
