"""Flow rows: each limits one line, in one slot, one direction and one state of the grid.

With output ``p``, flexible injections ``q``, commitment ``u`` and the line's overflow ``s``::

    units @ p + flexible @ q + on_factor * u[unit] - s <= limit

A plain row is the line's flow. A row that is *tightened* on a unit is implied by the plain one for
whole commitments, but cuts off mixes in which that unit is partly on. See docs/architecture.md.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from ucbench.errors import InputError
from ucbench.problem import FlowPrices, Grid, Instance
from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.problem.grid import topology_of
from ucbench.solvers.jit import kernel
from ucbench.solvers.system import System, system_of

NONE = -1
"""In `outage`, the grid with all its lines. In `unit`, a plain row."""

_FIELDS = "scenario", "period", "line", "outage", "direction", "unit", "full"
ROW = np.dtype([(name, np.int64) for name in _FIELDS])
"""What identifies a row. Rows sort by these fields, so a line's rows in a slot are adjacent."""

NO_ROWS = np.empty(0, ROW)
_MAX_COEFFICIENTS = 200_000_000


def row_names(**columns: Ints | int) -> np.ndarray:
    """An array of `ROW` from its fields."""
    names = np.empty(np.broadcast(*columns.values()).shape, ROW)
    for field in _FIELDS:
        names[field] = columns[field]
    return names


def names_of(flows: FlowPrices) -> np.ndarray:
    """The rows that `flows` prices."""
    return row_names(**{field: getattr(flows, field) for field in _FIELDS})


def plain_names(names: np.ndarray) -> np.ndarray:
    """The same rows, with none tightened."""
    plain = names.copy()
    plain["unit"], plain["full"] = NONE, 0
    return plain


def in_each_scenario(names: np.ndarray, n_scenarios: int) -> np.ndarray:
    """The same rows once for each scenario, in order."""
    repeated = np.tile(names, n_scenarios)
    repeated["scenario"] = np.arange(n_scenarios).repeat(len(names))
    return repeated


def flow_prices(names: np.ndarray, price: Floats | float = 0.0) -> FlowPrices:
    """The rows with these names, at one price each."""
    price = np.broadcast_to(price, names.shape)
    return FlowPrices(price=price, **{field: names[field] for field in _FIELDS})


