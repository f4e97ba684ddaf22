"""A table with one row a unit, in MW and hours or in measures that its titles state."""

import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np

from ucbench.display.spreadsheet import from_text
from ucbench.errors import InputError
from ucbench.formats.fleet.titles import (
    DESCRIPTIVE,
    FIELDS,
    REQUIRED,
    SPARE_NAMES,
    Title,
    read_title,
    unknown_column,
)
from ucbench.formats.quadratic import piecewise_quadratic
from ucbench.formats.table import Row, Table, key
from ucbench.formats.text import brief, naming
from ucbench.problem import Fleet, Unit

_FLAGS = ("must_run", "initially_on")
_TOTALS = ("total", "totals", "subtotal", "grandtotal", "sum")


def plain_fleet(table: Table, decimal: str | None, ignored: Collection[str]) -> Fleet:
    """The fleet in a table. The options are those of `read_fleet`."""
    columns = _columns(table, ignored)
    name = columns.pop("name")[0]
    mark = table.mark([i for i, _ in columns.values()], decimal)
    fleet = Fleet(_unit(table, row, name, columns, mark) for row in table.rows)
    _refuse_sums(fleet, table)
    return fleet


def unit_name(table: Table, row: Row, column: int) -> str:
    """The name in a row, which must have one."""
    name = unicodedata.normalize("NFC", from_text(row.cells[column].strip()))
    if not name:
        raise table.error(row, column, "the unit's name")
    if key(name) in _TOTALS:
        raise _row_of_sums(row, name)
    return name


def build_unit(name: str, row: Row, given: dict[str, Any]) -> Unit:
    """A unit from values for some of `FIELDS`, in MW and hours."""
    with naming(f"unit {brief(name)}"):
        terms = [given.pop(f, 0.0) for f in ("quadratic_cost", "marginal_cost", "no_load_cost")]
        curve = piecewise_quadratic(terms[0], terms[1], terms[2], given["p_min"], given["p_max"])
    with naming(f"line {row.line}"):
        starts = ((1, given.pop("startup_cost", 0.0)),)
        return Unit(name, cost_curve=curve, startup_costs=starts, **given)


def _columns(table: Table, ignored: Collection[str]) -> dict[str, tuple[int, Title | None]]:
    """An unknown column is refused: a misspelt limit must not turn into no limit."""
    columns: dict[str, tuple[int, Title | None]] = {}
    skipped = set(map(key, ignored))
    for i, text in enumerate(table.header):
        if key(text) in skipped or key(text) in DESCRIPTIVE:
            continue
        title = read_title(text)
        if title is None:
            raise unknown_column(text, FIELDS)
        for field in title.fields:
            if field in columns:
                first = brief(table.header[columns[field][0]])
                raise InputError(
                    f"the columns {first} and {brief(text)} both give {field}: "
                    "give --ignore-column for one"
                )
            columns[field] = i, title
    keys = list(map(key, table.header))
    for spare in SPARE_NAMES:
        if spare in keys and spare not in skipped:
            columns.setdefault("name", (keys.index(spare), None))
    if missing := [field for field in REQUIRED if field not in columns]:
        raise InputError(f"the header lacks {', '.join(missing)}")
    _require_one_currency(table, columns.values())
    return columns


def _require_one_currency(table: Table, columns: Collection[tuple[int, Title | None]]) -> None:
    stated = {title.currency: i for i, title in columns if title and title.currency}
    if stated.keys() & {"usd", "aud", "cad"}:
        stated.pop("dollar", None)
    if len(stated) > 1:
        first, second, *_ = (brief(table.header[i]) for i in stated.values())
        raise InputError(f"the columns {first} and {second} are in different currencies: use one")


def _unit(
    table: Table, row: Row, named: int, columns: dict[str, tuple[int, Title | None]], mark: str
) -> Unit:
    name = unit_name(table, row, named)
    given: dict[str, Any] = {}
    with naming(f"unit {brief(name)}"):
        for field, (i, title) in columns.items():
            if title is None or (field not in REQUIRED and not row.cells[i].strip()):
                continue
            if field in _FLAGS:
                given[field] = table.flag(row, i)
            else:
                value = table.number(row, i, mark)
                given[field] = value * title.factor.numerator / title.factor.denominator
        if given.pop("shutdown_cost", 0.0):
            text = brief(table.header[columns["shutdown_cost"][0]])
            raise InputError(
                f"line {row.line}, column {text}: a shut-down cost cannot be modelled. "
                f"To do without it, give --ignore-column {text}"
            )
    return build_unit(name, row, given)


def _refuse_sums(fleet: Fleet, table: Table) -> None:
    """A row of sums would pass for one more unit, whatever its name."""
    columns = (fleet.p_min, fleet.p_max, fleet.marginal_cost[:, 0])
    sums = np.all([np.isclose(2 * column, column.sum()) for column in columns], axis=0)
    for name, row, is_sum in zip(fleet.names, table.rows, sums, strict=True):
        if is_sum and len(fleet) > 2:
            raise _row_of_sums(row, name)


def _row_of_sums(row: Row, name: str) -> InputError:
    return InputError(f"line {row.line}: {brief(name)} looks like a row of sums: remove it")
