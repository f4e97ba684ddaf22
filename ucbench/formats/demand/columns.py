"""Which columns of a demand table hold the time, and which the demand."""

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ucbench.errors import InputError
from ucbench.formats.demand import titles
from ucbench.formats.demand.options import DemandOptions, option_of
from ucbench.formats.demand.shape import DATE_PARTS, USUAL_TIMES
from ucbench.formats.demand.titles import says
from ucbench.formats.demand.totals import find_total
from ucbench.formats.table import InputTable, Row, key
from ucbench.formats.table.cells import listed
from ucbench.formats.table.dates import HOUR_RANGE, ZONE_HOURS, is_date, is_serial_date, split_stamp
from ucbench.formats.table.numbers import is_number, parse_number
from ucbench.formats.table.problems import PANDAS
from ucbench.formats.text import brief

PERIOD_NUMBER = re.compile(r"(?:he?\s*)?(\d{1,4})(?:[.,]0+)?\s*(\*|x|a|b|\(?dst\)?)?", re.I | re.A)
"""The number of an hour or a period, and any mark that it is the repeated one."""

NO_TIME_OF_DAY = (
    "its rows have a date, but no column was found with the time of day: give that column the "
    f"title 'hour', 'period' or 'time', or if each hour has a column, title those 1 to 24. {PANDAS}"
)

_NO_DATES = (
    "has no dates, which a suite needs for its days and splits: add a column with each row's "
    f"date, or if it has one, name it with --time-column. {PANDAS}"
)
_SAMPLE = 30  # rows from the top, and as many from all over, that show what a column holds
_GOLDEN_RATIO = 1.618033988749895  # its multiples fall into step with no cycle of hours or zones


@dataclass(frozen=True)
class TimeColumns:
    """Where a table keeps its times.

    Attributes
    ----------
    date
        One column, which may hold the time of day too; or those of the year, month and day.
    clock, period
        A column with the time of day, or with the number of the hour or period in the day.
    within
        A column with the minute, or the number of the interval, within that hour.
    zone
        A column of abbreviations such as EST and EDT.
    local
        A column with the local time, beside a `date` in UTC.
    every
        All columns that hold a date or a time, used or not.
    is_daily
        Whether no column seems to give a time of day.
    """

    date: tuple[int, ...]
    clock: int | None
    period: int | None
    within: int | None
    zone: int | None
    local: int | None
    every: frozenset[int]
    is_daily: bool

    @property
    def main(self) -> int:
        """The column whose title says what the times mean."""
        return next(i for i in (self.clock, self.period, self.date[0]) if i is not None)

    @property
    def used(self) -> list[int]:
        """The columns that together give a row's time."""
        return [i for i in (*self.date, self.clock, self.period, self.within) if i is not None]


def sample(table: InputTable) -> list[Row]:
    """A few rows that show what the columns hold."""
    spread = (int(len(table.rows) * (k * _GOLDEN_RATIO % 1)) for k in range(_SAMPLE))
    return table.rows[:_SAMPLE] + [table.rows[k] for k in spread]


