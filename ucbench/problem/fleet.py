"""A set of units, with their data as arrays."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.problem.arrays import Bools, Floats, Ints, digest, frozen
from ucbench.problem.limits import MAX_UNITS
from ucbench.problem.unit import Unit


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

    Examples
    --------
    >>> fleet = Fleet([Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)])])
    >>> fleet.capacity, fleet.full_load_cost
    (200.0, array([22.]))
    """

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

    def _column(self, field: str, dtype: Any = np.float64) -> Any:
        return frozen([getattr(unit, field) for unit in self.units], dtype)

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dict__:
            raise AttributeError(f"Fleet.{name} is read-only: build a new Fleet from changed units")
        super().__setattr__(name, value)

    def __len__(self) -> int:
        return len(self.units)

    def __iter__(self) -> Iterator[Unit]:
        return iter(self.units)

    def __getitem__(self, index: int) -> Unit:
        return self.units[index]

    def __repr__(self) -> str:
        return f"Fleet({len(self)} units, {self.capacity:g} MW)"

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
        for g, unit in enumerate(self.units):
            if unit.fixed is not None:
                parts.append([g, *(-1 if status is None else status for status in unit.fixed)])
        return digest(parts)


def _padded(tables: Sequence[tuple[tuple[float, float], ...]]) -> Floats:
    width = max(2, *map(len, tables))
    return np.array([table + table[-1:] * (width - len(table)) for table in tables], dtype=float)
