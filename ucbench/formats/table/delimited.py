"""Tables in text, with commas, semicolons, tabs or bars between their cells."""

import csv
import io
from collections.abc import Iterator
from itertools import islice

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
    no_header,
)

_SEPARATORS = ",;\t|"


def parse_table(
    text: str,
    find_header: HeaderFinder,
    wanted: str,
    max_rows: int,
    is_note: NoteFinder | None = None,
    advice: str = "",
) -> InputTable:
    """The table in `text`. `wanted` describes its header, and `advice` follows if it has none."""
    found = []
    for separator in _SEPARATORS:
        top = [row.cells for row in _top_rows(text, separator)]
        if (index := find_header(top)) is not None:
            found.append((len(top[max(index, 0)]), separator, index))
    if not found:
        raise no_header(wanted, advice)
    _, separator, index = max(found, key=lambda candidate: candidate[0])
    if text.count(separator) > MAX_TABLE_CELLS:
        raise InputError(f"is past the limit of {MAX_TABLE_CELLS:,} cells")
    return build_table(_rows(text, separator), index, separator, max_rows, is_note)


def _top_rows(text: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in islice(_rows(text[: 2**20], separator), TOP_ROWS):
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
            if has_content(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quotation mark left open?") from None
