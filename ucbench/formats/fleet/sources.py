"""Where a table of units or stores comes from, and which other tables lie beside it."""

import logging
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path

from ucbench.formats.table import InputTable, key, parse_table
from ucbench.formats.table.workbook import Workbook
from ucbench.formats.text import brief, decode_text, naming, read_bytes
from ucbench.formats.unmodelled import NOTHING, Ignored

_PYPSA_TITLES = {"name", "snapshot", "pnom", "objective", "weightings", "period"}
_MAX_ROWS_BESIDE = 1_000_000


@dataclass(frozen=True, kw_only=True)
class FleetOptions:
    """How tables of units and stores are read, and the periods that they are converted to.

    `ucbench.suites.create_suite` describes the first five, of which `ignored` is its
    ``ignore_columns``. A unit without a real limit on its output gets the capacity `ample`.
    """

    encoding: str | None = None
    decimal: str | None = None
    fleet_sheet: str | None = None
    stores_sheet: str | None = None
    ignored: Ignored = NOTHING
    per_hour: int = 1
    n_periods: int = 1
    ample: float = math.inf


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


def _pypsa_header(rows: list[list[str]]) -> int | None:
    titled = (i for i, cells in enumerate(rows) if not _PYPSA_TITLES.isdisjoint(map(key, cells)))
    return next(titled, 0 if rows else None)
