"""The tables of an export that bear on its generators and storage units."""

from collections.abc import Iterator

from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.fleet.stores import STORES
from ucbench.formats.table import InputTable, Row
from ucbench.formats.table.cells import listed
from ucbench.formats.text import naming

INVESTMENT_PERIODS = "investment_periods"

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
            column = table.find(["period"])
            if column is not None or name == INVESTMENT_PERIODS:
                mark = table.mark([column or 0], options.decimal)
                return sorted({table.number(row, column or 0, mark) for row in table.rows})
    return []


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
