"""Finding the header and the columns of a demand table."""

import re
from dataclasses import dataclass

from ucbench.errors import InputError
from ucbench.formats.dates import is_date
from ucbench.formats.demand_options import DemandOptions
from ucbench.formats.numbers import is_number
from ucbench.formats.table import Table, key
from ucbench.formats.text import brief

_TIMES = ("timestamp", "datetime", "date", "time", "settlementdate", "day")
_PERIODS = ("settlementperiod", "period", "hour", "hourending")
_DEMANDS = ("nd", "demand", "demandmw", "load", "loadmw", "mw")
_UNIT = re.compile(r"(?<![a-z])([kmg])w(h?)(?![a-z])")
_SAMPLE = 50  # rows that show what a column holds


@dataclass(frozen=True)
class DemandColumns:
    """`date` may hold the time too. If not, `clock` holds a time of day or `period` a number."""

    date: int
    clock: int | None
    period: int | None
    demand: int


def find_header(rows: list[list[str]]) -> int | None:
    """A row with the usual titles, or else the row above the first with a date and a number."""
    for i, cells in enumerate(rows):
        keys = set(map(key, cells))
        if not keys.isdisjoint(_TIMES) and not keys.isdisjoint(_DEMANDS):
            return i
        if any(map(is_date, cells)) and any(map(is_number, cells)):
            while i and len(rows[i - 1]) > 1 and is_date(rows[i - 1][0]):
                i -= 1  # rows without a value
            titles = rows[i - 1] if i else []
            return i - 1 if "".join(titles[1:]).strip() or not i else None
    return None


def find_columns(table: Table, options: DemandOptions) -> DemandColumns:
    every = range(len(table.header))
    sample = table.rows[:_SAMPLE]
    dated = [i for i in every if any(is_date(row.cells[i]) for row in sample)]
    dated = dated or [i for i in every if key(table.header[i]) in _TIMES][:1]
    date = _choose(table, dated, _TIMES, options.time_column, "--time-column")

    clock = period = None
    if not any(":" in row.cells[date] for row in sample):
        clocks = [i for i in every if re.match(r"\s*\d\d?:\d\d", sample[0].cells[i])]
        if len(clocks) > 1:
            raise InputError("has several columns with a time of day: keep one")
        clock = clocks[0] if clocks else None
        period = None if clocks else table.find(_PERIODS)

    titled = [i for i in every if key(table.header[i]) not in ("", "unnamed0")]
    others = [i for i in titled if i not in (*dated, date, clock, period)]
    numeric = [
        i
        for i in others
        if key(table.header[i]) in _DEMANDS or any(is_number(row.cells[i]) for row in sample)
    ]
    demand = _choose(table, numeric or others, _DEMANDS, options.demand_column, "--demand-column")
    return DemandColumns(date, clock, period, demand)


def megawatts(title: str, unit: str | None, step: int) -> float:
    """The factor from a column's values to MW, for rows `step` seconds apart."""
    if unit is None:
        stated = _UNIT.search(title.casefold())
        if stated and (stated[1] != "m" or (stated[2] and step != 3600)):
            unit = f"{stated[1].upper().replace('K', 'k')}W{stated[2]}"
            raise InputError(
                f"the column {brief(title)} seems not to be in MW: give --demand-unit {unit} "
                "to convert it, or --demand-unit MW"
            )
        return 1.0
    return {"k": 1e-3, "M": 1.0, "G": 1e3}[unit[0]] * (3600 / step if unit.endswith("h") else 1)


def _choose(
    table: Table, candidates: list[int], usual: tuple[str, ...], title: str | None, option: str
) -> int:
    if title is not None:
        candidates = [i for i, other in enumerate(table.header) if key(other) == key(title)]
        if not candidates:
            raise InputError(f"{option} {brief(title)} is not among {_listed(table.header)}")
    elif len(candidates) > 1:
        candidates = [i for i in candidates if key(table.header[i]) in usual] or candidates
    if len(candidates) != 1:
        titles = [table.header[i] for i in candidates] or table.header
        what = option.removeprefix("--").removesuffix("-column")
        raise InputError(f"it is unclear which of {_listed(titles)} is the {what}: give {option}")
    return candidates[0]


def _listed(titles: list[str]) -> str:
    return ", ".join(map(brief, titles[:12])) + (", ..." if len(titles) > 12 else "")
