"""Making a suite from a user's own fleet and series."""

import datetime
import json
import math
import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, fields
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, get_args

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.demand import DemandOptions, History, source_names
from ucbench.formats.demand.weather import Given, read_weather
from ucbench.formats.fleet import FleetOptions, Plant, read_plant
from ucbench.formats.outputs import Kind, require_output
from ucbench.formats.table.frames import is_pandas
from ucbench.formats.text import brief, naming
from ucbench.formats.unmodelled import Ignored
from ucbench.problem import Fleet, Store
from ucbench.problem.instance import Balance
from ucbench.problem.limits import MAX_MAGNITUDE, MAX_OPERATED_PERIODS, MAX_PERIODS
from ucbench.problem.operation import BALANCE_PENALTY, RESERVE_PENALTY
from ucbench.problem.stores import SERIES
from ucbench.suites.folder import (
    FORMAT,
    PERIOD_MINUTES,
    VERSION,
    FolderSuite,
    OtherSeries,
    parse_suite,
    read_suite,
)
from ucbench.suites.paper import SIZES, WEEK
from ucbench.suites.splits import apart, start_days
from ucbench.suites.suite import SUITE_FILE, tolerances_for

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    Tables: TypeAlias = PathLike | DataFrame | Series | Sequence[PathLike | DataFrame | Series]

_Options = TypeVar("_Options", DemandOptions, FleetOptions)

_PERIODS = 48
_FORECASTS = "To make one, give --demand-forecast, or --wind with --wind-forecast"
_AMPLE = 10.0  # times the highest demand


def create_suite(
    folder: PathLike,
    fleet: "PathLike | DataFrame | Fleet",
    demand_files: "Tables",
    *,
    stores: "PathLike | DataFrame | Iterable[Store] | None" = None,
    demand_forecast: "Tables | None" = None,
    wind: "Tables | None" = None,
    wind_forecast: "Tables | None" = None,
    other_renewables: "Tables | None" = None,
    shed_penalty: float | None = None,
    reserve_penalty: float | None = None,
    periods: int | None = None,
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
    demand_forecast_column: str | Sequence[str] | None = None,
    wind_column: str | Sequence[str] | None = None,
    wind_forecast_column: str | Sequence[str] | None = None,
    other_renewables_column: str | Sequence[str] | None = None,
    zone: str | Sequence[str] | None = None,
    demand_unit: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    stamps: str | None = None,
    gaps: str | None = None,
    duplicates: str | None = None,
) -> FolderSuite:
    """Write a self-contained suite to `folder`, and return it.

    With a forecast, its instances are operations, on which policies are evaluated.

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
    demand_forecast
        What was expected of the demand, in the same forms. Without it, a policy knows the demand.
    wind, wind_forecast
        The most that the renewables with an uncertain output could give, and what was expected.
    other_renewables
        The most that the remaining renewables could give, which a policy knows in advance.
    shed_penalty, reserve_penalty
        In an operation, the cost of a MWh that is shed or is surplus, and of a MW of reserve that
        is missing for an hour. By default they are 10,000 and 1,000.
    periods
        The periods in an instance. By default 48, or in an operation those of a week, up to 2,016.
    period_minutes
        Their length, which divides 60. Units and stores are given for an hour, also as objects,
        and their times, ramps, running costs and losses are converted.
    reserve
        The reserve, as a share of demand. In an operation it is a share of the demand's forecast.
    scale
        A factor on demand, and on all other series.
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
    demand_forecast_column, wind_column, wind_forecast_column, other_renewables_column
        The same for each other series. If that has no tables, its column is in those of demand.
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
    keywords = dict(locals())
    options, others = _record(DemandOptions, keywords), _other_series(keywords)
    if others and balance not in (None, "exact"):
        raise InputError("an operation has an exact balance, with penalties: leave out --balance")
    if not others and (shed_penalty, reserve_penalty) != (None, None):
        raise InputError(f"only an operation has penalties. {_FORECASTS}")
    if not isinstance(period_minutes, int) or period_minutes not in PERIOD_MINUTES:
        raise InputError(f"--period-minutes must divide 60, as 30 and 15 do, not {period_minutes}")
    per_hour = 60 // period_minutes
    most = MAX_OPERATED_PERIODS if others else MAX_PERIODS
    if periods is None:
        periods = min(WEEK * per_hour, most) if others else _PERIODS
    if not isinstance(periods, int) or not 1 <= periods <= most:
        raise InputError(f"--periods must be 1 to {most:,}, not {periods}")
    if not 0 <= reserve <= 1:
        raise InputError(f"--reserve is a share of demand from 0 to 1, such as 0.1, not {reserve}")
    firsts = _day(validation_from, "--validation-from"), _day(test_from, "--test-from")
    target = Path(folder, SUITE_FILE)
    if os.path.lexists(target) and not force:
        raise InputError(f"{target} exists: give --force to replace it")
    sources = _listed(demand_files)
    given = [fleet, stores, *sources, *chain(*(x.sources for x in others.values()))]

    series = read_weather(sources, others, options, per_hour)
    reading = _record(
        FleetOptions,
        keywords,
        ignored=Ignored(ignore_columns),
        per_hour=per_hour,
        n_periods=periods,
        ample=_ample(series["demand"], scale) if peak is None else math.inf,
    )
    fleet, stores, _ = plant = read_plant(fleet, stores, reading)
    series = _scaled(series, fleet.capacity, scale, peak)
    demand = series["demand"]
    with naming(", ".join(source_names(sources))):
        if others:
            _require_energy(series, fleet.capacity)
        else:
            _require_capacity(demand, fleet.capacity, stores, reserve)
        starts = start_days(demand, periods, per_hour, *firsts)
    starts = _evaluated(starts, demand, periods, bool(others))
    stored = {name: {str(day): x for day, x in days.items()} for name, days in series.items()}
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "description": description or f"{len(fleet)} units, {min(demand)} to {max(demand)}",
        "credits": credits,
        "licence": licence,
        "tolerances": sorted(set(tolerances or tolerances_for(len(fleet))), reverse=True),
        "n_periods": periods,
        "period_minutes": period_minutes,
        "reserve": reserve,
        "balance": "exact" if others else balance or _balance(plant),
        "ramping": ramping,
        "start_days": {split: list(map(str, days)) for split, days in starts.items()},
        "units": list(map(asdict, fleet)),
        "stores": list(map(_store_fields, stores)),
        "demand": stored.pop("demand"),
    }
    if others:
        document["operation"] = {
            "shed_penalty": BALANCE_PENALTY if shed_penalty is None else shed_penalty,
            "reserve_penalty": RESERVE_PENALTY if reserve_penalty is None else reserve_penalty,
            "series": stored,
        }
    parse_suite(document, str(folder)).instance("test", 0)  # write nothing that would not load
    tables = [x for x in given if not _is_folder(x)]
    require_output(target, Kind.of_json("a suite", FORMAT), inputs=tables, force=force)
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in document.items())
    write_atomic(target, "{\n" + ",\n".join(lines) + "\n}\n")
    return read_suite(Path(folder))


def _record(kind: type[_Options], keywords: dict[str, Any], **derived: Any) -> _Options:
    """A reader's options, from the `keywords` of `create_suite` that have their names."""
    return kind(**{x.name: keywords[x.name] for x in fields(kind) if x.name in keywords}, **derived)


