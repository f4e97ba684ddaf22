"""Schedules as tables: one row a unit and period, or a commitment with one row a unit."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from ucbench.display.spreadsheet import from_text, to_csv
from ucbench.errors import InputError
from ucbench.formats.dispatch import RATES, Named, named_series, schedule_from
from ucbench.formats.prices import VERSIONS
from ucbench.formats.table import InputTable, Row, key, parse_table
from ucbench.formats.table.numbers import parse_number
from ucbench.formats.table.unit_names import UNIT_TITLES, UnitIndex
from ucbench.formats.text import brief, naming
from ucbench.problem import Instance, Schedule, as_commitment
from ucbench.problem.arrays import Commitment
from ucbench.problem.limits import MAX_CELLS

_PREFIX = re.compile(r"^\s*(period|hour|t|h)[ _]?", re.IGNORECASE)


def schedule_table(instance: Instance, schedule: Schedule) -> bytes:
    """The schedule as CSV, at full precision.

    An injection's rows have an empty commitment. So have a store's, which give its two rates in
    place of the power.
    """
    named, count = named_series(instance, schedule), instance.n_scenarios
    units = zip(schedule.commitment, np.moveaxis(schedule.power, -2, 0), strict=True)
    parts = [
        (name, {"commitment": on, "power": power})
        for name, (on, power) in zip(instance.fleet.names, units, strict=True)
    ]
    parts += [(name, {"power": power}) for name, power in named.get("injections", {}).items()]
    parts += [(name, {x: named[x][name] for x in RATES}) for name in named.get("charge", ())]
    titles = ["period", "commitment", "power", *(RATES if "charge" in named else ()), "version"]
    titles = ["scenario"] * (count > 1) + titles
    scenario, period = 1 + np.indices((count, instance.n_periods))
    common: dict[str, Any] = {"scenario": scenario, "period": period, "version": VERSIONS[-1]}

    rows: list[list[object]] = []
    for name, own in parts:
        if any(c == "\0" or "\ud800" <= c <= "\udfff" for c in name):
            raise InputError(f"unit {brief(name)}: CSV cannot hold this name; write JSON instead")
        cells = (np.broadcast_to((common | own).get(x, ""), period.shape) for x in titles)
        rows += ([name, *row] for row in zip(*(x.ravel().tolist() for x in cells), strict=True))
    text = to_csv(["unit", *titles], rows)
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
        return _Cells(table, (unit, period, on), instance, decimal).read()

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


def _period_columns(table: InputTable, instance: Instance) -> list[int]:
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


class _Cells:
    """Reads a table with a row for each unit, injection or store in each period and scenario."""

    def __init__(
        self,
        table: InputTable,
        columns: tuple[int, int, int],
        instance: Instance,
        decimal: str | None,
    ) -> None:
        self._table, self._instance, self._index = table, instance, UnitIndex(instance)
        self._unit, self._period, self._on = columns
        self._version = table.find(["version"])
        self._scenario = table.find(["scenario"]) if instance.n_scenarios > 1 else None
        wanted = ("power", *RATES) if instance.stores else ("power",)
        found = {what: table.find([what, f"{what}mw"]) for what in wanted}
        self._figures = {what: column for what, column in found.items() if column is not None}
        self._mark = table.mark(list(self._figures.values()), decimal)
        self._flexible = set(() if instance.grid is None else instance.grid.flexible.names)
        self._count = 1 if self._scenario is None else instance.n_scenarios
        self._commitment = np.full((self._count, *instance.shape), -1, np.int8)
        self._power = np.zeros(self._commitment.shape)
        self._series: dict[tuple[str, str], dict[tuple[int, int], float]] = defaultdict(dict)

    def read(self) -> Schedule | Commitment:
        for row in self._table.rows:
            self._take(row)
        commitment = self._common_commitment()
        if "power" not in self._figures:
            return as_commitment(commitment)
        named: Named = {"injections": {}, "charge": {}, "discharge": {}}
        for (what, name), cells in self._series.items():
            series = named[what][name] = [[] for _ in range(self._count)]
            for (s, _), value in sorted(cells.items()):
                series[s].append(value)
        return schedule_from(self._instance, commitment, self._power, named)

    def _take(self, row: Row) -> None:
        table, figures = self._table, self._figures
        if self._version is not None and _period(row.cells[self._version]) not in VERSIONS:
            raise table.error(row, self._version, f"1 to {VERSIONS[-1]} for this ucbench")
        s = 0 if self._scenario is None else self._place(row, self._scenario, self._count)
        t = self._place(row, self._period, self._instance.n_periods)
        name = from_text(row.cells[self._unit])
        if others := self._other_series(row, name):
            for what, column in others.items():
                if (s, t) in self._series[what, name]:
                    raise self._twice(row, brief(name), s, t)
                self._series[what, name][s, t] = table.number(row, column, self._mark)
            return
        g = _unit_of(self._index, row, self._unit)
        if self._commitment[s, g, t] >= 0:
            raise self._twice(row, self._unit_name(g), s, t)
        self._commitment[s, g, t] = table.flag(row, self._on)
        if "power" in figures:
            self._power[s, g, t] = table.number(row, figures["power"], self._mark)

    def _other_series(self, row: Row, name: str) -> dict[str, int]:
        """The columns to read, if the row is that of a store or an injection."""
        if row.cells[self._on].strip():
            return {}
        rates = {x: self._figures[x] for x in RATES if x in self._figures}
        if any(row.cells[column].strip() for column in rates.values()):
            return rates
        if "power" in self._figures and not self._flexible.isdisjoint((name, name.strip())):
            return {"injections": self._figures["power"]}
        return {}

    def _place(self, row: Row, column: int, count: int) -> int:
        number = _period(row.cells[column])
        if number is None or not 1 <= number <= count:
            raise self._table.error(row, column, f"1 to {count}")
        return number - 1

    def _common_commitment(self) -> Commitment:
        on = self._commitment
        if "power" not in self._figures and (on[1:] < 0).all():  # one scenario's rows say it all
            on = on[:1]
        for faulty, problem in (
            (on < 0, "is missing"),
            (on != on[0], "has another commitment than in scenario 1, but one must serve all"),
        ):
            if faulty.any():
                s, g, t = np.argwhere(faulty)[0]
                raise InputError(f"{self._cell(self._unit_name(g), s, t)} {problem}")
        return on[0]

    def _unit_name(self, g: int) -> str:
        return f"unit {brief(self._instance.fleet.names[g])}"

    def _cell(self, who: str, s: int, t: int) -> str:
        scenario = f", scenario {s + 1}" if self._count > 1 else ""
        return f"{who}{scenario}, period {t + 1}"

    def _twice(self, row: Row, who: str, s: int, t: int) -> InputError:
        return InputError(f"line {row.line}: {self._cell(who, s, t)} appears twice")


def _unit_of(index: UnitIndex, row: Row, column: int) -> int:
    with naming(f"line {row.line}"):
        return index[from_text(row.cells[column])]
