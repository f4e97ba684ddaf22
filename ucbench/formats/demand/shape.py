"""Finding a demand table among captions and notes, and giving it one row a time."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from ucbench.formats.demand import titles
from ucbench.formats.table import InputTable, Row, key
from ucbench.formats.table.dates import is_date, is_serial_date, split_stamp
from ucbench.formats.table.numbers import is_number

USUAL_TIMES = ("timestamp", "datetime", "date", "time", "settlementdate", "day")
DATE_PARTS = (
    ("year", "yr", "jahr", "année", "annee", "año"),
    ("month", "mo", "mon", "monat", "mois", "mes"),
    ("day", "dy", "dayofmonth", "tag", "jour", "día", "dia"),
)

_USUAL_DEMANDS = ("nd", "demand", "demandmw", "load", "loadmw", "mw")
_HOUR_TITLE = re.compile(r"(?:(hour ending|hour|he|hr|h)[ _]?)?(\d\d?(?::\d\d(?::00)?)?[x*]?)")
_NUMBERED = re.compile(r"(\D*)(\d\d?(?::\d\d)?)(\D*)")
_SUMMARY = f"{titles.TOTAL}|{titles.DEMAND}|peak|max|min|average|mean"
_SHORTEST_DAY = 23  # hours


def find_header(rows: list[list[str]]) -> int | None:
    """A row with the usual titles, or else the row above the first with a date and a number."""
    for i, cells in enumerate(rows):
        keys = set(map(key, cells))
        if not keys.isdisjoint(USUAL_TIMES) and not keys.isdisjoint(_USUAL_DEMANDS):
            return i - 1 if _is_second_header(rows, i) else i
        if all(not keys.isdisjoint(part) for part in DATE_PARTS):
            return i
        if _is_dated(cells) and any(map(is_number, cells)):
            while i and _is_dated(rows[i - 1]):
                i -= 1  # rows without a value
            if i and _is_second_header(rows, i - 1):
                return i - 2
            return i - 1 if not i or "".join(rows[i - 1][1:]).strip() else None
    for i, cells in enumerate(rows[:-1]):  # dates that look like numbers, or no value as yet
        timed = len(cells) > 1 and any(titles.says(cell, titles.WHEN) for cell in cells)
        timed = timed and not _is_dated(cells)
        if timed and any(is_date(cell) or is_serial_date(cell) for cell in rows[i + 1]):
            return i - 1 if _is_second_header(rows, i) else i
    return None


def find_named_header(rows: list[list[str]], named: Collection[str]) -> int | None:
    """`find_header`, or else a row with one of the titles `named`, or with hours but no dates."""
    if (found := find_header(rows)) is not None:
        return found
    wanted = set(map(key, named))
    for i, cells in enumerate(rows[:-1]):
        is_hourly = any(titles.says(cell, f"{titles.WHEN}|{titles.PERIOD}") for cell in cells)
        is_demand = any(titles.says(cell, titles.DEMAND) or titles.unit(cell) for cell in cells)
        is_titles = not wanted.isdisjoint(map(key, cells)) or (is_hourly and is_demand)
        if is_titles and sum(bool(cell.strip()) for cell in cells) > 1:
            return i - 1 if _is_second_header(rows, i) else i
    return None


def is_note(cells: list[str]) -> bool:
    """Whether a row holds no time: a row of units, of totals, or a disclaimer."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if filled[0][0].isdigit() or any(map(is_date, filled[1:])) or is_date(filled[0]):
        return False
    summary = titles.says(filled[0], r"^(grand )?(total|sum|summe|average|mean|max|min|peak)")
    return summary or sum(map(is_number, filled)) < 2


def by_time(table: InputTable) -> InputTable:
    """`table` without repeated headers, and with one row a time if it has one column an hour."""
    rows = [row for row in table.rows if not _repeats(row.cells, table.header)]
    hours, wording = _hour_columns(table.header)
    named = any(
        titles.says(title, f"{titles.HOUR}|{titles.PERIOD}") for title in _rest(table, hours)
    )
    if len(hours) < _SHORTEST_DAY or named or not _one_row_a_day(rows, hours):
        return replace(table, rows=rows)
    kept = [
        i
        for i, title in enumerate(table.header)
        if i not in hours and (titles.says(title, titles.ZONE) or not titles.says(title, _SUMMARY))
    ]
    ending = titles.says(wording, r"\b(he|ending)\b")
    demand = f"demand {titles.unit(wording) or ''}".strip()
    header = [*(table.header[i] for i in kept), "hour ending" if ending else "period", demand]
    rows = [
        Row(row.line, [*(row.cells[k] for k in kept), hour, row.cells[i]])
        for row in rows
        for i, hour in hours.items()
    ]
    return replace(table, header=header, rows=rows)


def _hour_columns(header: list[str]) -> tuple[dict[int, str], str]:
    """The columns that may each be an hour, with its number, and the words around that number.

    Words in any language will do, if they are the same for a whole day's run of numbers.
    """
    known = {
        i: x for i, title in enumerate(header) if (x := _HOUR_TITLE.fullmatch(title.casefold()))
    }
    if len(known) >= _SHORTEST_DAY:
        return {i: match[2] for i, match in known.items()}, next(iter(known.values()))[1] or ""
    groups: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for i, title in enumerate(header):
        if match := _NUMBERED.fullmatch(title):
            groups[f"{match[1]} {match[3]}"][i] = match[2]
    days = [
        (hours, wording)
        for wording, hours in groups.items()
        if _is_a_day(list(hours.values())) and not titles.says(wording, titles.ZONE)
    ]
    return days[0] if len(days) == 1 else ({}, "")


def _is_a_day(hours: list[str]) -> bool:
    numbers = [int(hour.partition(":")[0]) for hour in hours]
    counts = numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    return len(hours) >= _SHORTEST_DAY and (counts or all(":" in hour for hour in hours))


def _rest(table: InputTable, hours: Collection[int]) -> list[str]:
    return [title for i, title in enumerate(table.header) if i not in hours]


def _one_row_a_day(rows: list[Row], hours: Collection[int]) -> bool:
    """Numbered columns beside times of day are zones or buses, not hours."""
    others = [cell for row in rows[:3] for i, cell in enumerate(row.cells) if i not in hours]
    stamps = [split_stamp(cell) for cell in others if is_date(cell)]
    shown = any(re.search(r"\d:\d\d", re.sub(r"\b0?0:00(:00)?", "", cell)) for cell in others)
    return not shown and not any(stamp and stamp.seconds for stamp in stamps)


def _repeats(cells: list[str], header: list[str]) -> bool:
    """Files that were joined end to end repeat their header."""
    return all(cell.split() == title.split() for cell, title in zip(cells, header, strict=True))


def _is_dated(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(is_date, cells))


def _is_second_header(rows: list[list[str]], i: int) -> bool:
    """Whether row `i` gives the units of the titles above it."""
    if i == 0 or len(rows[i - 1]) != len(rows[i]):
        return False
    pairs = list(zip(rows[i - 1], rows[i], strict=True))
    over = [above for above, cell in pairs if re.fullmatch("(in)?[kmg]wh?", key(cell))]
    if not any(map(key, rows[i])):  # a row of dashes
        over = [above for above, cell in pairs if cell]
    return bool(over) and all(above.strip() for above in over) and not _is_dated(rows[i - 1])
