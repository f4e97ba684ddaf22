"""The intake of every table: separators, title rows, blank rows, headers and numbers."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ucbench.errors import InputError
from ucbench.formats.numbers import MARKS, decimal_mark, parse_number
from ucbench.formats.text import brief
from ucbench.problem.limits import MAX_CELLS

MAX_TITLE_ROWS = 100
MAX_TABLE_CELLS = 6 * MAX_CELLS

_SEPARATORS = ",;\t|"
_FORMULA = ("=", "+", "-", "@", "'")
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "wahr", "vrai"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "off", "falsch", "faux"), False)


class Row(NamedTuple):
    line: int
    cells: list[str]


HeaderFinder = Callable[[list[list[str]]], int | None]
"""Given the first rows, the index of the header: -1 if the data has none, None if no table."""


@dataclass(frozen=True)
class Table:
    """A header, and rows of the same width."""

    header: list[str]
    rows: list[Row]
    separator: str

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


def parse_table(text: str, find_header: HeaderFinder, wanted: str, max_rows: int) -> Table:
    """The table in `text`. `wanted` describes its header, for when none is found."""
    found = []
    for separator in _SEPARATORS:
        top = [row.cells for row in _top_rows(text, separator)]
        if (index := find_header(top)) is not None:
            found.append((len(top[max(index, 0)]), separator, index))
    if not found:
        raise InputError(f"has no header row with {wanted}")
    width, separator, index = max(found, key=lambda candidate: candidate[0])
    if text.count(separator) > MAX_TABLE_CELLS:
        raise InputError(f"is past the limit of {MAX_TABLE_CELLS:,} cells")

    rest = _rows(text, separator)
    above = list(islice(rest, index + 1))
    header = [t.strip() for t in above[-1].cells] if above else [str(i + 1) for i in range(width)]
    while header and not header[-1]:
        header.pop()
    rows = [_fitted(row, len(header)) for row in islice(rest, max_rows + 1)]
    if len(rows) > max_rows:
        raise InputError(f"is past the limit of {max_rows:,} rows")
    if not rows:
        raise InputError("has a header, but no rows")
    return Table(header, rows, separator)


def _top_rows(text: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in islice(_rows(text[: 2**20], separator), MAX_TITLE_ROWS + 2):
            rows.append(row)
    except InputError:
        pass  # under the wrong separator; under the right one, the full reading reports it
    return rows


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that are neither blank nor a lone ``#`` comment."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            comment = cells and cells[0].startswith("#") and not "".join(cells[1:]).strip()
            if "".join(cells).strip() and not comment:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quotation mark left open?") from None


def _fitted(row: Row, width: int) -> Row:
    if len(row.cells) == width:
        return row
    if len(row.cells) < width or "".join(row.cells[width:]).strip():
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells, but the header has {width} "
            f"(the line starts with {brief(row.cells[0])})"
        )
    return Row(row.line, row.cells[:width])


def as_text(name: str) -> str:
    """`name` as a cell that no spreadsheet takes for a formula.

    Examples
    --------
    >>> as_text("=A1"), from_text(as_text("=A1")), from_text("'t Zand")
    ("'=A1", '=A1', "'t Zand")
    """
    return f"'{name}" if _needs_quote(name) else name


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _needs_quote(cell[1:]) else cell


def _needs_quote(name: str) -> bool:
    return name.startswith(_FORMULA) or name[:1].isspace()
