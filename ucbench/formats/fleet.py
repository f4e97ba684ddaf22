"""A fleet from a CSV table, or from the units of a PGLib-UC or ``.mod`` file."""

import re
import unicodedata
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.jsonfile import parse_json
from ucbench.formats.orlib import is_mod, parse_mod_fleet
from ucbench.formats.pglib import parse_pglib_fleet
from ucbench.formats.quadratic import piecewise_quadratic
from ucbench.formats.table import Row, Table, from_text, key, parse_table
from ucbench.formats.text import brief, naming, read_text
from ucbench.formats.unit_names import UNIT_TITLES
from ucbench.problem import Fleet, Unit
from ucbench.problem.limits import MAX_UNITS

_REQUIRED = ("name", "p_min", "p_max", "marginal_cost")
_OPTIONAL = (
    *("no_load_cost", "quadratic_cost", "startup_cost", "ramp_up", "ramp_down"),
    *("startup_limit", "shutdown_limit", "min_up", "min_down", "must_run"),
    *("initially_on", "initial_periods", "initial_output"),
)
_FLAGS = ("must_run", "initially_on")
_FIELDS = {key(field): field for field in _REQUIRED + _OPTIONAL} | dict.fromkeys(
    UNIT_TITLES, "name"
)
_DESCRIPTIVE = (
    *("", "unnamed0", "note", "notes", "comment", "comments", "remark", "remarks", "description"),
    *("fuel", "type", "technology", "owner", "plant", "bus", "zone", "region"),
)
_TOTALS = ("total", "totals", "subtotal", "grandtotal", "sum")
_MEASURE = re.compile(  # a title may end in a measure that needs no conversion
    r"[(\[](MW|MW/h|h|hours?|periods|([$€£]|USD|EUR|GBP)(/(MWh|h|start))?)[)\]]$", re.IGNORECASE
)


def read_fleet(
    path: PathLike,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore_columns: Collection[str] = (),
) -> Fleet:
    """The fleet in a file. The options are those of `ucbench.suites.create_suite`."""
    text = read_text(path, encoding)
    with naming(path):
        if is_mod(text):
            return parse_mod_fleet(text)
        if text.lstrip().startswith("{"):
            return parse_pglib_fleet(parse_json(text))
        table = parse_table(text, _find_header, f"the columns {', '.join(_REQUIRED)}", MAX_UNITS)
        columns = _columns(table, ignore_columns)
        mark = table.mark([i for field, i in columns.items() if field != "name"], decimal)
        fleet = Fleet(_unit(table, row, columns, mark) for row in table.rows)
        _refuse_totals(fleet, table)
        return fleet


def _field(title: str) -> str | None:
    return _FIELDS.get(key(_MEASURE.sub("", title.strip())))


def _find_header(rows: list[list[str]]) -> int | None:
    known = (set(map(_field, cells)) - {None} for cells in rows)
    return next((i for i, fields in enumerate(known) if len(fields) >= 2), None)


def _columns(table: Table, ignored: Collection[str]) -> dict[str, int]:
    """An unknown column is refused: a misspelt limit must not turn into no limit."""
    columns: dict[str, int] = {}
    for i, title in enumerate(table.header):
        field = _field(title)
        if key(title) in (*_DESCRIPTIVE, *map(key, ignored)):
            continue
        if field is None:
            close = get_close_matches(title.casefold()[:60], _REQUIRED + _OPTIONAL, 1)
            fix = f"to {close[0]}" if close else f"to one of {', '.join(_REQUIRED + _OPTIONAL)}"
            raise InputError(
                f"the column {brief(title)} is unknown: rename it {fix}, "
                f"or give --ignore-column {brief(title)}"
            )
        if columns.setdefault(field, i) != i:
            first = brief(table.header[columns[field]])
            raise InputError(f"the columns {first} and {brief(title)} both give {field}: keep one")
    if missing := [field for field in _REQUIRED if field not in columns]:
        raise InputError(f"the header lacks {', '.join(missing)}")
    return columns


def _unit(table: Table, row: Row, columns: dict[str, int], mark: str) -> Unit:
    name = unicodedata.normalize("NFC", from_text(row.cells[columns["name"]].strip()))
    if not name:
        raise table.error(row, columns["name"], "the unit's name")
    with naming(f"unit {brief(name)}"):
        given: dict[str, Any] = {
            field: table.flag(row, i) if field in _FLAGS else table.number(row, i, mark)
            for field, i in columns.items()
            if field != "name" and (field in _REQUIRED or row.cells[i].strip())
        }
        terms = [given.pop(f, 0.0) for f in ("quadratic_cost", "marginal_cost", "no_load_cost")]
        curve = piecewise_quadratic(terms[0], terms[1], terms[2], given["p_min"], given["p_max"])
    with naming(f"line {row.line}"):
        starts = ((1, given.pop("startup_cost", 0.0)),)
        return Unit(name, cost_curve=curve, startup_costs=starts, **given)


def _refuse_totals(fleet: Fleet, table: Table) -> None:
    """A row of sums would pass for one more unit."""
    columns = (fleet.p_min, fleet.p_max, fleet.marginal_cost[:, 0])
    sums = np.all([np.isclose(2 * column, column.sum()) for column in columns], axis=0)
    for name, row, is_sum in zip(fleet.names, table.rows, sums, strict=True):
        if key(name) in _TOTALS or (is_sum and len(fleet) > 2):
            raise InputError(f"line {row.line}: {brief(name)} looks like a row of sums: remove it")
