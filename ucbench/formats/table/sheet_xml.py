"""What openpyxl's streaming reader does not tell of a sheet, or tells only after minutes."""

import re
from itertools import islice
from typing import NamedTuple

_TAG = rb"(?:\w{1,20}:)?"
_FILLED_ROW = re.compile(rb"</(?:(?<!></)%bv|%bis)>.*?(?:</%brow>|\Z)" % ((_TAG,) * 3), re.DOTALL)
_MERGE = re.compile(rb"""mergeCell\s[^>]{0,99}?ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})["']""")


class Merge(NamedTuple):
    """Cells that show one value, which is stored in the first of them."""

    columns: range
    last_line: int


def has_more_rows(xml: bytes, limit: int) -> bool:
    """Whether more than `limit` rows of a sheet hold a value."""
    if xml.count(b"row>") <= limit:
        return False
    return next(islice(_FILLED_ROW.finditer(xml), limit, None), None) is not None


def merges(xml: bytes) -> dict[int, list[Merge]]:
    """A sheet's merged cells, by their first line. Lines count from 1, and columns from 0."""
    from openpyxl.utils import range_boundaries

    found: dict[int, list[Merge]] = {}
    for reference in _MERGE.findall(xml):
        left, top, right, bottom = (bound or 1 for bound in range_boundaries(reference.decode()))
        found.setdefault(top, []).append(Merge(range(left - 1, right), bottom))
    return found
