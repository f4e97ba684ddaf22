"""Typed values, as workbooks and pandas hold them, spelt as a CSV file would."""

import datetime
from typing import Any


def cell_text(value: Any, mark: str) -> str:
    """A value's text, with the decimal `mark`. Times go to the nearest second, as sums drift."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0").replace(".", mark)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime):
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value)
