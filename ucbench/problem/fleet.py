"""A set of units, with their data as arrays."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ucbench.display.table import counted
from ucbench.errors import InputError
from ucbench.problem.arrays import Bools, Commitment, Floats, Ints, copied, digest, frozen
from ucbench.problem.fields import within
from ucbench.problem.limits import MAX_DURATION, MAX_UNITS, check_cells
from ucbench.problem.schedule import FREE
from ucbench.problem.state import State
from ucbench.problem.unit import ROUNDING, Unit

_OF_A_WINDOW = (
    *("initially_on", "initial_periods", "initial_output"),
    *("ramp_down", "startup_limit", "shutdown_limit"),
)
"""The columns in which the fleet of a window may differ from its origin, beside `fixed`."""


class Fleet:
    """The units of a system. The fields of `Unit` are here read-only arrays, one row a unit.

    Attributes
    ----------
    units, names
        The units and their names, in order.
    curve_output, curve_cost
        The cost curves' points. A short curve repeats its last point.
    startup_lag, startup_cost
        The start-up categories, hottest first. A short list repeats its last entry.
    initial_output
        NaN where the unit has none.
    fixed
        Units by periods, with `FREE` where a status is free. None if all of them are.

    Examples
    --------
    >>> fleet = Fleet([Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)])])
    >>> fleet.capacity, fleet.full_load_cost
    (200.0, array([22.]))
    """

    _origin: "Fleet | None" = None

    def __init__(self, units: Iterable[Unit]) -> None:
        self.units = tuple(units)
        if not 1 <= len(self.units) <= MAX_UNITS:
            raise InputError(f"a fleet must have 1 to {MAX_UNITS:,} units, not {len(self.units):,}")
        if not all(isinstance(unit, Unit) for unit in self.units):
            raise InputError("a fleet is made of ucbench.Unit objects")
        self.names = tuple(unit.name for unit in self.units)
        name, count = Counter(self.names).most_common(1)[0]
        if count > 1:
            raise InputError(f"unit {name!r}: name is used {count} times")

        self.p_min: Floats = self._column("p_min")
        self.p_max: Floats = self._column("p_max")
        self.ramp_up: Floats = self._column("ramp_up")
        self.ramp_down: Floats = self._column("ramp_down")
        self.startup_limit: Floats = self._column("startup_limit")
        self.shutdown_limit: Floats = self._column("shutdown_limit")
        self.min_up: Ints = self._column("min_up", np.int64)
        self.min_down: Ints = self._column("min_down", np.int64)
        self.initially_on: Bools = self._column("initially_on", np.bool_)
        self.initial_periods: Ints = self._column("initial_periods", np.int64)
        self.initial_output: Floats = self._column("initial_output")
        self.must_run: Bools = self._column("must_run", np.bool_)
        curves = _padded([unit.cost_curve for unit in self.units])
        self.curve_output: Floats = frozen(curves[..., 0])
        self.curve_cost: Floats = frozen(curves[..., 1])
        starts = _padded([unit.startup_costs for unit in self.units])
        self.startup_lag: Ints = frozen(starts[..., 0], np.int64)
        self.startup_cost: Floats = frozen(starts[..., 1])
        self.fixed: Commitment | None = _fixed_statuses(self.units)

    def _column(self, field: str, dtype: Any = np.float64) -> Any:
        return frozen([getattr(unit, field) for unit in self.units], dtype)

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dict__ or self._origin is not None:
            raise AttributeError(f"Fleet.{name} is read-only: build a new Fleet from changed units")
        super().__setattr__(name, value)

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Unit]:
        return iter(self.units)

    def __getitem__(self, index: int) -> Unit:
        return self.units[index]

    def __repr__(self) -> str:
        return f"Fleet({len(self)} units, {self.capacity:g} MW)"

    @property
    def origin(self) -> "Fleet":
        """In a window or a variant, the fleet that it came from, and else this one.

        A trained model knows a fleet by the fingerprint of its origin.
        """
        return self._origin or self

    @cached_property
    def units(self) -> tuple[Unit, ...]:
        """The units. Solvers read the arrays, so a window makes these only when it is asked."""
        columns = {field: getattr(self, field).tolist() for field in _OF_A_WINDOW}
        columns["initial_output"] = [None if np.isnan(x) else x for x in columns["initial_output"]]
        columns["fixed"] = [None] * len(self)
        for g, row in self._fixed_rows():
            columns["fixed"][g] = tuple(None if x == FREE else bool(x) for x in row)
        return tuple(
            copied(unit, **{field: column[g] for field, column in columns.items()})
            for g, unit in enumerate(self.origin)
        )

    def _fixed_rows(self) -> Iterator[tuple[int, list[int]]]:
        if self.fixed is not None:
            for g in np.flatnonzero((self.fixed != FREE).any(axis=1)):
                yield int(g), self.fixed[g].tolist()

    @property
    def capacity(self) -> float:
        """The sum of maximum outputs, in MW."""
        return float(self.p_max.sum())

    @cached_property
    def full_load_cost(self) -> Floats:
        """Cost per MW at maximum output: the merit order. Infinite for a unit of no capacity."""
        out = np.full(len(self), np.inf)
        return frozen(np.divide(self.curve_cost[:, -1], self.p_max, out, where=self.p_max > 0))

    @cached_property
    def marginal_cost(self) -> Floats:
        """The slope of each piece of each cost curve. A short curve repeats its last slope."""
        width = np.diff(self.curve_output)
        slope = np.divide(np.diff(self.curve_cost), width, width - np.inf, where=width > 0)
        return frozen(np.nan_to_num(np.maximum.accumulate(slope, axis=1), neginf=0.0))

    @cached_property
    def fingerprint(self) -> str:
        """Identifies every number in the fleet, and none of its names."""
        parts: list[Any] = [self.p_min, self.p_max, self.ramp_up, self.ramp_down]
        parts += [self.startup_limit, self.shutdown_limit, self.min_up, self.min_down]
        parts += [self.initially_on, self.initial_periods, self.must_run]
        parts += [np.nan_to_num(self.initial_output, nan=-1.0), self.curve_output, self.curve_cost]
        parts += [self.startup_lag, self.startup_cost]
        return digest(parts + [[g, *row] for g, row in self._fixed_rows()])


def changed_fleet(fleet: Fleet, fixed: Commitment | None, **columns: Any) -> Fleet:
    """`fleet` with these fixed statuses, and with other `columns` among `_OF_A_WINDOW`."""
    if fixed is not None and (fixed == FREE).all():
        fixed = None
    origin = fleet.origin
    costs = {"full_load_cost": origin.full_load_cost, "marginal_cost": origin.marginal_cost}
    return copied(fleet, _origin=origin, fixed=fixed, **costs, **columns)


def with_origin(fleet: Fleet, origin: Fleet) -> Fleet:
    """`fleet`, which was built anew from the units of a window of `origin`."""
    return copied(fleet, _origin=origin, units=fleet.units)


def state_columns(fleet: Fleet, state: State) -> dict[str, Any]:
    """The columns that `fleet` would have if its units had been built in `state`."""
    if not isinstance(state, State):
        raise InputError(f"state must be a ucbench.State, not {type(state).__name__}")
    if len(state.on) != len(fleet):
        raise InputError(
            f"the state has {counted(len(state.on), 'unit')}, but the fleet has {len(fleet)}"
        )
    nearest = np.minimum(np.maximum(state.output, fleet.p_min), fleet.p_max) * state.on
    output = np.where(np.abs(state.output - nearest) <= ROUNDING, nearest, state.output)
    known = within(np.where(np.isnan(output), 0.0, output), "unit", fleet.names, "output", 0.0)
    within(state.periods, "unit", fleet.names, "periods", 0.0, np.inf)
    if (idle := known * ~state.on).any():
        g = idle.argmax()
        raise InputError(f"unit {fleet.names[g]!r}: output is {idle[g]:g}, but the unit is off")
    highest = np.maximum(fleet.p_max, known)
    return {
        "initially_on": state.on,
        "initial_periods": frozen(np.minimum(np.maximum(state.periods, 1), MAX_DURATION), np.int64),
        "initial_output": frozen(np.where(state.on, output, np.nan)),
        "ramp_down": frozen(np.minimum(fleet.ramp_down, highest)),
        "shutdown_limit": frozen(np.minimum(fleet.shutdown_limit, highest)),
    }


def _fixed_statuses(units: Sequence[Unit]) -> Commitment | None:
    rows = {g: unit.fixed for g, unit in enumerate(units) if unit.fixed is not None}
    if not rows:
        return None
    first = next(iter(rows))
    check_cells(len(units), "units", len(rows[first]))
    fixed = np.full((len(units), len(rows[first])), FREE, np.int8)
    for g, row in rows.items():
        if len(row) != fixed.shape[1]:
            raise InputError(
                f"unit {units[g].name!r}: fixed has {counted(len(row), 'period')}, but that of "
                f"unit {units[first].name!r} has {fixed.shape[1]}"
            )
        fixed[g] = [FREE if status is None else status for status in row]
    return frozen(fixed, np.int8)


def _padded(tables: Sequence[tuple[tuple[float, float], ...]]) -> Floats:
    width = max(2, *map(len, tables))
    return np.array([table + table[-1:] * (width - len(table)) for table in tables], dtype=float)
