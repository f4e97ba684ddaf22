"""Dates and times as tables spell them. The result does not depend on the machine's locale.

General parsers, such as dateutil's, guess the order of day and month cell by cell, refuse 24:00,
and read UTC+1 as an hour behind. Here one order must fit a whole column, and a column that fits two
is an error.
"""

import datetime
import re
from collections.abc import Mapping
from typing import NamedTuple

from ucbench.errors import InputError
from ucbench.formats.table.problems import PANDAS
from ucbench.formats.text import brief

ORDERS = ("dmy", "mdy", "ymd")

ZONE_HOURS = {
    **{"utc": 0, "gmt": 0, "bst": 1, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"mez": 1, "mesz": 2, "aest": 10, "aedt": 11, "awst": 8, "nzst": 12, "nzdt": 13, "jst": 9},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
"""The lead on UTC of the time zones whose abbreviations are understood."""

HOUR_RANGE = re.compile(r"(\d\d?) ?[-–] ?(\d\d?)", re.ASCII)
"""An hour of the day, written as ``07-08``."""

_MONTHS = "january february march april may june july august september october november december"
_PART = r"([0-9]{1,4}(?![0-9])|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *)?"
    rf"(?:([0-9]{{4}})([0-9]{{2}})([0-9]{{2}})|{_PART}[-/., ]+{_PART}[-/., ]+{_PART}\.?)"
)
_TIME = re.compile(
    r"""
    (?P<hour>\d\d|\d(?!\d))
    (?: (?:[:.]|\ ?h\ ?)? (?P<minute>[0-5]\d) (?:[:.]? (?P<second>[0-5]\d(?:[.,]\d+)?))? )?
    \ ? (?: h | uhr | (?P<half>[ap])\.?m\.? )?
    \ ? \(? (?P<zone>[a-z]{3,4}(?<!dst)|z)?
    (?: (?P<sign>[+-]) (?P<lead_hours>[01]?\d) :? (?P<lead_minutes>[0-5]\d)? )? \)?
    \ ? (?P<repeated>\*|x|\(?dst\)?)?
    """,
    re.ASCII | re.VERBOSE,
)
_CLOCK_SIGN = re.compile(r"\d\d? ?(:|h|[ap]\.?m)")  # without a date, a bare number is no time
_RANGE = re.compile(
    r"(.*\d:\d\d.*?)(?: (?:-|to|bis) | ?– ?|[-/](?=\d+[-/.]\w+[-/.]\d))(.*\d:\d\d.*)"
)
_DAY_NUMBER = re.compile(r"([2-7][0-9]{4})([.,][0-9]+)?")  # a spreadsheet's count of days
_COMPACT_HOUR = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d"  # as in 2019013113
_UNIX_TIME = re.compile(rf"(?!{_COMPACT_HOUR}$)\d{{10}}(000)?", re.ASCII)
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30)
_LONGEST_CELL = 200


class Stamp(NamedTuple):
    """A cell, split into the text of its date and its time of day.

    `offset` is the lead on UTC in seconds, and `zone` the abbreviation that gave it. `repeated`
    says that the time is marked as in the hour that clocks repeat. In a range, such as
    ``13:00 - 13:15``, all these are of the start, and `until` is the time of day of the end.
    """

    date: str
    seconds: float
    offset: int | None = None
    zone: str | None = None
    repeated: bool = False
    until: float | None = None


def split_stamp(cell: str) -> Stamp | None:
    """None if the time of day is impossible. A date alone stands for its midnight.

    Examples
    --------
    >>> split_stamp("3 Jan 2019 1:30 PM +01:00")[:3]
    ('3 jan 2019', 48600.0, 3600)
    >>> split_stamp("2019-01-03T07").seconds, split_stamp("07:00 - 08:00").until
    (25200.0, 28800.0)
    """
    text = " ".join(cell.casefold().split())
    if len(text) > _LONGEST_CELL:
        return None
    if hours := HOUR_RANGE.fullmatch(text):
        text = f"{hours[1]}:00 - {hours[2]}:00"
    both = _RANGE.fullmatch(text)
    if both is None:
        return _split(text)
    start, end = _split(both[1]), _split(both[2])
    return start._replace(until=end.seconds) if start and end else None


