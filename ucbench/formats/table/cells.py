"""A table of text cells: its header, its rows, and the numbers and flags in them."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import NamedTuple

from ucbench.errors import InputError
from ucbench.formats.table.numbers import MARKS, decimal_mark, parse_number
from ucbench.formats.text import brief
from ucbench.problem.limits import MAX_CELLS

TOP_ROWS = 102
"""The rows in which a header is looked for."""

MAX_TABLE_CELLS = 12 * MAX_CELLS

_LISTED = 12
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "wahr", "vrai"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "off", "falsch", "faux"), False)


class Row(NamedTuple):
    line: int
    cells: list[str]


HeaderFinder = Callable[[list[list[str]]], int | None]
"""Given the first rows, the index of the header: -1 if the data has none, None if no table."""

NoteFinder = Callable[[list[str]], bool]
"""Whether a row is a remark rather than data."""


@dataclass(frozen=True)
class InputTable:
    """A header, rows of the same width, and as `captions` the lines above the header.

    `day_shift` is the number of days by which its workbook's day numbers start later than usual.
    """

    header: list[str]
    rows: list[Row]
    separator: str
    captions: tuple[str, ...] = ()
    day_shift: int = 0

    def find(self, names: Collection[str]) -> int | None:
        """The one column whose `key` is among `names`, if there is one."""
        found = [i for i, title in enumerate(self.header) if key(title) in names]
        if len(found) > 1:
            first, second = (brief(self.header[i]) for i in found[:2])
            raise InputError(f"the columns {first} and {second} mean the same: keep one")
        return found[0] if found else None

    def mark(self, columns: Collection[int], decimal: str | None) -> str:
        """The decimal mark that the option `decimal` names, or else that `columns` use."""
        if decimal is None:
            cells = ((row.line, row.cells[i]) for row in self.rows for i in columns)
            return decimal_mark(cells, self.separator)
        if decimal not in MARKS:
            raise InputError(f"--decimal must be point or comma, not {brief(decimal)}")
        return MARKS[decimal]

    def number(self, row: Row, column: int, mark: str) -> float:
        value = parse_number(row.cells[column], mark)
        if value is None:
            raise self.error(row, column, "a finite number")
        return value

    def flag(self, row: Row, column: int) -> bool:
        cell = row.cells[column].strip()
        if cell in ("0", "1"):
            return cell == "1"
        if cell.casefold() in _FLAGS:
            return _FLAGS[cell.casefold()]
        value = parse_number(cell.replace(",", "."), ".")
        if value is None or min(abs(value), abs(value - 1)) > 1e-6:
            raise self.error(row, column, "0 or 1")
        return value > 0.5

    def error(self, row: Row, column: int, wanted: str) -> InputError:
        cell = row.cells[column].strip()
        return InputError(
            f"line {row.line}, column {brief(self.header[column])} must be {wanted}, "
            + (f"not {brief(cell)}" if cell else "but is empty")
        )


def key(title: str) -> str:
    """A column's title without letter case, spaces and punctuation.

    Examples
    --------
    >>> key(" P_min "), key("Start-up cost")
    ('pmin', 'startupcost')
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", title).casefold())


def listed(texts: Iterable[str]) -> str:
    """The first few of `texts`, quoted, for a message."""
    first = list(islice(texts, _LISTED + 1))
    return ", ".join(map(brief, first[:_LISTED])) + (", ..." if len(first) > _LISTED else "")


def no_header(wanted: str, advice: str) -> InputError:
    """The error for a file without the `wanted` header."""
    return InputError(f"has no header row with {wanted}. {advice}".removesuffix(". "))


def has_content(cells: list[str]) -> bool:
    """Whether a row is neither blank nor a lone ``#`` comment."""
    return bool("".join(cells[1:] if cells and cells[0].startswith("#") else cells).strip())


def build_table(
    source: Iterator[Row], index: int, separator: str, max_rows: int, is_note: NoteFinder | None
) -> InputTable:
    """The table whose header is row `index` of `source`, or which has none if that is -1.

    Notes that end the table are dropped. Those right under the header, such as a row of units,
    join its titles.
    """
    above = [row.cells for row in islice(source, index + 1)]
    rows = list(islice(source, max_rows + 1))
    if len(rows) > max_rows:
        raise InputError(f"is past the limit of {max_rows:,} rows")
    header = above.pop() if above else [str(i + 1) for i in range(len(rows[0].cells))]
    if is_note is not None:
        while rows and is_note(rows[-1].cells):
            rows.pop()
        if rows and is_note(rows[0].cells) and len(rows[0].cells) <= len(header):
            pairs = zip_longest(header, rows.pop(0).cells, fillvalue="")
            header = [a if key(a) == key(b) else f"{a} {b}" for a, b in pairs]
    header = [" ".join(title.split()) for title in header]
    while header and not header[-1]:
        header.pop()
    if not rows:
        raise InputError("has a header, but no rows")
    captions = tuple(" ".join(cells).strip() for cells in above)
    return InputTable(header, [_fitted(row, len(header)) for row in rows], separator, captions)


def _fitted(row: Row, width: int) -> Row:
    if len(row.cells) == width:
        return row
    if len(row.cells) < width or "".join(row.cells[width:]).strip():
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells, but the header has {width} "
            f"(the line starts with {brief(row.cells[0])})"
        )
    return Row(row.line, row.cells[:width])