def _other_series(keywords: dict[str, Any]) -> dict[str, Given]:
    """The series that were given beside the demand. With any, the suite is one of operations."""
    every = {x: Given(_listed(keywords[x]), keywords[f"{x}_column"]) for x in get_args(OtherSeries)}
    others = {name: given for name, given in every.items() if given.sources or given.column}
    if ("wind" in others) != ("wind_forecast" in others):
        raise InputError(
            "give --wind and --wind-forecast together. What is known in advance is "
            "--other-renewables"
        )
    if others.keys() == {"other_renewables"}:
        raise InputError(f"only an operation has renewables. {_FORECASTS}")
    return others


def _listed(given: Any) -> list[Any]:
    """One table, or each of several, or none."""
    if given is None:
        return []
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


def _scaled(
    series: dict[str, History], capacity: float, scale: float | None, peak: float | None
) -> dict[str, History]:
    highest = max(map(max, series["demand"].values()))
    if highest == 0:
        raise InputError("demand is zero in every hour")
    if peak is not None:
        if scale is not None:
            raise InputError("give --scale or --peak, not both")
        if not 0 < peak <= 1:
            raise InputError(f"--peak is a share of capacity up to 1, such as 0.7, not {peak}")
        scale = peak * capacity / highest
    if scale is None:
        return series
    if not 0 < scale <= MAX_MAGNITUDE:
        raise InputError(f"--scale must be above 0 and at most {MAX_MAGNITUDE:g}, not {scale}")
    return {
        name: {day: [mw * scale for mw in values] for day, values in days.items()}
        for name, days in series.items()
    }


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


def _require_energy(series: dict[str, History], capacity: float) -> None:
    """An operation may shed load, but a shortage on average is a slip in the data."""
    means = {name: np.mean([*chain(*days.values())]) for name, days in series.items()}
    supply = capacity + means.get("wind", 0) + means.get("other_renewables", 0)
    if means["demand"] > supply:
        raise InputError(
            f"demand averages {means['demand']:g} MW, but the fleet and the renewables can give "
            f"only {supply:g} MW. Give --demand-unit, --peak or --scale"
        )


def _evaluated(
    starts: dict[str, list[datetime.date]], demand: History, periods: int, is_operation: bool
) -> dict[str, list[datetime.date]]:
    """Operations that are compared share no hour. Other tests are evenly spaced."""
    if is_operation:
        return starts | {x: apart(demand, starts[x], periods) for x in starts if x != "train"}
    n, every = min(SIZES["test"], len(starts["test"])), starts["test"]
    return starts | {"test": [every[k * len(every) // n] for k in range(n)]}