def _split(text: str) -> Stamp | None:
    if _DAY_NUMBER.fullmatch(text):
        minutes = round(float(text.replace(",", ".")) * 1440)
        text = str(_SPREADSHEET_EPOCH + datetime.timedelta(minutes=minutes))
    elif _UNIX_TIME.fullmatch(text):
        text = str(datetime.datetime.fromtimestamp(int(text[:10]), datetime.UTC))
    date = found[0] if (found := _DATE.match(text)) else ""
    if text == date or not (date or _CLOCK_SIGN.match(text)):
        return Stamp(text, 0.0)
    time = _TIME.fullmatch(text.removeprefix(date).lstrip(" ,_t"))
    return _stamp(date, time) if time else None


def _stamp(date: str, time: re.Match[str]) -> Stamp | None:
    hour = int(time["hour"])
    if time["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if time["half"] == "p" else 0)
    second = float((time["second"] or "0").replace(",", "."))
    seconds = 3600 * hour + 60 * int(time["minute"] or 0) + second
    zone = "utc" if time["zone"] == "z" else time["zone"]
    if seconds > 86_400 or zone not in (None, *ZONE_HOURS):
        return None
    offset = 3600 * ZONE_HOURS[zone] if zone else None
    if time["sign"]:
        lead = 3600 * int(time["lead_hours"]) + 60 * int(time["lead_minutes"] or 0)
        offset, zone = lead if time["sign"] == "+" else -lead, None
    return Stamp(date, seconds, offset, zone, repeated=bool(time["repeated"]))


def shifted(cell: str, days: int) -> str:
    """A spreadsheet's day number, made later by `days`. Any other cell stays as it is."""
    found = _DAY_NUMBER.fullmatch(cell.strip()) if days else None
    return f"{int(found[1]) + days}{found[2] or ''}" if found else cell


def is_date(cell: str) -> bool:
    """Whether `cell` starts with a date that is not a plain number."""
    stamp = split_stamp(cell) if re.search(r"[-/ :T]|\..*\.", cell.strip()) else None
    return stamp is not None and any(_date(stamp.date, order, True) for order in ORDERS)


def is_serial_date(cell: str) -> bool:
    """Whether a number could be a date: 20230131, a spreadsheet's day number or a Unix time."""
    return re.fullmatch(r"[2-7]\d{4}([.,]\d+)?|\d{8,14}", cell.strip()) is not None


def parse_dates(
    lines: Mapping[str, int], order: str | None, title: str
) -> dict[str, datetime.date]:
    """The date of each text of the column `title`, given with its line. One order fits all."""
    orders = ORDERS if order is None else (order,)
    readings = [{text: _date(text, o, order is not None) for text in lines} for o in orders]
    complete = [{t: d for t, d in r.items() if d} for r in readings if all(r.values())]
    if not complete:
        best = max(readings, key=lambda reading: sum(map(bool, reading.values())))
        text = next(text for text, date in best.items() if date is None)
        fits = any(_date(text, o, True) for o in ORDERS)
        problem = f"is not a date that can be read; 2019-01-31 13:30 always is. {PANDAS}"
        if fits:
            problem = "does not fit " + ("--date-order" if order else "the other dates' order")
        raise InputError(f"line {lines[text]}: {brief(text)} {problem}")
    for other in complete[1:]:
        for text, date in other.items():
            if date != complete[0][text]:
                raise InputError(
                    f"line {lines[text]}: {brief(text)} could be {complete[0][text]} or {date}: "
                    f"give --date-order dmy, mdy or ymd for the column {brief(title)}"
                )
    return complete[0]


def _date(text: str, order: str, chosen: bool) -> datetime.date | None:
    """`order` applies where the text leaves it open. Unless `chosen`, odd orders do not fit."""
    match = _DATE.fullmatch(text)
    if match is None:
        return None
    first, second, third = parts = [part for part in match.groups() if part]
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif second.isalpha():
        order = "ymd" if chosen and order == "ymd" and len(third) == 2 else "dmy"
    elif not chosen and order == "ymd" and "-" not in text:
        return None
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if month.isalpha():  # strptime's own names would follow the locale
        numbers = (n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month))
        month = str(next(numbers, 0))
    layout = "%Y %m %d" if len(year) == 4 else "%y %m %d"
    try:
        date = datetime.datetime.strptime(f"{year} {month} {day}", layout)
    except ValueError:
        return None
    return date.date() if 1900 <= date.year <= 2200 else None
