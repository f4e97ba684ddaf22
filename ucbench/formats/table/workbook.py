"""Tables in the sheets of an Excel workbook, with each cell spelt as a CSV file would hold it."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import IO, Any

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
from ucbench.formats.table.sheet_xml import Merge, has_more_rows, merges
from ucbench.formats.table.values import cell_text
from ucbench.formats.text import brief
from ucbench.problem.limits import MAX_FILE_BYTES

_DAY_ZERO = datetime.datetime(1899, 12, 31)  # of times of day, in a workbook that counts from 1900
_USUAL_EPOCH = datetime.datetime(1899, 12, 30)  # of dates there, as it takes 1900 for a leap year
_SHEET_ROWS = 2**20
_SHEET_PART = re.compile(r"xl/worksheets/[^/]+\.xml")


def is_workbook(data: bytes) -> bool:
    """Whether `data` is the content of an ``.xlsx`` or ``.xlsm`` file."""
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


class _Archive(zipfile.ZipFile):
    """A workbook whose sheets look empty while openpyxl opens it.

    To find the size of a sheet that states none, it would otherwise read all of it.
    """

    hides_sheets = True

    def open(self, name: Any, *args: Any, **kwargs: Any) -> IO[bytes]:
        if self.hides_sheets and _SHEET_PART.fullmatch(str(name)):
            return io.BytesIO(b"<worksheet/>")
        return super().open(name, *args, **kwargs)


class Workbook:
    """The sheets in `data`. Numbers are spelt with a comma if `decimal` is ``"comma"``.

    It is refused at once if it has no sheet with a header and at most `max_rows` other rows.
    """

    def __init__(self, data: bytes, decimal: str | None, max_rows: int) -> None:
        self._data, self._epoch = data, _USUAL_EPOCH
        self._merges: dict[str, dict[int, list[Merge]]] = {}
        self._mark = "," if decimal == "comma" else "."
        with _reading():
            archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"is past the limit of {MAX_FILE_BYTES >> 20} MiB once unpacked")
            parts = [name for name in archive.namelist() if _SHEET_PART.fullmatch(name)]
            filled = (xml for xml in map(archive.read, parts) if has_more_rows(xml, 0))
            if {has_more_rows(xml, max_rows + 1) for xml in filled} == {True}:
                raise _too_long(max_rows)  # before openpyxl reads its texts, which is slow
            self._sheets = self._load(results=False)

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
        """The first rows of a sheet."""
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
        index = find_header(self.top(name))
        if index is None:
            raise no_header(wanted, advice)
        with _reading():
            if has_more_rows(self._xml(name), max_rows + 1):
                raise _too_long(max_rows)
            rows = _padded(list(self._rows(name)))
        table = build_table(iter(rows), index, ",", max_rows, is_note)
        return replace(table, day_shift=(self._epoch - _USUAL_EPOCH).days)

    def _xml(self, name: str) -> bytes:
        with self._sheets[name]._get_source() as part:
            return bytes(part.read())

    def _load(self, results: bool) -> dict[str, Any]:
        from openpyxl.reader.excel import ExcelReader

        file = io.BytesIO(self._data)
        reader = ExcelReader(file, read_only=True, data_only=results, keep_links=False)
        reader.archive = archive = _Archive(file)
        reader.read()
        archive.hides_sheets = False
        book = reader.wb
        self._epoch = book.epoch
        sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some programs state too small a size
        return sheets

    @cached_property
    def _results(self) -> dict[str, Any]:
        """The sheets again, with each formula's stored result in its place."""
        return self._load(results=True)

    def _rows(self, name: str) -> Iterator[Row]:
        if name not in self._merges:
            self._merges[name] = merges(self._xml(name))
        results, n_cells = None, 0
        spread: list[tuple[Merge, str]] = []
        for line, cells in enumerate(islice(self._sheets[name].iter_rows(), _SHEET_ROWS), 1):
            n_cells += len(cells)
            _require_size(n_cells)
            if results is None and any(cell.data_type == "f" for cell in cells):
                results = self._results[name].iter_rows(min_row=line)
            stored = cells if results is None else next(results)
            texts = [self._text(*pair) for pair in zip(cells, stored, strict=True)]
            while texts and not texts[-1]:
                texts.pop()
            spread = [(merge, text) for merge, text in spread if merge.last_line >= line]
            spread += _starting(self._merges[name].get(line, []), texts)
            n_cells += sum(len(merge.columns) for merge, _ in spread)
            if has_content(texts):  # a row that is all merged with the one above is part of that
                yield Row(line, _filled(texts, spread))

    def _text(self, cell: Any, stored: Any) -> str:
        value = stored.value
        if value is None and cell.data_type == "f" and stored.data_type == "n":
            return "a formula with no stored result"  # it must not pass for an empty cell
        if isinstance(value, datetime.datetime):
            since = value - max(self._epoch, _DAY_ZERO)
            if since.days in (0, 1):  # a time of day of 24:00 is stored as the first day
                value = since
        return cell_text(value, self._mark)


def _starting(merged: list[Merge], texts: list[str]) -> Iterator[tuple[Merge, str]]:
    """The merged cells that start in a row, with their texts. A caption stays one cell."""
    is_alone = sum(map(bool, texts)) == 1
    for merge in merged:
        first = merge.columns[0]
        is_caption = is_alone and len(merge.columns) > 1
        if first < len(texts) and texts[first] and not is_caption:
            yield merge, texts[first]


def _filled(texts: list[str], spread: list[tuple[Merge, str]]) -> list[str]:
    """A row in which each merged cell has the value that it shows."""
    for merge, text in spread:
        texts += [""] * (merge.columns.stop - len(texts))
        texts[merge.columns.start : merge.columns.stop] = [text] * len(merge.columns)
    return texts


def _too_long(max_rows: int) -> InputError:
    return InputError(f"is past the limit of {max_rows:,} rows")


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
