"""What openpyxl's streaming reader does not tell of a sheet."""

from typing import IO, NamedTuple
from xml.etree.ElementTree import iterparse

from ucbench.errors import InputError


class Merge(NamedTuple):
    """Cells that show the value of the first. Lines count from 1, and columns from 0."""

    lines: range
    columns: range


def survey(xml: IO[bytes], max_rows: int) -> tuple[list[Merge], set[tuple[int, int]]]:
    """A sheet's merged cells, and the line and column of each formula with no stored result.

    A sheet with more than a header and `max_rows` rows is refused, before its cells are converted.
    """
    from openpyxl.utils import coordinate_to_tuple
    from openpyxl.worksheet.cell_range import CellRange

    merges, unsolved, n_rows = [], set(), 0
    for _, element in iterparse(xml):
        namespace, _, tag = element.tag.rpartition("}")
        if tag == "c" and element.find(f"{namespace}}}f") is not None:
            if element.get("t", "n") == "n" and not element.findtext(f"{namespace}}}v"):
                line, column = coordinate_to_tuple(element.attrib["r"])
                unsolved.add((line, column - 1))
        elif tag == "row":
            n_rows += any(map(str.strip, element.itertext()))
            if n_rows > max_rows + 1:
                raise InputError(f"is past the limit of {max_rows:,} rows")
            element.clear()
        elif tag == "mergeCell":
            cells = CellRange(element.attrib["ref"])
            lines = range(cells.min_row, cells.max_row + 1)
            merges.append(Merge(lines, range(cells.min_col - 1, cells.max_col)))
    return merges, unsolved
