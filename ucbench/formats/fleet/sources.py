"""Where a table of units or stores comes from, and which other tables lie beside it."""

import logging
import os
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.table import InputTable, key, parse_table
from ucbench.formats.table.cells import HeaderFinder
from ucbench.formats.table.problems import PANDAS
from ucbench.formats.table.workbook import Workbook, is_workbook
from ucbench.formats.text import brief, decode_text, naming, read_text

_PYPSA_TITLES = {"name", "snapshot", "pnom", "objective", "weightings"}


@dataclass(frozen=True, kw_only=True)
class FleetOptions:
    """How tables of units and stores are read, and the periods that they are converted to.

    `ucbench.suites.create_suite` describes the first three, of which `ignored` is its
    ``ignore_columns``.
    """

    encoding: str | None = None
    decimal: str | None = None
    ignored: Collection[str] = ()
    per_hour: int = 1
    n_periods: int = 1

    def ignores(self, name: str) -> bool:
        """Whether a column, or a whole table beside the one that is read, is to be left out."""
        return key(name) in {key(title.removesuffix(".csv")) for title in self.ignored}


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

    def beside(self, stem: str, max_rows: int) -> "TableSource":
        """The table that `has` found, as PyPSA exports it."""
        if self.book is not None:
            name = f"{self.path}, sheet {brief(stem)}"
            with naming(name):
                table = self.book.table(stem, _pypsa_header, "titles", max_rows)
            return replace(self, name=name, table=table, stem=stem)
        path = self._file(stem)
        assert path is not None
        text = read_text(path, self.encoding)
        with naming(path):
            table = parse_table(text, _pypsa_header, "titles", max_rows)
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
            table = parse_table(given, find, columns, max_rows, advice=PANDAS)
            stem = Path(path).name.partition(".")[0]
            return TableSource(str(path), table, stem, Path(path), encoding=options.encoding)
        book = Workbook(given, options.decimal)
        exported = pypsa_sheet in book.names and find(book.top(pypsa_sheet)) is not None
        if sheet is None and exported and _has_p_nom(book.top(pypsa_sheet)):
            sheet = pypsa_sheet  # PyPSA's generators, links and storage all have a p_nom
        sheet = book.choose(sheet, find, columns, option, advice=PANDAS)
    name = f"{path}, sheet {brief(sheet)}"
    with naming(name):
        table = book.table(sheet, find, columns, max_rows, advice=PANDAS)
    return TableSource(name, table, sheet, Path(path), book)


def _has_p_nom(rows: list[list[str]]) -> bool:
    return any(key(cell) == "pnom" for cells in rows for cell in cells)


def _pypsa_header(rows: list[list[str]]) -> int | None:
    titled = (i for i, cells in enumerate(rows) if not _PYPSA_TITLES.isdisjoint(map(key, cells)))
    return next(titled, 0 if rows else None)
