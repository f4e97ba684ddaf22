"""A table with one row a unit or a store, in MW and hours or in measures that its titles state.

docs/own-data.md lists the columns. These further rules apply.

- A title may end in its measure, as in ``PMax MW`` or ``Cost ($/MWh)``, or a row under the header
  may state the measures. For units, values in kW, GW, MW/min, minutes, days, money per kWh or
  thousands are converted. Other measures, such as per cent, are refused, and so are two currencies
  in one table. `titles` has every title that is known.
- A ``Ramp Rate`` limits both directions. It must state its measure, since such rates are often
  given per minute.
- ``Initial status`` is `initially_on` if it holds only flags. With a measure, or with other numbers
  than 0 and 1, it is the time in that state: positive for on, and negative for off.
- Other models give a minimum, a ramp or a level as a share of capacity. So such a column is refused
  if it states no measure and has no value above 1, unless no capacity is above 1 either.
- A row of totals is refused, and so is a shut-down cost other than 0.
- A unit that stands for shed load often has a huge capacity. If that is infinite, or an hour at it
  would cost more than 10¹², the unit gets ten times the highest demand as its capacity.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

from ucbench.display.spreadsheet import from_text
from ucbench.errors import InputError
from ucbench.formats.fleet.sources import FleetOptions
from ucbench.formats.fleet.titles import DESCRIPTIVE, SPARE_NAMES, Title, unknown_columns
from ucbench.formats.table import InputTable, Row, key
from ucbench.formats.table.numbers import is_number, parse_number
from ucbench.formats.table.problems import PANDAS, refuse
from ucbench.formats.text import brief, naming

LEVELS = ("max_level", "min_level", "initial_level", "last_min_level", "last_max_level")
RATES = ("max_charge", "max_discharge", "min_charge", "min_discharge")

_LIMITS = ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")
_MAY_BE_SHARES = ("p_min", "initial_output", *_LIMITS, *LEVELS, *RATES)
_MAY_BE_INFINITE = ("p_max", *_LIMITS, "min_up", "min_down", "initial_periods", "last_max_level")
_FLAGS = ("must_run", "initially_on", "simultaneous")
_TOTALS = ("total", "totals", "subtotal", "grandtotal", "sum")
_INFINITY = re.compile(r"([+-]?)(inf|infinity|∞)", re.IGNORECASE)

_Columns = dict[str, tuple[int, Title]]


class Layout(NamedTuple):
    """What differs between a table of units and one of stores.

    `capacity` is the field of which others may be shares, and `pypsa_name` is the name of the
    table that holds the same in PyPSA's export.
    """

    noun: str
    read_title: Callable[[str], Title | None]
    fields: Collection[str]
    required: tuple[str, ...]
    capacity: str
    sheet_option: str
    pypsa_name: str

    def fields_in(self, titles: list[str]) -> set[tuple[str, ...]]:
        """What each of the known ones among `titles` gives."""
        return {title.fields for title in map(self.read_title, set(titles)) if title}


class Component(NamedTuple):
    """A unit or a store, with its row and what that says of it."""

    name: str
    row: Row
    values: dict[str, Any]


class PlainTable:
    """A table whose header is sound, and none of whose columns looks like a share of capacity."""

    def __init__(self, table: InputTable, layout: Layout, options: FleetOptions) -> None:
        self._table, self._layout = table, layout
        self._named, self._columns = _columns(table, layout, options)
        self._mark = table.mark([i for i, _ in self._columns.values()], options.decimal)
        refuse(list(dict.fromkeys(self._shares())))  # one column may give both ramps

    def read(self, row: Row) -> Component:
        """The fields that a row gives, in MW and hours."""
        name = unit_name(self._table, row, self._named)
        with naming(f"{self._layout.noun} {brief(name)}"):
            return Component(name, row, self._values(row))

    def _values(self, row: Row) -> dict[str, Any]:
        table, columns = self._table, self._columns
        given: dict[str, Any] = {}
        for field, (i, title) in columns.items():
            if field not in self._layout.required and not row.cells[i].strip():
                continue
            if field in _FLAGS:
                given[field] = table.flag(row, i)
            else:
                read = number_or_infinity if field in _MAY_BE_INFINITE else InputTable.number
                value = read(table, row, i, self._mark)
                given[field] = value * title.factor.numerator / title.factor.denominator
        if given.pop("shutdown_cost", 0.0):
            text = brief(table.header[columns["shutdown_cost"][0]])
            raise InputError(
                f"line {row.line}, column {text}: a shut-down cost cannot be modelled. "
                f"To do without it, give --ignore-column {text}"
            )
        if "initial_periods" in given:
            hours, (i, title) = given["initial_periods"], columns["initial_periods"]
            is_status = title.fields == ("initial_status",) and "initially_on" not in given
            if (hours == 0 and is_status) or (hours < 0 and given.get("initially_on")):
                raise table.error(row, i, "positive for a unit that is on, or else negative")
            if hours < 0:
                given |= {"initially_on": False, "initial_periods": -hours}
        return given

    def _shares(self) -> Iterator[str]:
        """Many models give a minimum, a ramp or a level as a share, under the same titles."""
        column, title = self._columns[self._layout.capacity]
        capacity = max(self._nonzero(column), default=0.0) * title.factor
        for field, (i, title) in self._columns.items():
            values = self._nonzero(i) if field in _MAY_BE_SHARES and not title.measured else []
            if values and 0 < min(values) <= max(values) <= 1 < capacity:
                text, measure = self._table.header[i], "MWh" if field in LEVELS else "MW"
                yield (
                    f"the column {brief(text)} has no value above 1, so it looks like a share of "
                    f"capacity: multiply it by the capacity, or if it is in {measure}, title it "
                    f"{brief(f'{text} ({measure})')}"
                )

    def _nonzero(self, column: int) -> list[float]:
        return [x for row in self._table.rows if (x := parse_number(row.cells[column], self._mark))]


def unit_name(table: InputTable, row: Row, column: int) -> str:
    """The name in a row, which must have one."""
    name = unicodedata.normalize("NFC", from_text(row.cells[column].strip()))
    if not name:
        raise table.error(row, column, "the unit's name")
    if key(name) in _TOTALS:
        raise row_of_sums(row, name)
    return name


def row_of_sums(row: Row, name: str) -> InputError:
    """The refusal of a row that adds up the others."""
    return InputError(f"line {row.line}: {brief(name)} looks like a row of sums: remove it")


def is_skipped(title: str, options: FleetOptions) -> bool:
    """Whether a column only describes, or the user does without it."""
    return key(title) in DESCRIPTIVE or title in options.ignored


def is_blank(table: InputTable, column: int) -> bool:
    """Whether a column has no values."""
    return all(row.cells[column].strip().casefold() in ("", "nan") for row in table.rows)


def number_or_infinity(table: InputTable, row: Row, column: int, mark: str) -> float:
    """The number in a cell, which may be ``inf``, as NumPy writes that there is no limit."""
    if found := _INFINITY.fullmatch(row.cells[column].strip()):
        return -math.inf if found[1] == "-" else math.inf
    return table.number(row, column, mark)


def _columns(table: InputTable, layout: Layout, options: FleetOptions) -> tuple[int, _Columns]:
    """The column of names, and those of the other fields.

    An unknown column is refused: a misspelt limit must not turn into no limit.
    """
    columns: _Columns = {}
    unknown, problems = [], []
    for i, text in enumerate(table.header):
        if is_skipped(text, options):
            continue
        title = layout.read_title(text)
        if title is None:
            unknown += [] if is_blank(table, i) else [text]
            continue
        for field in title.fields:
            if field == "initial_status":
                field = "initial_periods" if _holds_hours(table, i, title) else "initially_on"
            if (first := columns.setdefault(field, (i, title))[0]) != i:
                problems.append(
                    f"the columns {brief(table.header[first])} and {brief(text)} both give "
                    f"{field}: give --ignore-column for one"
                )
    keys = list(map(key, table.header))
    spares = [keys.index(x) for x in SPARE_NAMES if x in keys and x not in options.ignored]
    named = [columns.pop("name")[0]] if "name" in columns else spares
    if missing := [x for x in layout.required if x not in columns and not (x == "name" and named)]:
        problems.append(f"the header lacks {', '.join(missing)}. {PANDAS}")
    refuse([*unknown_columns(unknown, layout.fields), *problems, *_currencies(table, columns)])
    return named[0], columns


def _holds_hours(table: InputTable, column: int, title: Title) -> bool:
    """Whether an initial status is a time, whose sign says on or off, and not only a flag."""
    cells = [row.cells[column] for row in table.rows]
    values = {parse_number(cell.replace(",", "."), ".") for cell in cells if is_number(cell)}
    return title.measured or not values <= {0, 1} or any(map(_INFINITY.fullmatch, cells))


def _currencies(table: InputTable, columns: _Columns) -> Iterator[str]:
    stated = {title.currency: i for i, title in columns.values() if title.currency}
    if stated.keys() & {"usd", "aud", "cad"}:
        stated.pop("dollar", None)
    if len(stated) > 1:
        first, second, *_ = (brief(table.header[i]) for i in stated.values())
        yield f"the columns {first} and {second} are in different currencies: use one"
