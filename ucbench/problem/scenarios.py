"""What it takes for instances to be the scenarios of one, and their mean."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem.arrays import Floats, frozen, numbers
from ucbench.problem.grid import Grid, grid_arrays, grid_from_arrays
from ucbench.problem.limits import MAX_SCENARIOS, check_cells
from ucbench.problem.stores import SERIES, Stores
from ucbench.problem.unit import Unit

if TYPE_CHECKING:
    from ucbench.problem.instance import Instance

UNCERTAIN_SERIES = ("demand", "reserve", "renewable_min", "renewable_max")
_UNCERTAIN_IN_GRID = ("load", "low", "high", "price", "shed_penalty", "surplus_penalty")
_OF_LINES = ("source", "target", "susceptance", "normal_limit", "emergency_limit")


@dataclass(frozen=True)
class Futures:
    """The scenarios are `change` of each of `sources`, and are made when they are first read."""

    sources: Sequence["Instance"]
    weights: Floats
    mean: "Instance"
    change: Callable[["Instance"], "Instance"] | None = None

    @cached_property
    def scenarios(self) -> tuple["Instance", ...]:
        return tuple(map(self.change, self.sources) if self.change else self.sources)


def check_scenario_count(scenario: "Instance", count: int) -> None:
    """Refuse `count` scenarios of the size of `scenario`, if that is past the limits."""
    if count > MAX_SCENARIOS:
        raise InputError(f"an instance may have {MAX_SCENARIOS:,} scenarios at most, not {count:,}")
    rows, grid = scenario.n_units + len(scenario.stores), scenario.grid
    if grid is not None:
        rows += grid.n_buses + grid.n_lines + len(grid.flexible)
    check_cells(rows, "units, stores and parts of a grid", scenario.n_periods, count)


def normalised(weights: ArrayLike | None, names: Sequence[str]) -> Floats:
    """The weights of the scenarios with these names, which then sum to one."""
    given = np.ones(len(names)) if weights is None else numbers(weights, "weights")
    if given.shape != (len(names),):
        raise InputError(f"weights must have one value for each of the {len(names)} scenarios")
    for s, weight in enumerate(given):
        if not 0 < weight < math.inf:
            raise InputError(
                f"scenario {s + 1} ({names[s]}): its weight must be positive and finite, "
                f"not {weight:g}"
            )
    if given.max() <= 1 and abs(math.fsum(given) - 1) < 1e-12:
        return frozen(given)  # so that weights keep their bits when they are stored or sent
    given = given / given.max()
    if not (shares := given / math.fsum(given)).all():
        raise InputError("the scenarios' weights are too far apart: some round to zero")
    return frozen(shares)


def fitted(instances: Iterable["Instance"], kind: type) -> list["Instance"]:
    """The instances of class `kind`, with one fleet and one list of flexible injections."""
    if not isinstance(instances, Iterable):
        raise InputError("the scenarios must be a list of ucbench.Instance objects")
    found: list[Instance] = []
    for s, each in enumerate(instances):
        if not isinstance(each, kind):
            raise InputError(f"scenario {s + 1} is a {type(each).__name__}, not a ucbench.Instance")
        found.append(each)
        check_scenario_count(found[0], len(instances) if isinstance(instances, Sized) else s + 1)
        if found[s].n_scenarios > 1:
            raise InputError(f"scenario {s + 1} ({found[s].name}) has scenarios of its own")
        if s and (difference := next(_differences(found[0], found[s]), None)):
            raise InputError(
                f"scenario {s + 1} ({found[s].name}) does not fit the first ({found[0].name}): "
                f"they differ in {difference}"
            )
    if not found:
        raise InputError("an instance needs at least one scenario")

    grids = _with_common_shedding([each.grid for each in found])
    fleet = found[0].fleet
    return [
        each if each.fleet is fleet and each.grid is grid else replace(each, fleet=fleet, grid=grid)
        for each, grid in zip(found, grids, strict=True)
    ]


def _with_common_shedding(grids: list[Any]) -> list[Grid | None]:
    if grids[0] is None:
        return grids
    shedding = [grid.flexible.bus[grid.flexible.sheds] for grid in grids]
    union = np.unique(np.concatenate(shedding))
    return [
        grid if len(own) == len(union) else grid_from_arrays(grid_arrays(grid) | {"sheds": union})
        for grid, own in zip(grids, shedding, strict=True)
    ]


def _differences(first: "Instance", other: "Instance") -> Iterator[str]:
    """What scenarios must share, and these do not. Only the first difference is meaningful."""
    if (first.grid is None) != (other.grid is None):
        yield "having a grid or penalties"
    for field in ("n_periods", "period_hours", "ramping", "balance"):
        if getattr(first, field) != getattr(other, field):
            yield f"{field}: {getattr(other, field)!r} against {getattr(first, field)!r}"
    if first.fleet is not other.fleet:
        yield from _in_names("unit", first.fleet.names, other.fleet.names)
        for ours, theirs in zip(first.fleet, other.fleet, strict=True):
            if ours != theirs:
                names = (field.name for field in fields(Unit))
                field = next(x for x in names if getattr(ours, x) != getattr(theirs, x))
                yield f"the {field} of unit {ours.name!r}"
    if first.grid is not None and other.grid is not None:
        yield from _in_grids(first.grid, other.grid, first.fleet.names)
    yield from _in_names("store", first.stores.names, other.stores.names)
    yield from _in_rows("store", first.stores.names, "bus", first.stores.bus, other.stores.bus)


def _in_grids(first: Grid, other: Grid, units: Sequence[str]) -> Iterator[str]:
    yield from _in_names("bus", first.buses, other.buses)
    yield from _in_rows("unit", units, "bus", first.unit_bus, other.unit_bus)
    yield from _in_rows("unit", units, "holds_reserve", first.holds_reserve, other.holds_reserve)
    yield from _in_names("line", first.line_names, other.line_names)
    for field in (*_OF_LINES, "overflow_penalty"):
        ours, theirs = getattr(first, field), getattr(other, field)
        yield from _in_rows("line", first.line_names, field, ours, theirs)
    for field in ("outages", "reserve_penalty", "isf_cutoff", "lodf_cutoff"):
        if not np.array_equal(getattr(first, field), getattr(other, field)):
            yield field
    if first.flexible.spills.any() != other.flexible.spills.any():
        yield "having a surplus_penalty"
    ours, theirs = first.flexible, other.flexible
    names = ours.names[: ours.declared.sum()]
    yield from _in_names("injection", names, theirs.names[: theirs.declared.sum()])
    yield from _in_rows("injection", names, "bus", ours.bus[: len(names)], theirs.bus[: len(names)])


def _in_names(kind: str, ours: Sequence[str], theirs: Sequence[str]) -> Iterator[str]:
    if ours != theirs:
        alone = sorted(set(ours) ^ set(theirs))
        yield f"{kind} {alone[0]!r}, which only one has" if alone else f"the order of {kind} names"


def _in_rows(kind: str, names: Sequence[str], field: str, ours: Any, theirs: Any) -> Iterator[str]:
    if not np.array_equal(ours, theirs):
        yield f"the {field} of {kind} {names[np.argwhere(ours != theirs)[0, 0]]!r}"


def mean_fields(scenarios: Sequence["Instance"], weights: Floats) -> dict[str, Any]:
    """The arguments of `Instance` that may differ between scenarios, at their weighted means."""
    mean: dict[str, Any] = {"stores": _mean_stores([x.stores for x in scenarios], weights)}
    grids = [each.grid for each in scenarios if each.grid is not None]
    if grids:
        parts = [grid_arrays(grid) for grid in grids]
        uncertain = (key for key in _UNCERTAIN_IN_GRID if key in parts[0])
        means = {key: weighted_mean([each[key] for each in parts], weights) for key in uncertain}
        flexible = grids[0].flexible  # a bus whose mean load is not positive must still shed
        mean["grid"] = grid_from_arrays(parts[0] | means | {"sheds": flexible.bus[flexible.sheds]})
    series = ("reserve",) if grids else UNCERTAIN_SERIES
    return mean | {
        x: weighted_mean([getattr(each, x) for each in scenarios], weights) for x in series
    }


def _mean_stores(stores: Sequence[Stores], weights: Floats) -> Stores:
    if not stores[0]:
        return stores[0]
    mean: dict[str, Any] = {
        field: weighted_mean([getattr(each, field) for each in stores], weights)
        for field in ("initial_level", *SERIES)
    }
    mean["simultaneous"] = frozen(mean["simultaneous"] > 0, np.bool_)
    return replace(stores[0], **mean)


def weighted_mean(values: Sequence[Floats] | Floats, weights: Floats) -> Floats:
    """Summed in order and kept between the extremes, so that rounding crosses no two limits."""
    total = sum(weight * each for weight, each in zip(weights, values, strict=True))
    return frozen(np.clip(total, np.min(values, axis=0), np.max(values, axis=0)))
