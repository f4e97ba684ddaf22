"""Making a suite from a user's own fleet and demand history."""

import datetime
import json
import math
import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.demand import DemandOptions, History, read_demand, source_names
from ucbench.formats.fleet import FleetOptions, Plant, read_plant
from ucbench.formats.outputs import Kind, require_output
from ucbench.formats.table.frames import is_pandas
from ucbench.formats.text import brief, naming
from ucbench.formats.unmodelled import Ignored
from ucbench.problem import Fleet, Store
from ucbench.problem.instance import Balance
from ucbench.problem.limits import MAX_MAGNITUDE, MAX_PERIODS
from ucbench.problem.stores import SERIES
from ucbench.suites.folder import (
    FORMAT,
    PERIOD_MINUTES,
    VERSION,
    FolderSuite,
    parse_suite,
    read_suite,
    window,
)
from ucbench.suites.paper import SIZES
from ucbench.suites.suite import SUITE_FILE, tolerances_for

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_AMPLE = 10.0  # times the highest demand


def create_suite(
    folder: PathLike,
    fleet: "PathLike | DataFrame | Fleet",
    demand_files: "PathLike | DataFrame | Series | Sequence[PathLike | DataFrame | Series]",
    *,
    stores: "PathLike | DataFrame | Iterable[Store] | None" = None,
    periods: int = 48,
    period_minutes: int = 60,
    reserve: float = 0.1,
    scale: float | None = None,
    peak: float | None = None,
    balance: str | None = None,
    ramping: str = "paper",
    validation_from: datetime.date | str | None = None,
    test_from: datetime.date | str | None = None,
    tolerances: Sequence[float] | None = None,
    description: str | None = None,
    credits: str = "",
    licence: str = "",
    ignore_columns: Collection[str] = (),
    force: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    fleet_sheet: str | None = None,
    stores_sheet: str | None = None,
    demand_sheet: str | Sequence[str] | None = None,
    time_column: str | None = None,
    demand_column: str | Sequence[str] | None = None,
    zone: str | Sequence[str] | None = None,
    demand_unit: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    stamps: str | None = None,
    gaps: str | None = None,
    duplicates: str | None = None,
) -> FolderSuite:
    """Write a self-contained suite to `folder`, and return it.

    `ignore_columns`, and the keywords from `encoding` on, are needed only where a file leaves a
    doubt. The `InputError` then names the one that settles it.

    Parameters
    ----------
    folder
        Where ``suite.json`` goes.
    fleet
        A table of units or PyPSA's generators, as CSV, in an Excel workbook or from pandas; the
        folder that PyPSA exported; a PGLib-UC or ``.mod`` file; or a `Fleet`.
    demand_files
        One or more tables of demand, as CSV, in Excel workbooks or from pandas. A pandas series
        of MW with a ``DatetimeIndex`` is the way in for any layout that is not read.
    stores
        A table of stores or PyPSA's storage units, in the same forms, or `Store` objects. By
        default they are the storage units beside PyPSA's generators, if there are any.
    periods
        The periods in an instance.
    period_minutes
        Their length, which divides 60. Units and stores are given for an hour, also as objects,
        and their times, ramps, running costs and losses are converted.
    reserve
        The reserve, as a share of demand.
    scale
        A factor on demand.
    peak
        Instead of `scale`, the share of the fleet's capacity that the highest period is scaled to.
    balance
        ``"at_least"`` lets output exceed demand, and ``"exact"`` does not. The default is
        ``"exact"`` for PyPSA's generators and where a cost is negative, and else ``"at_least"``.
    ramping
        ``"paper"``, or ``"pglib"``, under which ramp rates limit reserve too.
    validation_from
        The first day of the validation split, which by default has a fifth of the days.
    test_from
        The first day of the test split, which by default has the last fifth of the days.
    tolerances
        The gaps to prove. By default, those of a ``synth`` suite with as many units.
    description
        One line about the suite.
    credits
        Whom to credit for the data.
    licence
        The terms of the data.
    ignore_columns
        What to do without: the titles of columns of units or stores, the names of PyPSA's
        tables, and the keys of a PGLib-UC file. What ucbench does not model is otherwise refused.
    force
        Whether to replace a suite that is in `folder`.
    encoding
        The codec of text that is not UTF-8, such as ``"cp1252"`` or ``"utf-16"``.
    decimal
        The decimal mark: ``"point"`` or ``"comma"``.
    fleet_sheet
        The name of the workbook's sheet that holds the fleet.
    stores_sheet
        The sheet that holds the stores. Without `stores`, it is in the workbook of the fleet.
    demand_sheet
        The name of the sheet that holds the demand, or of several that are read like files.
    time_column
        The title of the column of times.
    demand_column
        The title of the column of demand, or of several that are added up.
    zone
        The zone whose rows are read, or several that are added up.
    demand_unit
        ``"MW"``, ``"kW"`` or ``"GW"``; or ``"MWh"``, ``"kWh"`` or ``"GWh"`` for a row's energy.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``.
    timezone
        The local clock, such as ``"Europe/Berlin"``. Days start at its midnight, and times that
        name no other clock follow it.
    stamps
        Whether a time marks the ``"start"`` or the ``"end"`` of its interval.
    gaps
        ``"skip"`` drops days with a gap. ``"interpolate"`` first fills gaps of up to 3 hours.
    duplicates
        Of several values for one time, take the ``"first"``, ``"last"``, ``"mean"`` or ``"sum"``.
    """
    options = DemandOptions(
        encoding=encoding,
        decimal=decimal,
        demand_sheet=demand_sheet,
        time_column=time_column,
        demand_column=demand_column,
        zone=zone,
        demand_unit=demand_unit,
        date_order=date_order,
        timezone=timezone,
        stamps=stamps,
        gaps=gaps,
        duplicates=duplicates,
    )
    if not isinstance(periods, int) or not 1 <= periods <= MAX_PERIODS:
        raise InputError(f"--periods must be 1 to {MAX_PERIODS:,}, not {periods}")
    if not isinstance(period_minutes, int) or period_minutes not in PERIOD_MINUTES:
        raise InputError(f"--period-minutes must divide 60, as 30 and 15 do, not {period_minutes}")
    if not 0 <= reserve <= 1:
        raise InputError(f"--reserve is a share of demand from 0 to 1, such as 0.1, not {reserve}")
    firsts = _day(validation_from, "--validation-from"), _day(test_from, "--test-from")
    target = Path(folder, SUITE_FILE)
    if os.path.lexists(target) and not force:
        raise InputError(f"{target} exists: give --force to replace it")
    sources = _listed(demand_files)
    tables = [x for x in (fleet, stores, *sources) if not _is_folder(x)]

    per_hour = 60 // period_minutes
    history = read_demand(sources, options, per_hour)
    reading = FleetOptions(
        encoding=encoding,
        decimal=decimal,
        ignored=Ignored(ignore_columns),
        per_hour=per_hour,
        n_periods=periods,
        ample=_ample(history, scale) if peak is None else math.inf,
    )
    fleet, stores, _ = plant = read_plant(fleet, stores, (fleet_sheet, stores_sheet), reading)
    history = _scaled(history, fleet.capacity, scale, peak)
    with naming(", ".join(source_names(sources))):
        _require_capacity(history, fleet.capacity, stores, reserve)
        start_days = _start_days(history, periods, per_hour, *firsts)
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "description": description or f"{len(fleet)} units, {min(history)} to {max(history)}",
        "credits": credits,
        "licence": licence,
        "tolerances": sorted(set(tolerances or tolerances_for(len(fleet))), reverse=True),
        "n_periods": periods,
        "reserve": reserve,
        "balance": balance or _balance(plant),
        "ramping": ramping,
        "start_days": {split: list(map(str, days)) for split, days in start_days.items()},
        "period_minutes": period_minutes,
        "units": list(map(asdict, fleet)),
        "stores": list(map(_store_fields, stores)),
        "demand": {str(day): values for day, values in history.items()},
    }
    parse_suite(document, str(folder)).instance("test", 0)  # write nothing that would not load
    require_output(target, Kind.of_json("a suite", FORMAT), inputs=tables, force=force)
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in document.items())
    write_atomic(target, "{\n" + ",\n".join(lines) + "\n}\n")
    return read_suite(Path(folder))


