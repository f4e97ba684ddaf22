"""A table with one row a unit, in MW and hours or in measures that its titles state."""

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np

from ucbench.display.spreadsheet import from_text
from ucbench.errors import InputError
from ucbench.formats.fleet.periods import is_rounded, unit_for_periods
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.fleet.titles import (
    DESCRIPTIVE,
    FIELDS,
    REQUIRED,
    SPARE_NAMES,
    Title,
    read_title,
    unknown_columns,
)
from ucbench.formats.quadratic import piecewise_quadratic
from ucbench.formats.table import InputTable, Row, key
from ucbench.formats.table.cells import listed
from ucbench.formats.table.numbers import is_number, parse_number
from ucbench.formats.table.problems import PANDAS, read_each, refuse
from ucbench.formats.text import brief, naming
from ucbench.problem import Fleet, Unit
from ucbench.problem.limits import MAX_MAGNITUDE

_FLAGS = ("must_run", "initially_on")
_TOTALS = ("total", "totals", "subtotal", "grandtotal", "sum")
_IN_MW = ("p_min", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit", "initial_output")
_MAY_BE_INFINITE = (
    *("p_max", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit"),
    *("min_up", "min_down", "initial_periods"),
)
_INFINITY = re.compile(r"([+-]?)(inf|infinity|∞)", re.IGNORECASE)
_LARGE = 10.0  # MW or MWh. Beside a capacity of this size, fractions are hardly in that measure.
_HUGE = 100.0  # and beside this, nor is 1, unless it is a token minimum
_MINIMA = ("p_min", "min_level", "min_charge", "min_discharge")

_Columns = dict[str, tuple[int, Title]]


def plain_fleet(source: TableSource, options: FleetOptions) -> Fleet:
    """The fleet in a table."""
    table = source.table
    named, columns = _columns(table, options)
    mark = table.mark([i for i, _ in columns.values()], options.decimal)
    column, title = columns["p_max"]
    largest = max(numbers_in(table, column, mark), default=0.0) * title.factor
    bare = {
        field: i for field, (i, title) in columns.items() if field in _IN_MW and not title.measured
    }
    refuse(list(shares(source, bare, mark, largest, "MW")))
    rounded = []

    def unit(row: Row) -> Unit:
        name = unit_name(table, row, named)
        with naming(f"unit {brief(name)}"):
            given = _values(table, row, columns, mark)
        if is_rounded(given, options.per_hour):
            rounded.append(name)
        return build_unit(name, row, given, options)

    fleet = Fleet(read_each(table.rows, unit))
    _refuse_sums(fleet, table)
    warn_of_rounding(source, rounded)
    return fleet


def unit_name(table: InputTable, row: Row, column: int) -> str:
    """The name in a row, which must have one."""
    name = unicodedata.normalize("NFC", from_text(row.cells[column].strip()))
    if not name:
        raise table.error(row, column, "the unit's name")
    if key(name) in _TOTALS:
        raise _row_of_sums(row, name)
    return name


def build_unit(name: str, row: Row, given: dict[str, Any], options: FleetOptions) -> Unit:
    """A unit from values for some of `FIELDS`, in MW and hours."""
    a, b, c = (given.pop(f, 0.0) for f in ("quadratic_cost", "marginal_cost", "no_load_cost"))
    with naming(f"line {row.line}: unit {brief(name)}"):
        if not _is_in_range(a, b, c, given["p_max"]):  # as a generator that stands for shedding
            given["p_max"] = min(given["p_max"], max(options.ample, given["p_min"]))
        if not _is_in_range(a, b, c, given["p_max"]):
            raise InputError(
                f"its capacity of {given['p_max']:g} MW, or the cost of an hour at that output, is "
                f"past the limit of {MAX_MAGNITUDE:g}: lower the capacity or the cost"
            )
        curve = piecewise_quadratic(a, b, c, given["p_min"], given["p_max"])
    with naming(f"line {row.line}"):
        starts = ((1 / options.per_hour, given.pop("startup_cost", 0.0)),)
        fields = given | {"name": name, "cost_curve": curve, "startup_costs": starts}
        return unit_for_periods(fields, options.per_hour)


def _is_in_range(a: float, b: float, c: float, mw: float) -> bool:
    return mw <= MAX_MAGNITUDE and abs((a * mw + b) * mw + c) <= MAX_MAGNITUDE


def warn_of_rounding(source: TableSource, names: list[str]) -> None:
    """Say which units' minimum times are no whole periods, if any."""
    if names:
        source.warn(
            f"the minimum times of {listed(names)} are rounded up to whole periods. To keep "
            "them, give a shorter --period-minutes"
        )


def is_skipped(table: InputTable, column: int, options: FleetOptions) -> bool:
    """Whether a column only describes, or the user does without it."""
    return key(table.header[column]) in DESCRIPTIVE or table.header[column] in options.ignored


def is_blank(table: InputTable, column: int) -> bool:
    """Whether a column has no values."""
    return all(row.cells[column].strip().casefold() in ("", "nan") for row in table.rows)


def number_or_infinity(table: InputTable, row: Row, column: int, mark: str) -> float:
    """The number in a cell, which may be ``inf``, as NumPy writes that there is no limit."""
    if found := _INFINITY.fullmatch(row.cells[column].strip()):
        return -math.inf if found[1] == "-" else math.inf
    return table.number(row, column, mark)


def numbers_in(table: InputTable, column: int, mark: str) -> list[float]:
    """The finite numbers in a column, but for zeros."""
    return [x for row in table.rows if (x := parse_number(row.cells[column], mark))]


def shares(
    source: TableSource, columns: dict[str, int], mark: str, capacity: float, measure: str
) -> Iterator[str]:
    """The problems of `columns` that look like shares of a capacity, and not like `measure`.

    Many models give a minimum, a ramp or a level as such a share, under the same titles.
    """
    for i, field in {i: field for field, i in columns.items()}.items():
        values, text = numbers_in(source.table, i, mark), source.table.header[i]
        if values and 0 < min(values) <= max(values) <= 1 < capacity:
            problem = (
                f"the column {brief(text)} has no value above 1, so it looks like a share of "
                f"capacity: multiply it by the capacity, or if it is in {measure}, title it "
                f"{brief(f'{text} ({measure})')}"
            )
            is_odd_one = capacity >= _HUGE and field not in _MINIMA
            if is_odd_one or (min(values) < 1 and capacity >= _LARGE):
                yield problem
            else:
                source.warn(f"{problem}. It is read as {measure}")


def _columns(table: InputTable, options: FleetOptions) -> tuple[int, _Columns]:
    """The column of names, and those of the other fields.

    An unknown column is refused: a misspelt limit must not turn into no limit.
    """
    columns: _Columns = {}
    unknown, problems = [], []
    for i, text in enumerate(table.header):
        if is_skipped(table, i, options):
            continue
        title = read_title(text)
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
    if missing := [x for x in REQUIRED if x not in columns and not (x == "name" and named)]:
        problems.append(f"the header lacks {', '.join(missing)}. {PANDAS}")
    refuse([*unknown_columns(unknown, FIELDS), *problems, *_currencies(table, columns)])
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


def _values(table: InputTable, row: Row, columns: _Columns, mark: str) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for field, (i, title) in columns.items():
        if field not in REQUIRED and not row.cells[i].strip():
            continue
        if field in _FLAGS:
            given[field] = table.flag(row, i)
        else:
            read = number_or_infinity if field in _MAY_BE_INFINITE else InputTable.number
            value = read(table, row, i, mark)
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


def _refuse_sums(fleet: Fleet, table: InputTable) -> None:
    """A row of sums would pass for one more unit, whatever its name."""
    columns = (fleet.p_min, fleet.p_max, fleet.marginal_cost[:, 0])
    sums = np.all([np.isclose(2 * column, column.sum()) for column in columns], axis=0)
    for name, row, is_sum in zip(fleet.names, table.rows, sums, strict=True):
        if is_sum and len(fleet) > 2:
            raise _row_of_sums(row, name)


def _row_of_sums(row: Row, name: str) -> InputError:
    return InputError(f"line {row.line}: {brief(name)} looks like a row of sums: remove it")
