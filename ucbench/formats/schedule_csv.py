"""Schedules as tables: one row a unit and period, or a commitment with one row a unit."""

import re

import numpy as np

from ucbench.display.spreadsheet import from_text, to_csv
from ucbench.errors import InputError
from ucbench.formats.injections import injection_array, named_injections
from ucbench.formats.prices import GRID_VERSION, VERSION
from ucbench.formats.table import Row, Table, key, parse_table
from ucbench.formats.table.numbers import parse_number
from ucbench.formats.table.unit_names import UNIT_TITLES, UnitIndex
from ucbench.formats.text import brief, naming
from ucbench.problem import Instance, Schedule, as_commitment
from ucbench.problem.arrays import Commitment
from ucbench.problem.limits import MAX_CELLS

_PREFIX = re.compile(r"^\s*(period|hour|t|h)[ _]?", re.IGNORECASE)


def schedule_table(instance: Instance, schedule: Schedule) -> bytes:
    """The schedule as CSV, at full precision. An injection's rows have an empty commitment."""
    injections = named_injections(instance, schedule) or {}
    version = GRID_VERSION if injections else VERSION
    series = list(
        zip(
            instance.fleet.names, schedule.commitment.tolist(), schedule.power.tolist(), strict=True
        )
    )
    series += [(name, [""] * len(power), power) for name, power in injections.items()]
    rows: list[list[object]] = []
    for name, on, power in series:
        if any(c == "\0" or "\ud800" <= c <= "\udfff" for c in name):
            raise InputError(f"unit {brief(name)}: CSV cannot hold this name; write JSON instead")
        rows.extend([name, t + 1, on[t], power[t], version] for t in range(len(on)))
    text = to_csv(["unit", "period", "commitment", "power", "version"], rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def parse_schedule_table(
    text: str, instance: Instance, decimal: str | None
) -> Schedule | Commitment:
    """A schedule if the table gives power, else a commitment."""
    wanted = "the columns unit,1,2,... or unit,period,commitment,power"
    table = parse_table(text, _find_header, wanted, MAX_CELLS)
    unit = table.find(UNIT_TITLES) or 0
    period, on = table.find(["period"]), table.find(["commitment"])
    if period is not None and on is not None:
        return _by_cell(table, (unit, period, on), instance, decimal)

    index = UnitIndex(instance)
    units = [_unit_of(index, row, unit) for row in table.rows]
    columns = _period_columns(table, instance)
    index.require_each_once(units)
    commitment = np.zeros(instance.shape)
    for g, row in zip(units, table.rows, strict=True):
        with naming(f"unit {brief(instance.fleet.names[g])}"):
            commitment[g] = [table.flag(row, column) for column in columns]
    return as_commitment(commitment)


def _find_header(rows: list[list[str]]) -> int | None:
    for i, cells in enumerate(rows):
        keys = set(map(key, cells))
        named = not keys.isdisjoint(UNIT_TITLES)
        periods = any(_period(cell) is not None for cell in cells)
        if (named and {"period", "commitment"} <= keys) or ((named or not cells[0]) and periods):
            return i
    return None


def _period(cell: str) -> int | None:
    """Such as ``7``, ``7.0``, ``t7`` or ``Period 7``."""
    value = parse_number(_PREFIX.sub("", cell).replace(",", "."), ".")
    return int(value) if value is not None and value.is_integer() else None


def _period_columns(table: Table, instance: Instance) -> list[int]:
    """In order of time. They are numbered from 1, or from 0."""
    numbered = ((_period(title), i) for i, title in enumerate(table.header))
    columns = sorted((t, i) for t, i in numbered if t is not None)
    periods, n = [t for t, _ in columns], instance.n_periods
    if periods not in (list(range(1, n + 1)), list(range(n))):
        raise InputError(
            f"{instance.name} needs one column for each of the periods 1 to {n}, but the header "
            f"has {len(periods)}: {brief(periods)}"
        )
    return [i for _, i in columns]


def _by_cell(
    table: Table, columns: tuple[int, int, int], instance: Instance, decimal: str | None
) -> Schedule | Commitment:
    unit, period, on = columns
    output, version = table.find(["power", "powermw"]), table.find(["version"])
    mark = table.mark([] if output is None else [output], decimal)
    index = UnitIndex(instance)
    flexible = set(() if instance.grid is None else instance.grid.flexible.names)
    commitment, power = np.full(instance.shape, -1), np.zeros(instance.shape)
    injections: dict[str, dict[int, float]] = {}
    for row in table.rows:
        _require_version(table, row, version)
        name, t = from_text(row.cells[unit]), _period(row.cells[period])
        if t is None or not 1 <= t <= instance.n_periods:
            raise table.error(row, period, f"1 to {instance.n_periods}")
        is_injection = not row.cells[on].strip() and not flexible.isdisjoint((name, name.strip()))
        if is_injection and output is not None:
            series = injections.setdefault(name, {})
            if t in series:
                raise InputError(f"line {row.line}: {brief(name)}, period {t} appears twice")
            series[t] = table.number(row, output, mark)
            continue
        g = _unit_of(index, row, unit)
        if commitment[g, t - 1] >= 0:
            name = brief(instance.fleet.names[g])
            raise InputError(f"line {row.line}: unit {name}, period {t} appears twice")
        commitment[g, t - 1] = table.flag(row, on)
        if output is not None:
            power[g, t - 1] = table.number(row, output, mark)
    if commitment.min() < 0:
        g, missing = np.argwhere(commitment < 0)[0]
        raise InputError(f"unit {brief(instance.fleet.names[g])}, period {missing + 1} is missing")
    if output is None:
        return as_commitment(commitment)
    named = {name: [series[t] for t in sorted(series)] for name, series in injections.items()}
    return Schedule(commitment, power, injection_array(instance, named))


def _unit_of(index: UnitIndex, row: Row, column: int) -> int:
    with naming(f"line {row.line}"):
        return index[from_text(row.cells[column])]


def _require_version(table: Table, row: Row, column: int | None) -> None:
    if column is not None and _period(row.cells[column]) not in (VERSION, GRID_VERSION):
        raise table.error(row, column, f"{VERSION} or {GRID_VERSION} for this ucbench")
