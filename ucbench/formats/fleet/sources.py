"""Where a table of units or stores comes from, and which other tables lie beside it."""

import logging
import math
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.table import InputTable, key, parse_table
from ucbench.formats.table.cells import HeaderFinder
from ucbench.formats.table.numbers import is_number
from ucbench.formats.table.problems import PANDAS
from ucbench.formats.table.workbook import Workbook, is_workbook
from ucbench.formats.text import brief, decode_text, naming, read_bytes
from ucbench.formats.unmodelled import NOTHING, Ignored

_PYPSA_TITLES = {"name", "snapshot", "pnom", "objective", "weightings", "period"}
_MEASURE = re.compile(r"\b[kMG]Wh?\b")
_MAX_ROWS_BESIDE = 1_000_000


@dataclass(frozen=True, kw_only=True)
class FleetOptions:
    """How tables of units and stores are read, and the periods that they are converted to.

    `ucbench.suites.create_suite` describes the first three, of which `ignored` is its
    ``ignore_columns``. A unit without a real limit on its output gets the capacity `ample`.
    """

    encoding: str | None = None
    decimal: str | None = None
    ignored: Ignored = NOTHING
    per_hour: int = 1
    n_periods: int = 1
    ample: float = math.inf


class Wanted(NamedTuple):
    """A kind of table: its header, the option that names its sheet, and its sheet in PyPSA."""

    find_header: HeaderFinder
    columns: str
    option: str
    pypsa_sheet: str
    max_rows: int


@dataclass(frozen=True)
class TableSource:
    """A table, with its `name` for messages. One from pandas has nothing beside it.

    Attributes
    ----------
    stem
        The name of its sheet, or of its file without the ending.
    """

    name: str
    table: InputTable
    stem: str = ""
    path: Path | None = None
    book: Workbook | None = None
    encoding: str | None = None

    def has(self, stem: str) -> bool:
        """Whether there is such a sheet in its workbook, or else such a file in its folder."""
        if self.book is not None:
            return stem in self.book.names
        return self._file(stem) is not None

    def title_of(self, stem: str) -> str:
        """What a message calls the table that `has` found."""
        file = self._file(stem)
        return f"the sheet {stem!r}" if self.book or file is None else file.name

    def beside(self, stem: str) -> "TableSource | None":
        """That table, as PyPSA exports it. None if there is none, or if it has no rows."""
        if self.book is not None:
            name = f"{self.path}, sheet {brief(stem)}"
            with naming(name):
                if not self.has(stem) or len(self.book.top(stem)) < 2:
                    return None
                table = self.book.table(stem, _pypsa_header, "titles", _MAX_ROWS_BESIDE)
            return replace(self, name=name, table=table, stem=stem)
        path = self._file(stem)
        if path is None or not (data := read_bytes(path)).strip():
            return None
        text = decode_text(data, path, self.encoding)
        if len(text.strip().splitlines()) < 2:
            return None
        with naming(path):
            table = parse_table(text, _pypsa_header, "titles", _MAX_ROWS_BESIDE)
        return replace(self, name=str(path), table=table, stem=stem, path=path)

    def warn(self, text: str) -> None:
        logging.getLogger("ucbench").warning("%s: %s.", self.name, text)

    def _file(self, stem: str) -> Path | None:
        if self.path is None:
            return None
        paths = (self.path.parent / f"{stem}{ending}" for ending in (".csv", ".csv.gz"))
        return next(filter(os.path.isfile, paths), None)


def content(path: PathLike, data: bytes, encoding: str | None) -> str | bytes:
    """The text in a file's `data`, unless that is a workbook."""
    return data if is_workbook(data) else decode_text(data, path, encoding)


def open_table(
    path: PathLike, given: str | bytes, wanted: Wanted, sheet: str | None, options: FleetOptions
) -> TableSource:
    """The table in a file, whose `content` is `given`."""
    find, columns, option, pypsa_sheet, max_rows = wanted
    with naming(path):
        if isinstance(given, str):
            if sheet is not None:
                raise InputError(f"is not a workbook, so {option} does not apply")
            table = parse_table(given, find, columns, max_rows, _is_note, PANDAS)
            stem = Path(path).name.partition(".")[0]
            return TableSource(str(path), table, stem, Path(path), encoding=options.encoding)
        book = Workbook(given, options.decimal)
        exported = pypsa_sheet in book.names and find(book.top(pypsa_sheet)) is not None
        if sheet is None and exported and _has_p_nom(book.top(pypsa_sheet)):
            sheet = pypsa_sheet  # PyPSA's generators, links and storage all have a p_nom
        sheet = book.choose(sheet, find, columns, option, advice=PANDAS)
    name = f"{path}, sheet {brief(sheet)}"
    with naming(name):
        table = book.table(sheet, find, columns, max_rows, _is_note, PANDAS)
    return TableSource(name, table, sheet, Path(path), book)


def _is_note(cells: list[str]) -> bool:
    """Whether a row only states measures, as one under the header may."""
    return any(map(_MEASURE.search, cells)) and not any(map(is_number, cells))


def _has_p_nom(rows: list[list[str]]) -> bool:
    return any(key(cell) == "pnom" for cells in rows for cell in cells)


def _pypsa_header(rows: list[list[str]]) -> int | None:
    titled = (i for i, cells in enumerate(rows) if not _PYPSA_TITLES.isdisjoint(map(key, cells)))
    return next(titled, 0 if rows else None)
