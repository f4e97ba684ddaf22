"""PGLib-UC's JSON format.

A case is read under PGLib-UC's model, with an exact balance and a reserve that ramps limit. Units
keep the file's order, and renewables are summed into one range a period. All keys are required,
except a generator's ``name``. The ``power_output_t0`` of a unit that is off is ignored, and that of
a running unit may lie below its minimum but not above its maximum.

A cost curve must be convex. If only the rounding of its numbers keeps it from that, the points that
lie too high are left out, which moves no cost by more than 0.1% of the highest.

`write_pglib` refuses, with the reason, wherever the file would hold another problem. That covers
grids, scenarios, stores, fixed statuses, other periods than hours, output that may exceed demand,
and starts, stops, reserve or initial outputs that PGLib-UC's ramping forbids.
"""

import gzip
import json
import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from pydantic import Field

from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.jsonfile import read_json
from ucbench.formats.outputs import Kind, require_output
from ucbench.formats.rounded_curves import without_rounding
from ucbench.formats.schema import Number, Record, Series, validated
from ucbench.formats.text import brief, naming
from ucbench.formats.unmodelled import NOTHING, Ignored, UnmodelledKeys, may_limit
from ucbench.problem import Fleet, Instance, Unit
from ucbench.problem.arrays import finite
from ucbench.problem.instance import Ramping
from ucbench.problem.limits import MAX_PERIODS, MAX_UNITS


class _Start(Record):
    lag: Number
    cost: Number


class _Point(Record):
    mw: Number
    cost: Number


class _Thermal(Record):
    """The fields with an alias are those of `Unit`."""

    p_min: Number = Field(alias="power_output_minimum")
    p_max: Number = Field(alias="power_output_maximum")
    ramp_up: Number = Field(alias="ramp_up_limit")
    ramp_down: Number = Field(alias="ramp_down_limit")
    startup_limit: Number = Field(alias="ramp_startup_limit")
    shutdown_limit: Number = Field(alias="ramp_shutdown_limit")
    min_up: Number = Field(alias="time_up_minimum")
    min_down: Number = Field(alias="time_down_minimum")
    must_run: bool = Field(alias="must_run")
    initially_on: bool = Field(alias="unit_on_t0")
    initial_output: Number = Field(alias="power_output_t0")
    time_up_t0: Number
    time_down_t0: Number
    startup_costs: list[_Start] = Field(alias="startup")
    cost_curve: list[_Point] = Field(alias="piecewise_production")


class _Renewable(Record):
    power_output_minimum: Series
    power_output_maximum: Series


class _Case(Record):
    time_periods: int
    demand: Series
    reserves: Series
    thermal_generators: dict[str, Any]
    renewable_generators: dict[str, Any]


_FIELDS = {name: field.alias for name, field in _Thermal.model_fields.items() if field.alias}
PGLIB_FILE = Kind("a PGLib-UC file", lambda x: read_json(x).keys() == _Case.model_fields.keys())


def parse_pglib(document: dict[str, Any], name: str, ignored: Ignored = NOTHING) -> Instance:
    """The instance in a PGLib-UC document. Renewables are summed."""
    fleet = parse_pglib_fleet(document, ignored)
    case = validated(_Case, document)
    n_periods = case.time_periods
    if not 1 <= n_periods <= MAX_PERIODS:
        raise InputError(f"time_periods must be 1 to {MAX_PERIODS:,}, not {brief(n_periods)}")
    _require_series(case.demand, "demand", n_periods)
    _require_series(case.reserves, "reserves", n_periods)
    ranges = [_range(key, entry, n_periods) for key, entry in case.renewable_generators.items()]
    return Instance(
        fleet,
        case.demand,
        case.reserves,
        renewable_min=[math.fsum(low[t] for low, _ in ranges) for t in range(n_periods)],
        renewable_max=[math.fsum(high[t] for _, high in ranges) for t in range(n_periods)],
        balance="exact",
        ramping="pglib",
        name=name,
    )