def _listed(given: Any) -> list[Any]:
    """One table, or each of several."""
    is_one = isinstance(given, str) or is_pandas(given) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)


def _is_folder(given: Any) -> bool:
    """Whether it is PyPSA's export, of which only tables are read: the suite may lie in it."""
    return isinstance(given, str | os.PathLike) and os.path.isdir(given)  # noqa: PTH112


def _ample(history: History, scale: float | None) -> float:
    """A capacity that no demand comes near, also with its reserve and with stores to fill."""
    return _AMPLE * max(map(max, history.values())) * max(scale or 1.0, 1.0)


def _balance(plant: Plant) -> Balance:
    """Output may exceed demand, unless the fleet is PyPSA's or somebody would be paid for it."""
    is_paid = any(
        min(cost for _, cost in unit.cost_curve) < max(unit.cost_curve[0][1], 0)
        for unit in plant.fleet
    )
    is_paid |= any(np.min([x.charge_cost, x.discharge_cost]) < 0 for x in plant.stores)
    return "exact" if plant.is_pypsa or is_paid else "at_least"


def _store_fields(store: Store) -> dict[str, Any]:
    """Those of a checked store, whose last levels are in its series. A constant stands once."""
    series = {field: np.asarray(getattr(store, field)).tolist() for field in SERIES}
    short = {field: x[0] if len(set(x)) == 1 else x for field, x in series.items()}
    return {"name": store.name, "initial_level": store.initial_level, **short}


