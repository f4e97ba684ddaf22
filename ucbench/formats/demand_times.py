"""The instant at which each row of a demand table starts."""

import datetime
from collections import Counter
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ucbench.errors import InputError
from ucbench.formats.dates import Stamp, parse_dates, split_stamp
from ucbench.formats.demand_columns import DemandColumns
from ucbench.formats.demand_options import DemandOptions, zone
from ucbench.formats.table import Table, key

DAY = 86_400
EPOCH = datetime.datetime(1970, 1, 1)


class Moment(NamedTuple):
    """Seconds since `EPOCH` in UTC, and the local clock's lead. A clock of no zone is UTC."""

    instant: int
    offset: int

    @property
    def local(self) -> datetime.datetime:
        return EPOCH + datetime.timedelta(seconds=self.instant + self.offset)

    def __str__(self) -> str:
        return f"{self.local:%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def read_times(
    table: Table, columns: DemandColumns, options: DemandOptions
) -> tuple[list[Moment], int]:
    """Each row's start, and the seconds from one row to the next."""
    stamps = _stamps(table, columns)
    lines: dict[str, int] = {}
    for row, stamp in zip(table.rows, stamps, strict=True):
        lines.setdefault(stamp.date, row.line)
    dates = parse_dates(lines, options.date_order)
    midnights = [(dates[stamp.date] - EPOCH.date()).days * DAY for stamp in stamps]
    clock = zone(options.timezone) if options.timezone else None
    if columns.period is not None:
        return _numbered(table, columns.period, midnights, clock)

    walls = [day + round(stamp.seconds) for day, stamp in zip(midnights, stamps, strict=True)]
    moments = _placed(table, walls, stamps, clock)
    step = _step(table, moments)
    ends = (min(walls) % DAY, max(walls) % DAY) == (step, 0)
    if options.stamps is None and (ends or any(stamp.seconds == DAY for stamp in stamps)):
        raise InputError(
            "its days end at midnight or 24:00, so each time may mark the end of its interval: "
            "give --stamps end or --stamps start"
        )
    if options.stamps == "end":
        moments = [_at(instant - step, offset, clock) for instant, offset in moments]
    return moments, step


def _stamps(table: Table, columns: DemandColumns) -> list[Stamp]:
    stamps = []
    for row in table.rows:
        stamp = split_stamp(row.cells[columns.date])
        if stamp is None or not stamp.date:
            raise table.error(row, columns.date, "a date and time")
        if columns.clock is not None:
            time = split_stamp(row.cells[columns.clock])
            if time is None or time.date or not row.cells[columns.clock].strip():
                raise table.error(row, columns.clock, "a time of day")
            stamp = time._replace(date=stamp.date)
        stamps.append(stamp)
    return stamps


def _numbered(
    table: Table, column: int, midnights: list[int], clock: ZoneInfo | None
) -> tuple[list[Moment], int]:
    """Rows with a date and a period of the day. Settlement periods are British half hours."""
    title = key(table.header[column])
    periods = [table.number(row, column, ".") for row in table.rows]
    first = 0 if title in ("hour", "period") and 0 in periods else 1
    if title == "settlementperiod":
        step, clock = 1800, clock or zone("Europe/London")
    else:
        step = 3600 if title != "period" or max(periods) <= 25 else 1800
        step = 900 if step == 1800 and max(periods) > 50 else step
    days = {day: (_from_wall(day, clock), _from_wall(day + DAY, clock)) for day in set(midnights)}
    moments = []
    for row, day, period in zip(table.rows, midnights, periods, strict=True):
        start, end = days[day]
        last = first + (end.instant - start.instant) // step - 1
        if not period.is_integer() or not first <= period <= last:
            hint = "as that day has no more (--timezone sets when clocks change)"
            raise table.error(row, column, f"{first} to {last}, {hint}")
        moments.append(_at(start.instant + (int(period) - first) * step, 0, clock))
    return moments, step


def _placed(
    table: Table, walls: list[int], stamps: list[Stamp], clock: ZoneInfo | None
) -> list[Moment]:
    """Of two rows in the hour that a clock repeats, the file's direction tells the earlier."""
    direction = -1 if walls[0] > walls[-1] else 1
    moments, seen = [], set()
    for row, wall, stamp in list(zip(table.rows, walls, stamps, strict=True))[::direction]:
        if clock is None and (stamp.offset is None) != (stamps[0].offset is None):
            raise InputError(f"line {row.line}: only some times have an offset: give --timezone")
        if stamp.offset is not None:
            moments.append(_at(wall - stamp.offset, stamp.offset, clock))
            continue
        moment = _from_wall(wall, clock, fold=wall in seen)
        if _at(*moment, clock) != moment:
            raise InputError(
                f"line {row.line}: clocks in {clock} skip {moment}; is --timezone right?"
            )
        seen.add(wall)
        moments.append(moment)
    return moments[::direction]


def _step(table: Table, moments: list[Moment]) -> int:
    steps = Counter(b - a for a, b in pairwise(sorted({moment.instant for moment in moments})))
    step = steps.most_common(1)[0][0] if steps else 0
    if step not in (900, 1800, 3600):
        raise InputError(f"its rows are {step / 60:g} minutes apart, not 15, 30 or 60")
    for row, moment in zip(table.rows, moments, strict=True):
        if (moment.instant + moment.offset) % step or moment.offset % 900:
            raise InputError(f"line {row.line}: {moment} is off the {step // 60}-minute grid")
    return step


def _from_wall(wall: int, clock: ZoneInfo | None, fold: bool = False) -> Moment:
    if clock is None:
        return Moment(wall, 0)
    offset = _offset(Moment(wall, 0).local.replace(tzinfo=clock, fold=fold))
    return Moment(wall - offset, offset)


def _at(instant: int, offset: int, clock: ZoneInfo | None) -> Moment:
    """`offset` applies where there is no `clock`."""
    if clock is None:
        return Moment(instant, offset)
    utc = Moment(instant, 0).local.replace(tzinfo=datetime.UTC)
    return Moment(instant, _offset(utc.astimezone(clock)))


def _offset(time: datetime.datetime) -> int:
    return round((time.utcoffset() or datetime.timedelta()).total_seconds())
