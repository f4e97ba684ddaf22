"""Tables as CSV, in which no spreadsheet takes a user's text for a formula."""

import csv
import io
from collections.abc import Iterable

_FORMULA = ("=", "+", "-", "@", "'")


def to_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Numbers have full precision, and None is an empty cell."""
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(header)
    writer.writerows([_as_text(x) if isinstance(x, str) else x for x in row] for row in rows)
    return out.getvalue()


def from_text(cell: str) -> str:
    """The text that `to_csv` wrote as `cell`.

    >>> to_csv(["name"], [["=A1"]]).split(), from_text("'=A1"), from_text("'t Zand")
    (['name', "'=A1"], '=A1', "'t Zand")
    """
    return cell[1:] if cell.startswith("'") and _needs_quote(cell[1:]) else cell


def _as_text(name: str) -> str:
    return f"'{name}" if _needs_quote(name) else name


def _needs_quote(name: str) -> bool:
    return name.startswith(_FORMULA) or name[:1].isspace()