def find_time_columns(table: InputTable, options: DemandOptions) -> TimeColumns:
    """Of several columns that tell the same time, UTC is preferred, and starts to ends."""
    header = table.header
    cells = [[row.cells[i].strip() for row in sample(table)] for i in range(len(header))]
    dated = [i for i, column in enumerate(cells) if any(map(is_date, column))]
    clocks = [
        i for i, column in enumerate(cells) if i not in dated and _holds_clock(header[i], column)
    ]
    parts = [i for part in DATE_PARTS if (i := table.find(part)) is not None and i not in dated]
    zones = [i for i, column in enumerate(cells) if _holds_time_zone(header[i], column)]
    if not dated and len(parts) < len(DATE_PARTS):
        named = (i for i, title in enumerate(header) if says(title, titles.WHEN))
        dated = [
            i for i in named if i not in (*clocks, *zones) and all(map(is_serial_date, cells[i]))
        ]
        usual = (i for i, title in enumerate(header) if key(title) in USUAL_TIMES)
        dated = dated or [i for i in usual if not _holds_only_hours(cells[i])][:1]
    counts = [
        i
        for i, column in enumerate(cells)
        if i not in (*dated, *clocks) and _holds_count(header[i], column)
    ]
    every = {*dated, *clocks, *parts, *zones, *counts}

    if options.time_column is not None:
        chosen = titled(table, options.time_column, "--time-column")
        every.add(chosen)
        if chosen in (*clocks, *counts):
            dated = [i for i in dated if not _holds_times(cells[i])] or dated
            clocks = [i for i in clocks if i == chosen]
            counts = counts if chosen in clocks else [chosen]
        else:
            dated = [chosen]
    dated = [i for i in dated if not says(header[i], titles.ISSUED)] or dated
    timed = [i for i in dated if _holds_times(cells[i])]
    settled = {"settlementdate", "settlementperiod"} <= set(map(key, header))
    if (
        settled and options.time_column is None
    ):  # these follow British days, and a UTC time does not
        dated, timed = [i for i in dated if i not in timed] or dated, []
    clock = period = within = local = None
    if timed:
        date: tuple[int, ...] = (_best_time(table, timed, options),)
        local = _local_time(table, date[0], timed)
    else:
        by_parts = not dated and len(parts) == len(DATE_PARTS)
        if not (dated or by_parts):
            raise InputError(_NO_DATES)
        date = tuple(parts) if by_parts else (_best_time(table, dated, options),)
        if clocks:
            clock = _best_time(table, clocks, options)
        elif counts:
            period, within = _numbering(table, counts, cells, options)
    zone = zones[0] if zones and titles.clock(header[date[0]]) is None else None
    is_daily = not (timed or clocks or counts)
    return TimeColumns(date, clock, period, within, zone, local, frozenset(every), is_daily)


def find_demand_columns(
    table: InputTable,
    times: TimeColumns,
    labels: Collection[int],
    chosen: Sequence[str],
    quantity: str,
) -> list[int]:
    """The columns that add up to `quantity`: those with the titles `chosen`, or else just one."""
    if chosen:
        return sorted({titled(table, title, f"{option_of(quantity)}-column") for title in chosen})
    header, rows, taken = table.header, sample(table), {*times.every, *labels}
    others = [i for i, t in enumerate(header) if i not in taken and key(t) not in ("", "unnamed0")]
    numeric = [
        i
        for i in others
        if titles.is_plain_demand(header[i])
        or says(header[i], titles.ACTUAL)
        or any(is_number(row.cells[i]) for row in rows)
    ]
    numeric = numeric or others
    if len(numeric) == 1:
        if says(header[numeric[0]], titles.FORECAST) and not quantity.endswith("forecast"):
            logging.getLogger("ucbench").warning(
                "%s is read from %s, which seems to be a forecast.",
                quantity.capitalize(),
                brief(header[numeric[0]]),
            )
        return numeric
    if times.is_daily:  # the columns may be hours, so do not advise adding them up
        raise InputError(NO_TIME_OF_DAY)
    if quantity != "demand":
        found = [i for i in numeric if _quantity(header[i]) == quantity]
        if len(found) != 1:
            advice = f"give {option_of(quantity)}-column, once for each that is to be added up"
            raise _unclear(table, found or numeric, quantity.replace("_", " "), advice)
        return found

    likely = [i for i in numeric if not says(header[i], f"{titles.FORECAST}|{titles.NOT_DEMAND}")]
    plain = [i for i in likely if titles.is_plain_demand(header[i])]
    named = [i for i in likely if says(header[i], f"{titles.DEMAND}|{titles.ACTUAL}")]
    actual = [i for i in named if says(header[i], titles.ACTUAL)]
    if len(actual) == 1 and len(plain) == 1 and plain != actual:
        raise _unclear(table, sorted(plain + actual), "demand", "give --demand-column")
    for group in (plain, named):
        if len(group) == 1:
            return group
    group = plain or named or likely
    if len(group) < 2:
        raise _unclear(table, numeric or range(len(header)), "demand", "give --demand-column")
    for mark in ".,":
        total = find_total({header[i]: _numbers(rows, i, mark) for i in group})
        if total is not None and total.certain:
            return [header.index(total.name)]
    advice = "give --demand-column"
    if not plain and not any(says(header[i], f"{titles.TOTAL}|^value$") for i in group):
        advice += ". If they are zones, give it once for each zone that is to be added up"
    raise _unclear(table, group, "demand", advice)


def _quantity(title: str) -> str | None:
    """Which of an operation's other series a title names, if any."""
    is_forecast = says(title, titles.FORECAST)
    if says(title, "price|cost|error|speed|capacity|factor"):
        return None
    if says(title, titles.RENEWABLE):
        return "wind_forecast" if is_forecast else "wind"
    return "demand_forecast" if is_forecast and says(title, titles.DEMAND) else None


