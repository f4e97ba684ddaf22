"""Tables in the sheets of an Excel workbook, with each cell spelt as a CSV file would hold it.

If one visible sheet has the right columns, it is read, and otherwise an option must name it. Each
of some merged cells has the value that they show, and a row that is all merged with the one above
is part of that row. A formula is read as the result that was stored with it, and is refused if it
has none. Day numbers count from 1904 in a workbook that is set to do so.
"""

import datetime
import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

from ucbench.errors import InputError
from ucbench.formats.table.cells import (
    MAX_TABLE_CELLS,
    TOP_ROWS,
    HeaderFinder,
    InputTable,
    NoteFinder,
    Row,
    build_table,
    has_content,
    listed,
    no_header,
)
from ucbench.formats.table.sheet_xml import Merge, survey
from ucbench.formats.table.values import cell_text
from ucbench.formats.text import brief
from ucbench.problem.limits import MAX_FILE_BYTES

_DAY_ZERO = datetime.datetime(1899, 12, 31)  # of times of day, in a workbook that counts from 1900
_USUAL_EPOCH = datetime.datetime(1899, 12, 30)  # of dates there, as it takes 1900 for a leap year
_SHEET_ROWS = 2**20
_INDEX = "xl/workbook.xml"
_UNSOLVED = "a formula with no stored result"  # it must not pass for an empty cell


def is_workbook(data: bytes) -> bool:
    """Whether `data` is the content of an ``.xlsx`` or ``.xlsm`` file."""
    return data.startswith(b"PK\x03\x04") and _INDEX.encode() in data


class Workbook:
    """The sheets in `data`. Numbers are spelt with a comma if `decimal` is ``"comma"``."""

    def __init__(self, data: bytes, decimal: str | None) -> None:
        from openpyxl import load_workbook
        from openpyxl.reader.workbook import WorkbookParser

        self._mark = "," if decimal == "comma" else "."
        with _reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in self._archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"is past the limit of {MAX_FILE_BYTES >> 20} MiB once unpacked")
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            index = WorkbookParser(self._archive, _INDEX, keep_links=False)
            index.parse()
            self._parts = {sheet.name: link.target for sheet, link in index.find_sheets()}
        self._sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
        self._epoch = book.epoch

    @property
    def names(self) -> list[str]:
        """Of all sheets, in order."""
        return list(self._sheets)

    def fitting(self, find_header: HeaderFinder) -> list[str]:
        """The visible sheets that have a header."""
        visible = (name for name, sheet in self._sheets.items() if sheet.sheet_state == "visible")
        return [name for name in visible if find_header(self.top(name)) is not None]

    def choose(
        self, name: str | None, find_header: HeaderFinder, wanted: str, option: str, advice: str
    ) -> str:
        """The sheet that `option` names, or else the only visible one with the wanted header."""
        if name is not None:
            for sheet in self._sheets:
                if sheet.strip().casefold() == name.strip().casefold():
                    return sheet
            raise InputError(f"{option} {brief(name)} is not among the sheets {listed(self.names)}")
        fitting = self.fitting(find_header)
        if not fitting:
            sheets = listed(self.names)
            raise InputError(
                f"none of the sheets {sheets} has a header row with {wanted}. {advice}"
            )
        if len(fitting) > 1:
            raise InputError(f"the sheets {listed(fitting)} each have {wanted}: give {option}")
        return fitting[0]

    def top(self, name: str) -> list[list[str]]:
        """The first rows of a sheet, with each merged value in its first cell alone."""
        with _reading():
            return [row.cells for row in _padded(list(islice(self._rows(name), TOP_ROWS)))]

    def table(
        self,
        name: str,
        find_header: HeaderFinder,
        wanted: str,
        max_rows: int,
        is_note: NoteFinder | None = None,
        advice: str = "",
    ) -> InputTable:
        """The table in a sheet. The other arguments are those of `parse_table`."""
        with _reading(), self._archive.open(self._parts[name]) as xml:
            merges, unsolved = survey(xml, max_rows)
            rows = _padded(list(self._rows(name, unsolved)))
        _fill(rows, merges)
        index = find_header([row.cells for row in rows[:TOP_ROWS]])
        if index is None:
            raise no_header(wanted, advice)
        table = build_table(iter(rows), index, ",", max_rows, is_note)
        return replace(table, day_shift=(self._epoch - _USUAL_EPOCH).days)

    def _rows(self, name: str, unsolved: Collection[tuple[int, int]] = ()) -> Iterator[Row]:
        """A row that is all merged with the one above has no content, and so is part of that."""
        sheet, n_cells = self._sheets[name], 0
        sheet.reset_dimensions()  # some programs state too small a size
        for line, values in enumerate(islice(sheet.values, _SHEET_ROWS), 1):
            n_cells += len(values)
            _require_size(n_cells)
            texts = [
                _UNSOLVED if (line, column) in unsolved else self._text(value)
                for column, value in enumerate(values)
            ]
            while texts and not texts[-1]:
                texts.pop()
            if has_content(texts):
                yield Row(line, texts)

    def _text(self, value: Any) -> str:
        if isinstance(value, datetime.datetime):
            since = value - max(self._epoch, _DAY_ZERO)
            if since.days in (0, 1):  # a time of day of 24:00 is stored as the first day
                value = since
        return cell_text(value, self._mark)


def _fill(rows: list[Row], merges: list[Merge]) -> None:
    """Give each merged cell the value that it shows. A caption stays one cell."""
    _require_size(sum(len(merge.lines) * len(merge.columns) for merge in merges))
    by_line = dict(rows)
    is_alone = {line: sum(map(bool, cells)) == 1 for line, cells in rows}
    for lines, columns in merges:
        if lines[0] not in by_line or (is_alone[lines[0]] and len(columns) > 1):
            continue
        first = by_line[lines[0]]
        for cells in filter(None, map(by_line.get, lines)):
            for column in range(columns.start, min(columns.stop, len(cells))):
                cells[column] = first[columns.start]


def _padded(rows: list[Row]) -> list[Row]:
    width = max((len(row.cells) for row in rows), default=0)
    _require_size(width * len(rows))
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _require_size(n_cells: int) -> None:
    if n_cells > MAX_TABLE_CELLS:
        raise InputError(f"is past the limit of {MAX_TABLE_CELLS:,} cells")


@contextmanager
def _reading() -> Iterator[None]:
    """openpyxl warns of styles that it drops, and raises errors of any type on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"is a damaged workbook: {brief(str(error))}") from None
