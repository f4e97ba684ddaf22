"""Dates and times as tables spell them. The result does not depend on the machine's locale."""

import datetime
import re
from collections.abc import Mapping
from typing import NamedTuple

from ucbench.errors import InputError
from ucbench.formats.text import brief

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_DATE = re.compile(r"([0-9]{1,4}|[a-z]{3,9})" + r"[-/., ]+([0-9]{1,4}|[a-z]{3,9})" * 2 + r"\.?")
_TIME = re.compile(
    r"(?:^|(?<=[ t_]))(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt)?(?:([+-])([01]\d):?([0-5]\d)?)?$",
    re.ASCII,
)
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30)


class Stamp(NamedTuple):
    """A cell, split into the text of its date, the time of day and the offset from UTC."""

    date: str
    seconds: float
    offset: int | None


def split_stamp(cell: str) -> Stamp | None:
    """None if the time of day is impossible. A date alone stands for its midnight.

    Examples
    --------
    >>> split_stamp("3 Jan 2019 1:30 PM +01:00")
    Stamp(date='3 jan 2019', seconds=48600.0, offset=3600)
    """
    text = " ".join(cell.casefold().split())
    if re.fullmatch(r"[2-7][0-9]{4}([.,][0-9]+)?", text):  # a spreadsheet's count of days
        minutes = round(float(text.replace(",", ".")) * 1440)
        text = (_SPREADSHEET_EPOCH + datetime.timedelta(minutes=minutes)).isoformat(" ")
    elif re.fullmatch(r"[0-9]{10}(000)?", text) and int(text[:10]) % 900 == 0:  # Unix time
        text = datetime.datetime.fromtimestamp(int(text[:10]), datetime.UTC).isoformat(" ")
    time = _TIME.search(text)
    if time is None:
        return Stamp(text, 0.0, None)
    hour, minute, second = int(time[1]), int(time[2]), float((time[3] or "0").replace(",", "."))
    if time[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (time[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    if minute >= 60 or second >= 60 or seconds > 86_400:
        return None
    offset = 0 if time[5] else None
    if time[6]:
        offset = int(f"{time[6]}1") * (3600 * int(time[7]) + 60 * int(time[8] or 0))
    return Stamp(text[: time.start()].removesuffix("t").rstrip(" ,_"), seconds, offset)


def is_date(cell: str) -> bool:
    """Whether `cell` starts with a date that is not a plain number."""
    stamp = split_stamp(cell) if re.search(r"[-/ :]|\..*\.", cell.strip()) else None
    return stamp is not None and any(_date(stamp.date, order, True) for order in ORDERS)


def parse_dates(lines: Mapping[str, int], order: str | None) -> dict[str, datetime.date]:
    """The date of each text, given with its line. One order of day and month must fit all."""
    orders = ORDERS if order is None else (order,)
    readings = [{text: _date(text, o, order is not None) for text in lines} for o in orders]
    complete = [{t: d for t, d in r.items() if d} for r in readings if all(r.values())]
    if not complete:
        best = max(readings, key=lambda reading: sum(map(bool, reading.values())))
        text = next(text for text, date in best.items() if date is None)
        fits = any(_date(text, o, True) for o in ORDERS)
        problem = "is not a date that can be read; 2019-01-31 13:30 is always understood"
        if fits:
            problem = "does not fit " + ("--date-order" if order else "the other dates' order")
        raise InputError(f"line {lines[text]}: {brief(text)} {problem}")
    for other in complete[1:]:
        for text, date in other.items():
            if date != complete[0][text]:
                raise InputError(
                    f"line {lines[text]}: {brief(text)} could be {complete[0][text]} or {date}: "
                    "give --date-order dmy, mdy or ymd"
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