def titled(table: InputTable, title: str, option: str) -> int:
    """The one column with a title that an option gives."""
    found = [i for i, other in enumerate(table.header) if other == title]
    found = found or [i for i, other in enumerate(table.header) if key(other) == key(title)]
    found = found or [  # a row of units has joined the titles
        i for i, other in enumerate(table.header) if key(titles.without_unit(other)) == key(title)
    ]
    if not found:
        raise InputError(f"{option} {brief(title)} is not among {listed(table.header)}")
    if len(found) > 1:
        raise InputError(f"{option} {brief(title)} fits {len(found)} columns: rename one")
    return found[0]


def _numbers(rows: list[Row], column: int, mark: str) -> dict[int, float]:
    """By line."""
    numbers = ((row.line, parse_number(row.cells[column], mark)) for row in rows)
    return {line: number for line, number in numbers if number is not None}


def _holds_clock(title: str, cells: list[str]) -> bool:
    if says(title, titles.HOUR) and all(map(HOUR_RANGE.fullmatch, cells)):
        return True
    return any(re.match(r"\d\d?(:\d\d|h(\d\d)?$| ?[ap]\.?m)", cell, re.I) for cell in cells)


def _holds_only_hours(cells: list[str]) -> bool:
    return all(re.fullmatch(r"\d{1,3}(:\d\d){0,2}", cell) for cell in cells)


def _holds_times(cells: list[str]) -> bool:
    """Whether dates come with a time of day that varies."""
    return len({stamp.seconds for stamp in map(split_stamp, cells) if stamp}) > 1


def _holds_time_zone(title: str, cells: list[str]) -> bool:
    named = says(title, r"time ?zone|\btz\b")
    known = {cell.casefold() for cell in cells}
    return known <= ZONE_HOURS.keys() and (named or known != {"west"})


def _holds_count(title: str, cells: list[str]) -> bool:
    """Whether a column numbers the hours, periods or minutes of a day."""
    if says(title, f"{titles.DEMAND}|{titles.ACTUAL}|{titles.FORECAST}") or titles.unit(title):
        return False
    named = says(title, rf"{titles.HOUR}|{titles.PERIOD}|^(minutes?|min|time)$")
    return named and any(PERIOD_NUMBER.fullmatch(cell) for cell in cells)


def _numbering(
    table: InputTable, counts: list[int], cells: list[list[str]], options: DemandOptions
) -> tuple[int, int | None]:
    """The column that numbers the day's hours or periods, and any that divides each hour."""
    header = table.header
    hours = [i for i in counts if says(header[i], titles.HOUR) and not says(header[i], "half|quar")]
    finer = [i for i in counts if i not in hours]
    if not hours or not finer:
        return _best_time(table, counts, options), None
    hour, part = _best_time(table, hours, options), _best_time(table, finer, options)
    numbers = [int(found[1]) for cell in cells[part] if (found := PERIOD_NUMBER.fullmatch(cell))]
    if says(header[part], "^min") or max(numbers) <= 12:
        return hour, part
    return part, None


def _best_time(table: InputTable, candidates: list[int], options: DemandOptions) -> int:
    header = table.header
    edges = {i: titles.edge(header[i]) for i in candidates}
    universal = [i for i in candidates if says(header[i], "utc|gmt")]
    left = universal or candidates
    if "start" in edges.values() or "end" in edges.values():
        wanted = options.stamps or "start"
        left = (
            [i for i in left if edges[i] == wanted] or [i for i in left if edges[i] is None] or left
        )
    if len(left) > 1:
        left = [i for i in left if key(header[i]) in USUAL_TIMES] or left
    if len(left) != 1:
        raise _unclear(table, left or range(len(header)), "time", "give --time-column")
    return left[0]


def _local_time(table: InputTable, chosen: int, timed: list[int]) -> int | None:
    """The column that tells by the local clock what the `chosen` one tells in UTC."""
    header = table.header
    if not says(header[chosen], "utc|gmt"):
        return None
    local = [i for i in timed if not says(header[i], "utc|gmt")]
    local = [i for i in local if titles.edge(header[i]) == titles.edge(header[chosen])]
    return local[0] if len(local) == 1 else None


def _unclear(table: InputTable, columns: Collection[int], what: str, advice: str) -> InputError:
    names = listed(table.header[i] for i in columns)
    return InputError(f"it is unclear which of {names} is the {what}: {advice}")
