"""Tables of plain text, from which every format is written."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Cell:
    """`value` is what a column is sorted by: None is last. `best` marks the least of a row."""

    text: str
    value: float | str | None = None
    best: bool = False


@dataclass(frozen=True)
class Table:
    """The first `left` columns hold text, and the rest figures. `notes` explain them."""

    header: list[str]
    rows: list[list[Cell]]
    left: int = 1
    title: str = ""
    notes: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        header: Sequence[str],
        rows: Iterable[Sequence[object]],
        left: int = 1,
        title: str = "",
        notes: Sequence[str] = (),
    ) -> Self:
        return cls(list(header), [[Cell(str(x)) for x in row] for row in rows], left, title, notes)

    @classmethod
    def of_fields(cls, fields: Mapping[str, object], notes: Sequence[str] = ()) -> Self:
        """Names with their values, under no header."""
        return cls.of([], fields.items(), left=2, notes=notes)

    @property
    def texts(self) -> list[list[str]]:
        return [[cell.text for cell in row] for row in self.rows]

    @property
    def widths(self) -> list[int]:
        """The letters in each column's longest cell or title."""
        return [max(map(len, column)) for column in zip(self.header, *self.texts, strict=True)]


def number(value: float | None, form: str = ",.2f") -> str:
    return "-" if value is None else format(value, form)


def percent(share: float | None) -> str:
    return number(share, ".3%")


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "run"), counted(1200, "run")
    ('1 run', '1,200 runs')
    """
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def one_line(text: str, width: int | None = None) -> str:
    r"""`text` with its control characters spelt out, and its middle cut to fit `width`.

    >>> print(one_line("a\nb"), one_line("abcdefghij", 7))
    a\nb abc…hij
    """
    text = "".join(x if x.isprintable() else ascii(x)[1:-1] for x in text)
    if width is None or len(text) <= width:
        return text
    return f"{text[: width // 2]}…{text[-((width - 1) // 2) :]}"


def share(tolerance: float) -> str:
    """A tolerance as a percentage, with no needless digits."""
    return f"{100 * tolerance:g}%"
