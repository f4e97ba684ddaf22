"""Units and stores, from plain tables, from PyPSA's, or from a PGLib-UC or ``.mod`` file."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.fleet import pypsa
from ucbench.formats.fleet import stores as store_table
from ucbench.formats.fleet.periods import fleet_for_periods, store_for_periods
from ucbench.formats.fleet.plain import plain_fleet
from ucbench.formats.fleet.sources import FleetOptions, TableSource, Wanted, content, open_table
from ucbench.formats.fleet.titles import REQUIRED, SPARE_NAMES, read_title
from ucbench.formats.jsonfile import parse_json
from ucbench.formats.orlib import is_mod, parse_mod_fleet
from ucbench.formats.pglib import parse_pglib_fleet
from ucbench.formats.table import key
from ucbench.formats.table.frames import frame_table, is_pandas
from ucbench.formats.table.unit_names import UNIT_TITLES
from ucbench.formats.text import naming, read_bytes
from ucbench.problem import Fleet, Store
from ucbench.problem.fields import records
from ucbench.problem.limits import MAX_UNITS

__all__ = ["FleetOptions", "Plant", "read_plant"]


class Plant(NamedTuple):
    """The units and the stores of a suite, and whether the units are PyPSA's generators."""

    fleet: Fleet
    stores: list[Store]
    is_pypsa: bool


def read_plant(
    fleet: Any, stores: Any, sheets: tuple[str | None, str | None], options: FleetOptions
) -> Plant:
    """The units and the stores of `create_suite`, converted to the periods of `options`.

    If `stores` is None, they are the storage units that lie beside PyPSA's generators.
    """
    units, export = _fleet(fleet, sheets[0], options)
    if stores is None and sheets[1] is not None:
        stores = fleet  # one workbook holds both
    if stores is not None:
        return Plant(units, _stores(stores, sheets[1], options), export is not None)
    name = pypsa.STORAGE_UNITS.table_name
    if export is None or name in options.ignored or (source := export.beside(name)) is None:
        return Plant(units, [], export is not None)
    try:
        return Plant(units, pypsa.pypsa_stores(source, options), True)
    except InputError as error:  # the user did not ask for this table, and may not want it
        remedy = f"To do without all stores, give --ignore-column {name}"
        raise InputError(f"{source.name}: {str(error).removesuffix('.')}. {remedy}") from None


def _fleet(
    given: Any, sheet: str | None, options: FleetOptions
) -> tuple[Fleet, TableSource | None]:
    """A fleet, and its table if that is PyPSA's."""
    if isinstance(given, Fleet):
        return fleet_for_periods(given, options.per_hour), None
    if is_pandas(given):
        source = _from_pandas(given, "the fleet's table", options)
    elif isinstance(given, str | os.PathLike):
        path = _in_export(given, pypsa.GENERATORS.table_name)
        held = content(path, read_bytes(path), options.encoding)
        if isinstance(held, str) and sheet is None and (is_mod(held) or held.lstrip()[0] == "{"):
            with naming(path):
                if is_mod(held):
                    hourly = parse_mod_fleet(held, options.ignored)
                else:
                    hourly = parse_pglib_fleet(parse_json(held), options.ignored)
                return fleet_for_periods(hourly, options.per_hour), None
        columns = f"the columns {', '.join(REQUIRED)}"
        wanted = Wanted(_units_header, columns, "--fleet-sheet", "generators", MAX_UNITS)
        source = open_table(path, held, wanted, sheet, options)
    else:
        raise InputError(
            f"fleet must be a path, a pandas table or a ucbench.Fleet, not {type(given).__name__}"
        )
    with naming(source.name):
        if pypsa.is_pypsa(source.table.header, options.ignored):
            return pypsa.pypsa_fleet(source, options), source
        return plain_fleet(source, options), None


def _stores(given: Any, sheet: str | None, options: FleetOptions) -> list[Store]:
    if is_pandas(given):
        if given.empty:  # as that of a PyPSA network without storage is
            return []
        source = _from_pandas(given, "the stores' table", options)
    elif isinstance(given, str | os.PathLike):
        path = _in_export(given, pypsa.STORAGE_UNITS.table_name)
        columns = f"the columns {', '.join(store_table.REQUIRED)}"
        wanted = Wanted(_stores_header, columns, "--stores-sheet", "storage_units", MAX_UNITS)
        held = content(path, read_bytes(path), options.encoding)
        source = open_table(path, held, wanted, sheet, options)
    elif isinstance(given, Iterable):
        listed = records(given, Store)
        return [store_for_periods(x, options.per_hour, options.n_periods) for x in listed]
    else:
        raise InputError("stores must be a path, a pandas table or a list of ucbench.Store objects")
    with naming(source.name):
        if pypsa.is_pypsa(source.table.header, options.ignored):
            return pypsa.pypsa_stores(source, options)
        return store_table.plain_stores(source, options)


def _in_export(path: PathLike, table_name: str) -> PathLike:
    """A folder stands for that table of PyPSA's export."""
    return Path(path, f"{table_name}.csv") if os.path.isdir(path) else path  # noqa: PTH112


def _from_pandas(frame: Any, name: str, options: FleetOptions) -> TableSource:
    """An index of numbers names the rows if no column does, unless it counts them from 0."""
    with naming(name):
        table = frame_table(frame, "name", options.decimal, MAX_UNITS)
        is_named = not {*UNIT_TITLES, *SPARE_NAMES, *store_table.NAMES}.isdisjoint(
            key(title) for title in table.header if title not in options.ignored
        )
        is_bare = frame.index.names == [None] and list(frame.index) != list(range(len(frame)))
        if is_bare and not is_named:
            table = frame_table(frame.rename_axis("name"), "name", options.decimal, MAX_UNITS)
    return TableSource(name, table)


def _units_header(rows: list[list[str]]) -> int | None:
    for i, cells in enumerate(rows):
        fields = {title.fields for title in map(read_title, set(cells)) if title is not None}
        if len(fields) >= 2 or (len(cells) > 1 and pypsa.is_pypsa(cells)):
            return i
    return None


def _stores_header(rows: list[list[str]]) -> int | None:
    for i, cells in enumerate(rows):
        fields = set(map(store_table.store_field, set(cells))) - {None}
        if len(fields) >= 2 or (len(cells) > 1 and pypsa.is_pypsa(cells)):
            return i
    return None
