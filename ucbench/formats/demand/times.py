"""The interval that each row of a demand table covers."""

import datetime
import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ucbench.formats.demand import titles
from ucbench.formats.demand.clocks import (
    DAY,
    HOUR,
    Clock,
    Moment,
    moments_showing,
    names_at,
    on_clock,
)
from ucbench.formats.demand.columns import TimeColumns
from ucbench.formats.demand.options import DemandOptions, time_zone
from ucbench.formats.demand.periods import numbered_intervals
from ucbench.formats.demand.placing import (
    Interval,
    TimedRows,
    days_wrap,
    place,
    require_starts,
    usual_step,
)
from ucbench.formats.demand.stamps import column_stamps, read_stamps, wall_times
from ucbench.formats.table import InputTable
from ucbench.formats.table.dates import Stamp
from ucbench.formats.table.problems import PANDAS

_LARGEST_LEAD = 14 * HOUR
_MOST_STRAYS = 0.2  # as a share of the rows. With more, the table has no one step.


def read_intervals(
    name: str,
    table: InputTable,
    columns: TimeColumns,
    zones: Sequence[str],
    valued: Sequence[bool],
    options: DemandOptions,
) -> list[Interval | None]:
    """Each row's interval, or None for a row that has no value and stands for no time.

    `name` is the table's, `zones` gives each row's zone, and `valued` whether it has a value.
    """
    stamps = read_stamps(table, columns)
    by_parts = len(columns.date) > 1
    walls = wall_times(table, columns.date[0], stamps, "ymd" if by_parts else options.date_order)
    title = " ".join(table.header[i] for i in dict.fromkeys((columns.main, columns.date[0])))
    local = time_zone(options.timezone) if options.timezone else None
    source = titles.clock(title) or _captioned_clock(table) or local
    rows = TimedRows(table, columns, zones, valued, stamps, walls)
    if _misnames(source, local, rows):
        source = local
    edge = options.stamps or titles.edge(table.header[columns.main])
    edge = edge or _captioned_edge(table, columns)
    if columns.period is None:
        intervals = _stamped(rows, source, edge)
    else:
        intervals = numbered_intervals(rows, columns.period, source, edge)
    if local is None and columns.local is not None:
        intervals = _with_local_leads(rows, columns.local, intervals, options.date_order)
    shown = [i and Interval(on_clock(i.start, local), i.length) for i in intervals]
    return _on_grid(rows, shown, name, options)


def _captioned_clock(table: InputTable) -> Clock:
    """A line above the header may name the clock, unless it tells when the file was made."""
    for caption in table.captions:
        if titles.says(caption, r"\b(times?|timestamps?|hours?|timezone)\b"):
            dated = re.search(r"\d:\d\d", re.sub(r"[+-]\d\d?:\d\d", "", caption))
            if not dated and (clock := titles.clock(caption)):
                return clock
    return None


def _captioned_edge(table: InputTable, columns: TimeColumns) -> str | None:
    """A line above the header, or the title of the dates or the demand, may say "hour ending"."""
    ending = r"\b(hour|interval|period) ending\b|\bend of (the |each )?(hour|interval|period)"
    others = columns.every - set(columns.date)
    texts = [*table.captions, *(text for i, text in enumerate(table.header) if i not in others)]
    return "end" if any(titles.says(text, ending) for text in texts) else None


def _misnames(source: Clock, local: Clock, rows: TimedRows) -> bool:
    """Whether a title says EST, say, of times that follow the local clock into summer time."""
    if not isinstance(source, datetime.timezone) or local is None:
        return False
    lead = source.utcoffset(None).total_seconds()
    shown = Counter(zip(rows.zones, rows.walls, strict=True))
    walls = {wall for _, wall in shown}
    if rows.columns.period is not None or not any(
        lead in names_at(wall, local).values() for wall in walls
    ):
        return False
    repeats = any(n == 2 and len(moments_showing(w, local)) == 2 for (_, w), n in shown.items())
    holes = (wall + HOUR for wall in walls if wall + HOUR not in walls and wall + 2 * HOUR in walls)
    return repeats or any(not moments_showing(wall, local) for wall in holes)


def _stamped(rows: TimedRows, clock: Clock, edge: str | None) -> list[Interval | None]:
    """Rows with a time of day. Rows that are regularly empty make for a longer step."""
    step = usual_step(wall for wall, valued in zip(rows.walls, rows.valued, strict=True) if valued)
    wrapped = rows.stamps[0].until is None and days_wrap(rows, rows.walls, step)
    if rows.stamps[0].until is not None:
        edge = "start"
    if edge is None:
        require_starts(rows, step, wrapped)
    if wrapped and edge == "end":
        rows = replace(rows, walls=[wall if wall % DAY else wall + DAY for wall in rows.walls])
    starts = place(rows, range(len(rows.walls)), rows.walls, clock, step if edge == "end" else 0)
    lengths = [_length(stamp) for stamp in rows.stamps]
    if step not in lengths:
        lengths = [step] * len(lengths)
    return [
        Interval(starts[k], length or step) if k in starts else None
        for k, length in enumerate(lengths)
    ]


def _length(stamp: Stamp) -> int | None:
    """Of a range. One that spans a change of the clock looks an hour longer or shorter."""
    if stamp.until is None:
        return None
    length = round(stamp.until - stamp.seconds) % HOUR or HOUR
    return None if HOUR % length else length


def _with_local_leads(
    rows: TimedRows, column: int, intervals: list[Interval | None], date_order: str | None
) -> list[Interval | None]:
    """Give times in UTC the lead that a column of local times shows."""
    walls = wall_times(rows.table, column, column_stamps(rows.table, column), date_order)
    led: list[Interval | None] = []
    for k, interval in enumerate(intervals):
        lead = walls[k] - rows.walls[k] + (rows.stamps[k].offset or 0)
        if abs(lead) > _LARGEST_LEAD:
            raise rows.table.error(
                rows.table.rows[k], column, "the local time (or give --timezone)"
            )
        led.append(interval and Interval(Moment(interval.start.instant, lead), interval.length))
    return led


def _on_grid(
    rows: TimedRows, intervals: list[Interval | None], name: str, options: DemandOptions
) -> list[Interval | None]:
    """An interval must not straddle a local hour. One that does is left out.

    That loses nothing where it is empty, or is an extra reading between two regular ones.
    """
    off = {
        k: x
        for k, x in enumerate(intervals)
        if x and (x.start.wall % x.length or x.start.offset % 900)
    }
    kept = [None if k in off else interval for k, interval in enumerate(intervals)]
    strays = {k: interval for k, interval in off.items() if rows.valued[k]}
    if not strays:
        return kept
    regular = {(rows.zones[k], x.start.wall) for k, x in enumerate(kept) if x and rows.valued[k]}
    for k, (start, length) in strays.items():
        problem = f"{start} is off the {length / 60:g}-minute grid"
        if len(strays) > _MOST_STRAYS * sum(rows.valued):
            raise rows.error(k, f"{problem}, like {len(strays) - 1:,} more rows. {PANDAS}")
        if options.gaps is None and (rows.zones[k], start.wall // length * length) not in regular:
            raise rows.error(
                k,
                f"{problem}, and without it there is a gap: correct it, or give --gaps skip or "
                "--gaps interpolate",
            )
    first, *more = strays
    logging.getLogger("ucbench").warning(
        "%s: line %d%s between the regular times, and left out.",
        *(name, rows.table.rows[first].line, f" and {len(more):,} more are" if more else " is"),
    )
    return kept