@dataclass(frozen=True, eq=False)
class FlowRows:
    """Some of a grid's flow rows, sorted and distinct. Each array has one entry or row for each.

    `swing` is more MW than any dispatch can lie above or below a row's limit.
    """

    names: np.ndarray
    slot: Ints
    units: Floats
    flexible: Floats
    on_factor: Floats
    limit: Floats
    penalty: Floats
    swing: Floats

    @classmethod
    def named(cls, instance: Instance, names: np.ndarray = NO_ROWS) -> Self:
        """The rows with these names, which must exist in the instance's grid."""
        system, names = system_of(instance), np.unique(names)
        if len(names) * len(system.load) > _MAX_COEFFICIENTS:
            raise InputError(f"{len(names):,} flow rows are too many for a grid of this size")
        slot = names["scenario"] * system.n_periods + names["period"]
        # A line's factors are the same in every slot, so each state of it is worked out once.
        state = (names["line"] * (system.n_lines + 1) + names["outage"]) * 2 + (
            names["direction"] > 0
        )
        _, first, kind = np.unique(state, return_index=True, return_inverse=True)
        factors = bus_factors(system.wiring, names[first])
        limit = line_limits(system, names) + (factors @ system.load)[kind, slot]
        rows = cls(
            names,
            slot,
            np.ascontiguousarray(factors[:, system.unit_bus])[kind],
            np.ascontiguousarray(factors[:, system.resources.bus] * system.resources.supplies)[
                kind
            ],
            np.zeros(len(names)),
            limit,
            system.overflow_penalty[names["line"], slot],
            np.ones(len(names)),
        )
        rows._tighten(system)
        if len(names):
            largest = np.maximum(system.resources.high, -system.resources.low).max(axis=1)
            rows.swing[:] += np.abs(rows.units) @ instance.fleet.p_max + np.abs(rows.on_factor)
            rows.swing[:] += np.abs(rows.flexible) @ largest + np.abs(rows.limit)
        return rows

    def _tighten(self, system: System) -> None:
        """Turn the plain coefficients of the rows that name a unit into tightened ones."""
        if not len(rows := np.flatnonzero(self.names["unit"] != NONE)):
            return
        unit, slot, n_units = self.names["unit"][rows], self.slot[rows], system.n_units
        own, sources = (np.arange(len(rows)), unit), system.sources
        factors = np.hstack([self.units[rows], self.flexible[rows]])
        full = sources.rank[slot] < self.names["full"][rows, None]
        full[own] = False
        origin = np.where(full, sources.high[slot], sources.low[slot])
        room = self.limit[rows] - np.einsum("rk,rk->r", factors, origin)
        room_when_on, room_when_off = np.where(factors[own] > 0, room, 0.0), np.minimum(room, 0.0)
        # Of the others, only those stay that relieve the line as they leave their origin.
        full[own] = True
        factors *= (factors > 0) == full
        self.units[rows], self.flexible[rows] = factors[:, :n_units], factors[:, n_units:]
        self.on_factor[rows] = room_when_off - room_when_on
        self.limit[rows] = room_when_off + np.einsum("rk,rk->r", factors, origin)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def group(self) -> Ints:
        """Rows of one line and slot share one overflow, and have one number here."""
        new_line = np.diff(self.names["line"], prepend=NONE) != 0
        return np.cumsum(new_line | (np.diff(self.slot, prepend=NONE) != 0)) - 1

    @cached_property
    def group_first(self) -> Ints:
        """The first row of each group."""
        return np.flatnonzero(np.diff(self.group, prepend=NONE))

    def holds(self, names: np.ndarray) -> Bools:
        """Whether each of `names` is among these rows."""
        if not len(self):
            return np.zeros(len(names), bool)
        return self.names[np.searchsorted(self.names, names).clip(max=len(self) - 1)] == names

    def only(self, rows: Ints) -> "FlowRows":
        """Some of the rows, given in rising order."""
        return FlowRows(*(getattr(self, field.name)[rows] for field in fields(self)))

    def changed(self, keep: Bools, new: "FlowRows") -> "FlowRows":
        """The rows in `keep`, with those of `new`, which must be others."""
        if not len(kept := np.flatnonzero(keep)):
            return new
        order = np.argsort(np.concatenate([self.names[kept], new.names]))
        added, parts = order >= len(kept), []
        source = kept[order.clip(max=len(kept) - 1)]  # so that large factors are copied only once
        for field in fields(self):
            parts.append(getattr(self, field.name).take(source, axis=0))
            parts[-1][added] = getattr(new, field.name)
        return FlowRows(*parts)

    def excess(self, on: np.ndarray, power: Floats, injection: Floats) -> Floats:
        """By how much a dispatch passes each row's limit. It may be a mix of schedules."""
        flow = self.weighed(self.units, power) + self.weighed(self.flexible, injection)
        return flow + self.on_factor * on[self.names["unit"], self.names["period"]] - self.limit

    def weighed(self, factors: Floats, power: Floats, most: float = np.inf) -> Floats:
        """Each row's `factors`, cut off at `most`, times the `power` of its slot."""
        sums = np.zeros(len(self))
        if len(self):
            # Most buses shed nothing, and most units are off.
            slot, source = np.divmod(np.flatnonzero(power.T != 0), len(power))
            first = np.searchsorted(slot, np.arange(power.shape[1] + 1))
            used = first, source.astype(np.uint64), power[source, slot].astype(float)
            _weigh(factors, *used, self.slot, most, sums)
        return sums


@kernel
def _weigh(
    factors: Floats, first: Ints, source: Ints, power: Floats, slot: Ints, most: float, sums: Floats
) -> None:
    """The entries ``first[t]:first[t + 1]`` of `source` and `power` are those of slot `t`."""
    for row in range(len(sums)):
        total = 0.0
        for entry in range(first[slot[row]], first[slot[row] + 1]):
            total += min(factors[row, source[entry]], most) * power[entry]
        sums[row] = total


def bus_factors(grid: Grid, names: np.ndarray) -> Floats:
    """Rows by buses: the flow that a MW injected at the bus adds in the row's direction."""
    if not len(names):  # which must not cost the grid's factors
        return np.empty((0, grid.n_buses))
    line, outage = names["line"], names["outage"]
    factors, out = topology_of(grid).watched_by_line, np.flatnonzero(outage != NONE)
    found = factors[line].toarray()
    if len(out):
        shares = grid.outage_factors[line[out], outage[out]]
        found[out] += shares[:, None] * factors[outage[out]].toarray()
    return found * names["direction"][:, None]


def line_limits(lines: Grid | System, names: np.ndarray) -> Floats:
    """The normal or emergency limit that each row keeps."""
    cell = names["line"], names["period"]
    return np.where(names["outage"] == NONE, lines.normal_limit[cell], lines.emergency_limit[cell])