def _day(value: datetime.date | str | None, option: str) -> datetime.date | None:
    try:
        return None if value is None else datetime.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise InputError(f"{option} must be a date like 2019-01-31, not {brief(value)}") from None


def _scaled(history: History, capacity: float, scale: float | None, peak: float | None) -> History:
    highest = max(map(max, history.values()))
    if highest == 0:
        raise InputError("demand is zero in every hour")
    if peak is not None:
        if scale is not None:
            raise InputError("give --scale or --peak, not both")
        if not 0 < peak <= 1:
            raise InputError(f"--peak is a share of capacity up to 1, such as 0.7, not {peak}")
        scale = peak * capacity / highest
    if scale is None:
        return history
    if not 0 < scale <= MAX_MAGNITUDE:
        raise InputError(f"--scale must be above 0 and at most {MAX_MAGNITUDE:g}, not {scale}")
    return {day: [mw * scale for mw in hours] for day, hours in history.items()}


def _require_capacity(
    history: History, capacity: float, stores: Sequence[Store], reserve: float
) -> None:
    """Stores can serve demand, but they hold no reserve."""
    discharge = sum(float(np.max(store.max_discharge)) for store in stores)
    helped = f", even if the stores give {discharge:g} MW" if stores else ""
    for day, values in history.items():
        for period, mw in enumerate(values, 1):
            if max(mw - discharge, 0.0) + mw * reserve > capacity * (1 + 1e-12):
                raise InputError(
                    f"demand on {day} in period {period} is {mw:g} MW, which with its reserve of "
                    f"{mw * reserve:g} MW is above the fleet's capacity of {capacity:g} MW"
                    f"{helped}. Give --peak or --scale to fit demand to the fleet, or a lower "
                    "--reserve"
                )


def _start_days(
    history: History,
    periods: int,
    per_hour: int,
    validation: datetime.date | None,
    test: datetime.date | None,
) -> dict[str, list[datetime.date]]:
    """Each window lies wholly in its split. A split too short for one is left out."""
    days = sorted(history)
    share = max(len(days) // 5, -(-periods // (24 * per_hour)))
    if test is None:
        test = days[max(len(days) - share, 0)]
    if validation is None:
        before = [day for day in days if day < test]
        validation = before[-share] if len(before) >= 2 * share else test
    if validation > test:
        raise InputError(f"--validation-from {validation} is after the first test day, {test}")
    spans = {
        "test": (test, datetime.date.max),
        "train": (datetime.date.min, validation),
        "validation": (validation, test),
    }
    starts = {}
    for split, (first, end) in spans.items():
        part = {day: hours for day, hours in history.items() if first <= day < end}
        starts[split] = [day for day in sorted(part) if window(part, day, periods) is not None]
    if not starts["test"]:
        raise InputError(
            f"there are no {periods / per_hour:g} hours in a row for the test split, from {test} "
            f"on; whole days run from {days[0]} to {days[-1]}. Give more demand, fewer --periods "
            "or another --test-from"
        )
    n, every = min(SIZES["test"], len(starts["test"])), starts["test"]
    starts["test"] = [every[k * len(every) // n] for k in range(n)]
    return {split: found for split, found in starts.items() if found}
