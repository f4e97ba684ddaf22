"""Dates and times as tables spell them. The result does not depend on the machine's locale.

General date parsers guess cell by cell, and refuse 24:00. Here one order of day and month must fit
a whole column, and a column that fits two is an error.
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
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_DATE = re.compile(r"([0-9]{1,4}|[a-z]{3,9})" + r"[-/., ]+([0-9]{1,4}|[a-z]{3,9})" * 2 + r"\.?")
_TIME = re.compile(
    r"(?:^|(?<=[ t_]))(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    rf"\(?(z|{'|'.join(ZONE_HOURS)})?(?:([+-])([01]?\d):?([0-5]\d)?)?\)?"
    r" ?(\*|x|\(?dst\)?)?$",
    re.ASCII,
)
_COMPACT = r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)"
_RESPELLINGS = [  # other spellings of a time of day, and how to write each with a colon
    (re.compile(pattern, re.ASCII), colon)
    for pattern, colon in (
        (rf"^{_COMPACT}([0-2]\d)$", r"\1 \2:00"),
        (rf"^{_COMPACT} ?([0-2]\d)([0-5]\d)$", r"\1 \2:\3"),
        (rf"^{_COMPACT} ?([0-2]\d)([0-5]\d)([0-5]\d)$", r"\1 \2:\3:\4"),
        (r"(?<=\d)t(\d\d)(\d\d)(?:00)?(?=$|[z+-])", r"t\1:\2"),
        (r"(?<=\d)t(\d\d)(?=$|[ z+-])", r"t\1:00"),
        (r"(^| )(\d\d?) ?h ?(\d\d)$", r"\1\2:\3"),
        (r"(^| )(\d\d?) ?(?:h$|(?=[ap]\.?m\b))", r"\1\2:00"),
        (r"^(\w+[-/.]\w+[-/.]\d+,? \d\d?)(?=$|[z*]| [a-z]{3,4}$)", r"\1:00"),
        (r"^(\w+[-/.]\w+[-/.]\d+,? \d\d?)\.(\d\d)(?:\.00)?$", r"\1:\2"),
        (r"(?<=\d) uhr$", ""),
    )
]
_RANGE = re.compile(
    r"(.*\d:\d\d.*?)(?: (?:-|to|bis) | ?– ?|[-/](?=\d+[-/.]\w+[-/.]\d))(.*\d:\d\d.*)"
)
_DAY_NUMBER = re.compile(r"([2-7][0-9]{4})([.,][0-9]+)?")  # a spreadsheet's count of days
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
    time = _TIME.search(text) or _TIME.search(text := _respelt(text))
    if time is None:
        return Stamp(text, 0.0)
    hour, minute, second = int(time[1]), int(time[2]), float((time[3] or "0").replace(",", "."))
    if time[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if time[4] == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if minute >= 60 or second >= 60 or seconds > 86_400:
        return None
    offset, zone = None, None
    if time[6]:
        offset = int(f"{time[6]}1") * (3600 * int(time[7]) + 60 * int(time[8] or 0))
    elif time[5]:
        zone = "utc" if time[5] == "z" else time[5]
        offset = round(3600 * ZONE_HOURS[zone])
    date = text[: time.start()].removesuffix("t").rstrip(" ,_")
    return Stamp(date, seconds, offset, zone, repeated=bool(time[9]))


def _respelt(text: str) -> str:
    """`text` with its time of day, if it has one, as hours and minutes around a colon."""
    for pattern, colon in _RESPELLINGS:
        text = pattern.sub(colon, text)
    if _DAY_NUMBER.fullmatch(text):
        minutes = round(float(text.replace(",", ".")) * 1440)
        return (_SPREADSHEET_EPOCH + datetime.timedelta(minutes=minutes)).isoformat(" ")
    if re.fullmatch(r"[0-9]{10}(000)?", text):  # Unix time
        return datetime.datetime.fromtimestamp(int(text[:10]), datetime.UTC).isoformat(" ")
    return text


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
    text = re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    text = re.sub(r"^([0-9]{4})([0-9]{2})([0-9]{2})$", r"\1-\2-\3", text)
    match = _DATE.fullmatch(text)
    if match is None:
        return None
    first, second, third = parts = match.groups()
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif second.isalpha():
        order = "ymd" if chosen and order == "ymd" and len(third) == 2 else "dmy"
    elif not chosen and order == "ymd" and "-" not in text:
        return None
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or not (year + day).isdigit():
        return None
    if month.isalpha():
        numbers = (n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month))
        month = str(next(numbers, 0))
    full = int(year) if len(year) == 4 else 1970 + (int(year) - 70) % 100
    try:
        return datetime.date(full, int(month), int(day)) if 1900 <= full <= 2200 else None
    except ValueError:
        return None
