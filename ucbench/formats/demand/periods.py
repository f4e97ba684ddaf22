"""Rows that give a date and the number of an hour or a period."""

from collections import defaultdict

from ucbench.formats.demand import titles
from ucbench.formats.demand.clocks import (
    DAY,
    HOUR,
    Clock,
    Moment,
    day_start,
    on_clock,
)
from ucbench.formats.demand.columns import PERIOD_NUMBER
from ucbench.formats.demand.options import time_zone
from ucbench.formats.demand.placing import (
    Interval,
    TimedRows,
    days_wrap,
    place,
    require_starts,
    usual_step,
)
from ucbench.formats.table import InputTable, key

_PERIODS_AN_HOUR = (1, 2, 4, 6, 12, 60)
_LONGEST_DAY = 25  # hours


def numbered_intervals(
    rows: TimedRows, column: int, clock: Clock, edge: str | None
) -> list[Interval | None]:
    """Rows with the number of an hour or period. Settlement periods are British half hours.

    On a day when clocks change, the numbers either run on to 23 or 25 hours, or follow the clock,
    skipping or repeating an hour to end at 24.
    """
    table = rows.table
    settlement = key(table.header[column]) == "settlementperiod"
    clock = clock or (time_zone("Europe/London") if settlement else None)
    lags, step, first = _lags(rows, column, settlement, edge)
    days = defaultdict(list)
    for k, day in enumerate(zip(rows.zones, rows.walls, strict=True)):
        days[day].append(k)

    starts: dict[int, Moment] = {}
    back = step if first else 0
    for day_rows in days.values():  # some number the repeated hour 25, and list it in its place
        for before, k, after in zip(day_rows, day_rows[1:], day_rows[2:], strict=False):
            if step == HOUR and lags[k] == DAY and lags[after] == lags[before] + HOUR:
                lags[k] = lags[before]
    walls = [midnight + lag + back for midnight, lag in zip(rows.walls, lags, strict=True)]
    for (_, midnight), day_rows in days.items():
        start = day_start(midnight, clock)
        length = day_start(midnight + DAY, clock) - start
        last = max((lags[k] for k in day_rows if rows.valued[k]), default=0)
        if rows.stamps[day_rows[0]].offset is not None or (
            length != DAY and last == DAY - step and not settlement
        ):
            inside = [k for k in day_rows if lags[k] < DAY]
            starts |= place(rows, inside, walls, clock, back)
            continue
        for k in day_rows:
            if lags[k] < length:
                starts[k] = on_clock(Moment(start + lags[k], 0), clock)
            elif rows.valued[k]:
                most = first - 1 + length // (step if rows.columns.within is None else HOUR)
                hint = "as that day has no more (--timezone sets when clocks change)"
                raise table.error(table.rows[k], column, f"{first} to {most}, {hint}")
    return [Interval(starts[k], step) if k in starts else None for k in range(len(lags))]


def _lags(
    rows: TimedRows, column: int, settlement: bool, edge: str | None
) -> tuple[list[int], int, int]:
    """The seconds from midnight to each row's start, the step, and the day's first number."""
    table, within = rows.table, rows.columns.within
    numbers, title = _numbers(table, column), table.header[column]
    if max(numbers) in (2300, 2400) and not any(number % 100 for number in numbers):
        numbers = [number // 100 for number in numbers]  # hours written as 0100
    stated = titles.edge(title)
    hours = [midnight + HOUR * number for midnight, number in zip(rows.walls, numbers, strict=True)]
    if max(numbers) == 23 and days_wrap(rows, hours, HOUR):
        if edge is None:
            require_starts(rows, HOUR, wrapped=True)
        if edge == "end":
            numbers = [number or 24 for number in numbers]
    first = 0 if stated == "start" and max(numbers) < 24 else 1
    if 0 in numbers and not settlement and stated != "end":
        first = 0
    if within is None:
        if settlement:
            step = HOUR // 2
        elif titles.says(title, titles.HOUR) and not titles.says(title, "half|quarter"):
            step = HOUR
        else:
            fitting = (n for n in _PERIODS_AN_HOUR if max(numbers) <= _LONGEST_DAY * n)
            step = HOUR // next(fitting, 1)
        shift = 1 if edge == "end" else first
        if settlement and 0 in numbers:
            raise table.error(table.rows[numbers.index(0)], column, "1 or more")
        return [(number - shift) * step for number in numbers], step, first

    parts = _numbers(table, within)
    if titles.says(table.header[within], "^min"):
        step = usual_step(
            HOUR * hour + 60 * minute for hour, minute in zip(numbers, parts, strict=True)
        )
        back = step if max(parts) == 60 or (edge == "end" and not first) else 0
        inner = [60 * minute - back for minute in parts]
    else:
        lowest = min(*parts, 1)
        step, rest = divmod(HOUR, max(parts) - lowest + 1)
        if rest:
            raise table.error(table.rows[parts.index(max(parts))], within, "a part of an hour")
        inner = [(part - lowest) * step for part in parts]
    return [(n - first) * HOUR + lag for n, lag in zip(numbers, inner, strict=True)], step, first


def _numbers(table: InputTable, column: int) -> list[int]:
    numbers = []
    for row in table.rows:
        found = PERIOD_NUMBER.fullmatch(row.cells[column].strip())
        if found is None:
            raise table.error(row, column, "a whole number")
        numbers.append(int(found[1]))
    return numbers