def parse_pglib_fleet(document: dict[str, Any], ignored: Ignored) -> Fleet:
    """The thermal units of a PGLib-UC document."""
    entries = document.get("thermal_generators")
    if not isinstance(entries, dict):
        raise InputError("is not a PGLib-UC case: it has no object thermal_generators")
    if len(entries) > MAX_UNITS:
        raise InputError(f"has {len(entries):,} units, past the limit of {MAX_UNITS:,}")
    fleet = Fleet(_unit(name, entry) for name, entry in entries.items())
    unmodelled = UnmodelledKeys(ignored)
    for place, schema, values in _objects(document):
        for key in sorted(values.keys() - _keys(schema)):
            if may_limit(key, values[key]):
                unmodelled.add(place, key, values[key])
    unmodelled.refuse()
    return fleet


@cache
def _keys(schema: type[Record]) -> set[str]:
    return {"name", *(field.alias or name for name, field in schema.model_fields.items())}


def _objects(document: dict[str, Any]) -> Iterator[tuple[str, type[Record], dict[str, Any]]]:
    """Each object of a document whose units are sound, with its place and its schema."""
    yield "the top level", _Case, document
    for name, entry in document["thermal_generators"].items():
        place = f"unit {brief(name)}"
        yield place, _Thermal, entry
        yield from ((place, _Start, start) for start in entry["startup"])
        yield from ((place, _Point, point) for point in entry["piecewise_production"])
    if isinstance(renewables := document.get("renewable_generators"), dict):
        for name, entry in renewables.items():
            if isinstance(entry, dict):
                yield f"renewable {brief(name)}", _Renewable, entry


def _unit(name: str, entry: Any) -> Unit:
    with naming(f"unit {brief(name)}"):
        given = validated(_Thermal, entry)
        lasted = "time_up_t0" if given.initially_on else "time_down_t0"
        if getattr(given, lasted) < 1:
            raise InputError(
                f"{lasted} must be at least 1, as unit_on_t0 is {given.initially_on:d}"
            )
    fields = {field: getattr(given, field) for field in _FIELDS}
    curve = [(point.mw, point.cost) for point in given.cost_curve]
    fields["cost_curve"] = without_rounding(curve, given.p_min, given.p_max)
    fields["startup_costs"] = [(start.lag, start.cost) for start in given.startup_costs]
    if not given.initially_on:  # PGLib-UC's model ignores this output
        fields["initial_output"] = None
    try:
        unit = Unit(name, initial_periods=getattr(given, lasted), **fields)
        _require_initial_output_within_maximum(unit)
    except InputError as error:
        prefix, separator, problem = str(error).partition(f"{name!r}: ")
        spelling = _FIELDS | {"initial_periods": lasted}
        problem = " ".join(spelling.get(word, word) for word in problem.split(" "))
        raise InputError(prefix + separator + problem) from None
    return unit


def _require_initial_output_within_maximum(unit: Unit) -> None:
    if unit.initial_output is not None and unit.initial_output > unit.p_max:
        raise InputError(
            f"unit {unit.name!r}: initial_output {unit.initial_output:g} is above p_max "
            f"{unit.p_max:g}, which leaves PGLib-UC's model without a schedule"
        )


def _range(name: str, entry: Any, n_periods: int) -> tuple[list[float], list[float]]:
    with naming(f"renewable {brief(name)}"):
        given = validated(_Renewable, entry)
        low, high = given.power_output_minimum, given.power_output_maximum
        _require_series(low, "power_output_minimum", n_periods)
        _require_series(high, "power_output_maximum", n_periods)
        for period, (least, most) in enumerate(zip(low, high, strict=True), 1):
            if not 0 <= least <= most:
                raise InputError(
                    f"power_output_minimum in period {period} is {least:g}, outside 0 to "
                    f"power_output_maximum {most:g}"
                )
    return low, high


def _require_series(series: list[float], field: str, n_periods: int) -> None:
    if len(series) != n_periods:
        raise InputError(f"{field} has {len(series)} values, but time_periods is {n_periods}")
    finite(series, field, 1)


