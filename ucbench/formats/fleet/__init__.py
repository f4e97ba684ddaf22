"""Units and stores, from plain tables, from PyPSA's, or from a PGLib-UC or ``.mod`` file."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ucbench.errors import InputError
from ucbench.formats.fleet import pypsa
from ucbench.formats.fleet.periods import fleet_for_periods, store_for_periods
from ucbench.formats.fleet.plain import Layout
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.fleet.stores import STORE_NAMES, STORES, plain_stores
from ucbench.formats.fleet.titles import SPARE_NAMES
from ucbench.formats.fleet.units import UNITS, plain_fleet
from ucbench.formats.jsonfile import parse_json
from ucbench.formats.orlib import is_mod, parse_mod_fleet
from ucbench.formats.pglib import parse_pglib_fleet
from ucbench.formats.table import key, parse_table
from ucbench.formats.table.frames import frame_table, is_pandas
from ucbench.formats.table.numbers import is_number
from ucbench.formats.table.problems import PANDAS
from ucbench.formats.table.unit_names import UNIT_TITLES
from ucbench.formats.table.workbook import Workbook, is_workbook
from ucbench.formats.text import brief, decode_text, naming, read_bytes
from ucbench.problem import Fleet, Store
from ucbench.problem.fields import records
from ucbench.problem.limits import MAX_UNITS

__all__ = ["FleetOptions", "Plant", "read_plant"]

_MEASURE = re.compile(r"\b[kMG]Wh?\b")


class Plant(NamedTuple):
    """The units and the stores of a suite, and whether the units are PyPSA's generators."""

    fleet: Fleet
    stores: list[Store]
    is_pypsa: bool


def read_plant(fleet: Any, stores: Any, options: FleetOptions) -> Plant:
    """The units and the stores of `create_suite`, converted to the periods of `options`.

    If `stores` is None, they are the storage units that lie beside PyPSA's generators.
    """
    units, export = _fleet(fleet, options)
    if stores is None and options.stores_sheet is not None:
        stores = fleet  # one workbook holds both
    listed = _stores_beside(export, options) if stores is None else _stores(stores, options)
    return Plant(units, listed, is_pypsa=export is not None)


def _fleet(given: Any, options: FleetOptions) -> tuple[Fleet, TableSource | None]:
    """A fleet, and its table if that is PyPSA's."""
    if isinstance(given, Fleet):
        return fleet_for_periods(given, options.per_hour), None
    sheet = options.fleet_sheet
    if is_pandas(given):
        source = _from_pandas(given, "the fleet's table", options)
    elif isinstance(given, str | os.PathLike):
        path, held = _read(given, UNITS, options)
        if isinstance(held, str) and sheet is None and (is_mod(held) or held.lstrip()[0] == "{"):
            with naming(path):
                if is_mod(held):
                    hourly = parse_mod_fleet(held, options.ignored)
                else:
                    hourly = parse_pglib_fleet(parse_json(held), options.ignored)
                return fleet_for_periods(hourly, options.per_hour), None
        source = _from_file(path, held, UNITS, sheet, options)
    else:
        raise InputError(
            f"fleet must be a path, a pandas table or a ucbench.Fleet, not {type(given).__name__}"
        )
    with naming(source.name):
        if pypsa.is_pypsa(source.table.header, options.ignored):
            return pypsa.pypsa_fleet(source, options), source
        return plain_fleet(source, options), None


def _stores(given: Any, options: FleetOptions) -> list[Store]:
    if is_pandas(given):
        if given.empty:  # as that of a PyPSA network without storage is
            return []
        source = _from_pandas(given, "the stores' table", options)
    elif isinstance(given, str | os.PathLike):
        source = _from_file(*_read(given, STORES, options), STORES, options.stores_sheet, options)
    elif isinstance(given, Iterable):
        listed = records(given, Store)
        return [store_for_periods(x, options.per_hour, options.n_periods) for x in listed]
    else:
        raise InputError("stores must be a path, a pandas table or a list of ucbench.Store objects")
    with naming(source.name):
        if pypsa.is_pypsa(source.table.header, options.ignored):
            return pypsa.pypsa_stores(source, options)
        return plain_stores(source, options)


def _stores_beside(export: TableSource | None, options: FleetOptions) -> list[Store]:
    name = STORES.pypsa_name
    if export is None or name in options.ignored or (source := export.beside(name)) is None:
        return []
    try:
        return pypsa.pypsa_stores(source, options)
    except InputError as error:  # the user did not ask for this table, and may not want it
        remedy = f"To do without all stores, give --ignore-column {name}"
        raise InputError(f"{source.name}: {str(error).removesuffix('.')}. {remedy}") from None


def _read(given: Any, layout: Layout, options: FleetOptions) -> tuple[Path, str | bytes]:
    """A file with its text, or a workbook with its bytes. A folder is PyPSA's export."""
    path = Path(given)
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        path /= f"{layout.pypsa_name}.csv"
    data = read_bytes(path)
    return path, data if is_workbook(data) else decode_text(data, path, options.encoding)


def _from_file(
    path: Path, held: str | bytes, layout: Layout, sheet: str | None, options: FleetOptions
) -> TableSource:
    def header(rows: list[list[str]]) -> int | None:
        return next((i for i, cells in enumerate(rows) if _is_header(cells, layout)), None)

    wanted = f"the columns {', '.join(layout.required)}"
    with naming(path):
        if isinstance(held, str):
            if sheet is not None:
                raise InputError(f"is not a workbook, so {layout.sheet_option} does not apply")
            table = parse_table(held, header, wanted, MAX_UNITS, _is_note, PANDAS)
            stem = path.name.partition(".")[0]
            return TableSource(str(path), table, stem, path, encoding=options.encoding)
        book = Workbook(held, options.decimal)
        exported = book.top(layout.pypsa_name) if layout.pypsa_name in book.names else []
        if sheet is None and any(key(cell) == "pnom" for cells in exported for cell in cells):
            sheet = layout.pypsa_name  # PyPSA's generators, links and storage all have a p_nom
        sheet = book.choose(sheet, header, wanted, layout.sheet_option, advice=PANDAS)
    name = f"{path}, sheet {brief(sheet)}"
    with naming(name):
        table = book.table(sheet, header, wanted, MAX_UNITS, _is_note, PANDAS)
    return TableSource(name, table, sheet, path, book)


def _from_pandas(frame: Any, name: str, options: FleetOptions) -> TableSource:
    """An index of numbers names the rows if no column does, unless it counts them from 0."""
    with naming(name):
        table = frame_table(frame, "name", options.decimal, MAX_UNITS)
        is_named = not {*UNIT_TITLES, *SPARE_NAMES, *STORE_NAMES}.isdisjoint(
            key(title) for title in table.header if title not in options.ignored
        )
        is_bare = frame.index.names == [None] and list(frame.index) != list(range(len(frame)))
        if is_bare and not is_named:
            table = frame_table(frame.rename_axis("name"), "name", options.decimal, MAX_UNITS)
    return TableSource(name, table)


def _is_header(cells: list[str], layout: Layout) -> bool:
    return len(layout.fields_in(cells)) > 1 or (len(cells) > 1 and pypsa.is_pypsa(cells))


def _is_note(cells: list[str]) -> bool:
    """Whether a row only states measures, as one under the header may."""
    return any(map(_MEASURE.search, cells)) and not any(map(is_number, cells))
