"""The tables of an export that bear on its generators and storage units."""

import math
from collections.abc import Iterator, Sequence

from ucbench.errors import InputError
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.fleet.stores import STORES
from ucbench.formats.table import InputTable, Row, key
from ucbench.formats.table.cells import listed
from ucbench.formats.text import naming

INVESTMENT_PERIODS = "investment_periods"
WEIGHTINGS = "weightings"  # also the title of the one column that older exports have

_BRANCHES = {
    "lines": "the flows on its lines",
    "transformers": "the flows through its transformers",
    "links": "its links",
    "processes": "its processes",
}
_NOT_MODELLED = {
    **_BRANCHES,
    "stores": "its stores",
    "global_constraints": "its global constraints",
    "scenarios": "its scenarios",
}
_AT_A_BUS = ("loads", "storage_units")


def unmodelled_tables(source: TableSource, options: FleetOptions) -> Iterator[str]:
    """The problems of the tables beside the generators that would limit their schedule."""
    present = [name for name in _NOT_MODELLED if _is_in_use(source, name, options)]
    for name in present:
        if name not in options.ignored:
            yield (
                f"{source.title_of(name)} lies beside it, but {_NOT_MODELLED[name]} cannot be "
                f"modelled. To do without them, give --ignore-column {name}"
            )
    is_joined = not _BRANCHES.keys().isdisjoint(present)
    if source.has("buses") and not is_joined and "buses" not in options.ignored:
        others = [source.beside(name) for name in _AT_A_BUS if name not in options.ignored]
        buses = sorted({bus for each in (source, *others) if each for bus in _buses(each.table)})
        if len(buses) > 1:
            yield (
                f"nothing joins the buses {listed(buses)} of {source.title_of('buses')}, but a "
                "balance for each cannot be modelled. To make them one, give --ignore-column buses"
            )


def investment_periods(source: TableSource, options: FleetOptions) -> list[float]:
    """The years in which the export's investment periods start. Most exports have none."""
    if INVESTMENT_PERIODS in options.ignored:
        return []
    for name in (INVESTMENT_PERIODS, "snapshots"):
        if name in options.ignored or (found := source.beside(name)) is None:
            continue
        table = found.table
        with naming(found.name):
            if name == INVESTMENT_PERIODS:
                require_weightings(table, ["objective"], 1.0, options)
            column = table.find(["period"])
            if column is not None or name == INVESTMENT_PERIODS:
                mark = table.mark([column or 0], options.decimal)
                return sorted({table.number(row, column or 0, mark) for row in table.rows})
    return []


def weightings(table: InputTable, titles: Sequence[str], options: FleetOptions) -> list[float]:
    """The values in the first of the columns `titles` that a table has, if it has any."""
    keys = list(map(key, table.header))
    columns = [keys.index(title) for title in titles if title in keys][:1]
    mark = table.mark(columns, options.decimal)
    return [table.number(row, i, mark) for i in columns for row in table.rows]


def require_weightings(
    table: InputTable, titles: Sequence[str], neutral: float, options: FleetOptions
) -> None:
    """Refuse `weightings` other than `neutral`, since they change which schedule is best.

    PyPSA multiplies running costs and a store's energy by them, but not the costs of starts.
    """
    if WEIGHTINGS in options.ignored:
        return
    for row, weight in zip(table.rows, weightings(table, titles, options), strict=False):
        if not is_about(weight, neutral):
            raise InputError(
                f"line {row.line}: the {titles[0]} weighting is {weight:g} and not {neutral:g}, "
                "but ucbench counts each period by its length alone. To do without the "
                f"weightings, give --ignore-column {WEIGHTINGS}"
            )


def is_about(weight: float, hours: float) -> bool:
    """Whether a weighting is `hours`, which may have been written like 0.3333."""
    return math.isclose(weight, hours, rel_tol=1e-3)


def _is_in_use(source: TableSource, name: str, options: FleetOptions) -> bool:
    if name in options.ignored:  # it may be unreadable
        return source.has(name)
    if (found := source.beside(name)) is None:
        return False
    if ("max_level",) in STORES.fields_in(found.table.header):  # ucbench's own stores.csv
        return False
    with naming(found.name):
        return bool(_active_rows(found.table))


def _active_rows(table: InputTable) -> list[Row]:
    i = table.find(["active"])
    return [row for row in table.rows if i is None or not row.cells[i] or table.flag(row, i)]


def _buses(table: InputTable) -> set[str]:
    column = table.find(["bus"])
    return set() if column is None else {row.cells[column].strip() for row in _active_rows(table)}
