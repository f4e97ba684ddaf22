"""A table with one row a store, whose columns are named as the fields of `Store` are."""

import math
import re
from collections.abc import Iterator
from typing import Any

from ucbench.formats.fleet.periods import store_for_periods
from ucbench.formats.fleet.plain import (
    is_blank,
    is_skipped,
    number_or_infinity,
    numbers_in,
    shares,
    unit_name,
)
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.fleet.titles import squeezed, unknown_columns
from ucbench.formats.table import InputTable, Row, key
from ucbench.formats.table.problems import read_each, refuse
from ucbench.formats.text import brief, naming
from ucbench.problem import Store

REQUIRED = ("name", "max_level", "max_charge", "max_discharge")
NAMES = ("store", "storename", "unit")

_LEVELS = ("max_level", "min_level", "initial_level", "last_min_level", "last_max_level")
_RATES = ("max_charge", "max_discharge", "min_charge", "min_discharge")
_MEASURES = {  # each field, with the pattern of the one measure that its title may end in
    "name": "",
    **dict.fromkeys(_LEVELS, "mwh"),
    **dict.fromkeys(_RATES, "(rate)?(mw)?"),
    **dict.fromkeys(("charge_efficiency", "discharge_efficiency", "simultaneous"), ""),
    **dict.fromkeys(("charge_cost", "discharge_cost"), "(dollar|usd|eur|gbp)?permwh"),
    "loss": "perh(our)?",
}
_TITLES = {field: re.compile(f"{key(field)}({measure})?") for field, measure in _MEASURES.items()}


def store_field(title: str) -> str | None:
    """The field that a column's title names, if any."""
    text = squeezed(title).replace("maximum", "max").replace("minimum", "min")
    if text in NAMES:
        return "name"
    return next((field for field, pattern in _TITLES.items() if pattern.fullmatch(text)), None)


def plain_stores(source: TableSource, options: FleetOptions) -> list[Store]:
    """The stores in a table, whose losses are for an hour and whose costs are for a MWh."""
    table = source.table
    columns = _columns(table, options)
    named = columns.pop("name")
    mark = table.mark(columns.values(), options.decimal)
    refuse(list(_shares(source, columns, mark)))

    def value(row: Row, field: str, column: int) -> Any:
        if field == "simultaneous":
            return table.flag(row, column)
        if field == "last_max_level" and number_or_infinity(table, row, column, mark) == math.inf:
            return None
        return table.number(row, column, mark)

    def store(row: Row) -> Store:
        given = {
            field: value(row, field, i)
            for field, i in columns.items()
            if field in REQUIRED or row.cells[i].strip()
        }
        hourly = Store(unit_name(table, row, named), **given)
        with naming(f"line {row.line}"):
            return store_for_periods(hourly, options.per_hour, options.n_periods)

    return read_each(table.rows, store)


def _shares(source: TableSource, columns: dict[str, int], mark: str) -> Iterator[str]:
    largest = max(numbers_in(source.table, columns["max_level"], mark), default=0.0)
    for fields, measure in ((_LEVELS, "MWh"), (_RATES, "MW")):
        titles = {x: key(source.table.header[i]) for x, i in columns.items() if x in fields}
        bare = {x: columns[x] for x, title in titles.items() if not title.endswith(key(measure))}
        yield from shares(source, bare, mark, largest, measure)


def _columns(table: InputTable, options: FleetOptions) -> dict[str, int]:
    columns: dict[str, int] = {}
    unknown, problems = [], []
    for i, title in enumerate(table.header):
        if is_skipped(table, i, options):
            continue
        if (field := store_field(title)) is None:
            unknown += [] if is_blank(table, i) else [title]
        elif columns.setdefault(field, i) != i:
            first = brief(table.header[columns[field]])
            problems.append(f"the columns {first} and {brief(title)} both give {field}: keep one")
    if missing := [field for field in REQUIRED if field not in columns]:
        problems.append(f"the header lacks {', '.join(missing)}")
    refuse([*unknown_columns(unknown, _MEASURES, of_units=False), *problems])
    return columns
