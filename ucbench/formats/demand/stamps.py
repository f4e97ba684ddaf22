"""The date and time that each row of a demand table shows, before any clock is applied."""

import re
from collections.abc import Sequence

from ucbench.formats.demand.clocks import DAY, EPOCH
from ucbench.formats.demand.columns import TimeColumns
from ucbench.formats.table import InputTable
from ucbench.formats.table.dates import ZONE_HOURS, Stamp, parse_dates, shifted, split_stamp

_HYPHEN = re.compile(r"(?<=\d:\d\d)-(?=(\d\d?:\d\d(?::00)?)$)")
_MOST_OFFSETS = 3  # more endings than this in "00:00-05:00" are ends of ranges, not offsets


def read_stamps(table: InputTable, columns: TimeColumns) -> list[Stamp]:
    """Each row's stamp, put together from its columns of date, time of day and time zone."""
    if len(columns.date) == 1:
        stamps = column_stamps(table, columns.date[0])
    else:
        parts = ([row.cells[i].strip() for i in columns.date] for row in table.rows)
        dates = ("-".join(re.sub(r"[.,]0+$", "", part) for part in date) for date in parts)
        stamps = [Stamp(date.casefold(), 0.0) for date in dates]
    if columns.clock is not None or columns.period is not None:
        for row, stamp in zip(table.rows, stamps, strict=True):
            if stamp.seconds:
                raise table.error(row, columns.date[0], "a date alone, as another gives the time")
        stamps = [Stamp(stamp.date, 0.0) for stamp in stamps]
    if columns.clock is not None:
        times = column_stamps(table, columns.clock, dated=False)
        stamps = [time._replace(date=day.date) for time, day in zip(times, stamps, strict=True)]
    if columns.zone is not None:
        for k, row in enumerate(table.rows):
            zone = row.cells[columns.zone].strip().casefold()
            if zone not in ZONE_HOURS:
                raise table.error(row, columns.zone, "a time zone such as EST")
            if stamps[k].offset is None:
                stamps[k] = stamps[k]._replace(zone=zone, offset=3600 * ZONE_HOURS[zone])
    return stamps


def column_stamps(table: InputTable, column: int, dated: bool = True) -> list[Stamp]:
    """The stamps in one column: dates with any time of day, or unless `dated`, times alone."""
    cells = {row.cells[column] for row in table.rows}
    ranges = len({end[1] for cell in cells if (end := _HYPHEN.search(cell))}) > _MOST_OFFSETS
    texts = {cell: _HYPHEN.sub(" - ", cell) if ranges else cell for cell in cells}
    split = {cell: split_stamp(shifted(text, table.day_shift)) for cell, text in texts.items()}
    stamps = []
    for row in table.rows:
        stamp = split[row.cells[column]]
        if stamp is None or bool(stamp.date) != dated or not row.cells[column].strip():
            wanted = "a date and time like 2019-01-31 13:30" if dated else "a time of day"
            raise table.error(row, column, wanted)
        stamps.append(stamp)
    return stamps


def wall_times(
    table: InputTable, column: int, stamps: Sequence[Stamp], date_order: str | None
) -> list[int]:
    """The time that each stamp shows. `column` is that of the dates."""
    lines: dict[str, int] = {}
    for row, stamp in zip(table.rows, stamps, strict=True):
        lines.setdefault(stamp.date, row.line)
    dates = parse_dates(lines, date_order, table.header[column])
    return [(dates[s.date] - EPOCH.date()).days * DAY + round(s.seconds) for s in stamps]