def write_pglib(instance: Instance, path: PathLike, *, force: bool = False) -> None:
    """Write `instance` as PGLib-UC JSON, gzipped for a ``.gz`` path, or say why that is inexact.

    A file of another kind is replaced only with `force`.
    """
    require_output(path, PGLIB_FILE, force=force)
    with naming(f"{instance.name} has no exact PGLib-UC form"):
        _require_pglib_rules(instance)
        thermal = {unit.name: _entry(unit, instance.ramping) for unit in instance.fleet}
    renewables = {
        "name": "renewables",
        "power_output_minimum": instance.renewable_min.tolist(),
        "power_output_maximum": instance.renewable_max.tolist(),
    }
    document = {
        "time_periods": instance.n_periods,
        "demand": instance.demand.tolist(),
        "reserves": instance.reserve.tolist(),
        "thermal_generators": thermal,
        "renewable_generators": {"renewables": renewables} if instance.renewable_max.any() else {},
    }
    data = (json.dumps(document) + "\n").encode()
    write_atomic(path, gzip.compress(data, mtime=0) if str(path).lower().endswith(".gz") else data)


def _require_pglib_rules(instance: Instance) -> None:
    for has, what in (
        (instance.n_scenarios > 1, "scenarios, while PGLib-UC has a known future"),
        (instance.grid is not None, "a grid or penalties, while PGLib-UC has one plain bus"),
        (len(instance.stores), "stores, while PGLib-UC has none"),
        (instance.period_hours != 1, "periods of another length than PGLib-UC's hours"),
        (any(x.fixed for x in instance.fleet), "fixed statuses, while PGLib-UC has only must_run"),
    ):
        if has:
            raise InputError(f"it has {what}; export it as .mps or .lp")
    if instance.balance != "exact":
        raise InputError("its output may exceed demand, while PGLib-UC's must equal it")
    if instance.ramping == "pglib":
        return
    fleet = instance.fleet
    first, last = fleet.p_min + fleet.ramp_up, fleet.p_min + fleet.ramp_down
    starts_high, stops_high = fleet.startup_limit > first, fleet.shutdown_limit > last
    begins_low = fleet.initial_output + fleet.ramp_up < fleet.p_min
    if instance.ramping != "paper":  # these ramp as PGLib-UC does, but for a start in period 1
        reach = fleet.shutdown_limit if instance.ramping == "ucjl" else fleet.p_max
        starts_high &= ~fleet.initially_on
        stops_high[:] = begins_low[:] = False
    else:
        reach = np.minimum.reduce([first, fleet.startup_limit, fleet.shutdown_limit])
        reach = np.fmin(reach, fleet.initial_output + fleet.ramp_up)
    for differs, reason in (
        (starts_high, "may start above p_min + ramp_up"),
        (stops_high, "may stop from above p_min + ramp_down"),
        ((reach < fleet.p_max) & instance.reserve.any(), "holds reserve beyond its ramp limits"),
        (begins_low, "begins below p_min - ramp_up"),
    ):
        if differs.any():
            name = fleet.names[int(differs.argmax())]
            raise InputError(f"unit {name!r} {reason}, which PGLib-UC forbids")


def _entry(unit: Unit, ramping: Ramping) -> dict[str, Any]:
    _require_initial_output_within_maximum(unit)
    entry = {theirs: getattr(unit, ours) for ours, theirs in _FIELDS.items()}
    if ramping.startswith("ucjl"):
        entry["ramp_startup_limit"] = max(unit.startup_limit, unit.p_min)
    if unit.initial_output is None:
        ramp = min(unit.ramp_up, unit.ramp_down)
        if unit.initially_on and min(unit.p_min + ramp, unit.shutdown_limit) < unit.p_max:
            raise InputError(f"unit {unit.name!r} has no initial output, which PGLib-UC needs")
        entry["power_output_t0"] = unit.p_min * unit.initially_on
    starts = [{"lag": lag, "cost": cost} for lag, cost in unit.startup_costs]
    if ramping == "paper" and len(starts) > 1:  # PGLib-UC charges an earlier start as the coldest
        starts[0]["lag"] = min(starts[0]["lag"], unit.min_down)
    return entry | {
        "must_run": int(unit.must_run),
        "unit_on_t0": int(unit.initially_on),
        "time_up_t0": unit.initial_periods * unit.initially_on,
        "time_down_t0": unit.initial_periods * (not unit.initially_on),
        "startup": starts,
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in unit.cost_curve],
        "name": unit.name,
    }
