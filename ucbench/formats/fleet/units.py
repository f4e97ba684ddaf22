"""From the rows of a table, plain or PyPSA's, to units."""

from collections.abc import Callable, Iterable

import numpy as np

from ucbench.errors import InputError
from ucbench.formats.fleet.periods import is_rounded, unit_for_periods
from ucbench.formats.fleet.plain import Component, Layout, PlainTable, row_of_sums
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.fleet.titles import FIELDS, read_title
from ucbench.formats.quadratic import piecewise_quadratic
from ucbench.formats.table.cells import listed
from ucbench.formats.table.problems import Item, read_each
from ucbench.formats.text import brief, naming
from ucbench.problem import Fleet, Unit
from ucbench.problem.limits import MAX_MAGNITUDE

UNITS = Layout(
    noun="unit",
    read_title=read_title,
    fields=FIELDS,
    required=("name", "p_min", "p_max", "marginal_cost"),
    capacity="p_max",
    sheet_option="--fleet-sheet",
    pypsa_name="generators",
)


def plain_fleet(source: TableSource, options: FleetOptions) -> Fleet:
    """The fleet in a plain table."""
    rows, plain = source.table.rows, PlainTable(source.table, UNITS, options)
    fleet = Fleet(build_units(source, rows, plain.read, options))
    # A row of sums would pass for one more unit, whatever its name.
    columns = (fleet.p_min, fleet.p_max, fleet.marginal_cost[:, 0])
    sums = np.all([np.isclose(2 * column, column.sum()) for column in columns], axis=0)
    if sums.any() and len(fleet) > 2:
        raise row_of_sums(rows[sums.argmax()], fleet.names[sums.argmax()])
    return fleet


def build_units(
    source: TableSource,
    rows: Iterable[Item],
    read: Callable[[Item], Component],
    options: FleetOptions,
) -> list[Unit]:
    """A unit for each row, from which `read` takes some of `FIELDS`, in MW and hours."""
    rounded = []

    def unit(row: Item) -> Unit:
        component = read(row)
        if is_rounded(component.values, options.per_hour):
            rounded.append(component.name)
        return _unit(component, options)

    units = read_each(rows, unit)
    if rounded:
        source.warn(
            f"the minimum times of {listed(rounded)} are rounded up to whole periods. To keep "
            "them, give a shorter --period-minutes"
        )
    return units


def _unit(component: Component, options: FleetOptions) -> Unit:
    name, row, given = component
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
