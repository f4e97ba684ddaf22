"""Finding the few flow rows that a dispatch breaks, among the millions that a grid has."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ucbench.problem.arrays import Floats, Ints
from ucbench.problem.grid import topology_of
from ucbench.solvers.flows.rows import NONE, FlowRows, row_names
from ucbench.solvers.jit import kernel
from ucbench.solvers.system import System

ROWS_A_SLOT = 3
_BROKEN = 1e-6  # MW: a smaller excess is rounding
_CUTS_OFF = 1e-3  # MW: the least excess for which a tightened row is worth its place
_FRACTIONAL = 1e-3


class _Sparse(NamedTuple):
    """A sparse matrix's rows, for kernels."""

    first: Ints
    column: np.ndarray
    value: Floats


@kernel
def _add_flows(lines_of_bus: _Sparse, injection: Floats, flows: Floats) -> None:
    """Add the flows of each bus's injection, skipping the buses that have none."""
    for bus in range(len(injection)):
        if injection[bus].any():
            for entry in range(lines_of_bus.first[bus], lines_of_bus.first[bus + 1]):
                line, factor = np.uint64(lines_of_bus.column[entry]), lines_of_bus.value[entry]
                for t in range(flows.shape[1]):
                    flows[line, t] += factor * injection[bus, t]


@kernel
def _worsen_by_outages(
    outages_of_line: _Sparse,
    flows: Floats,
    limit: Floats,
    excess: Floats,
    outage: Ints,
    direction: Ints,
) -> None:
    """Raise each line's `excess` to its worst after an outage, and note which that is."""
    peak = np.array([np.abs(flow).max() for flow in flows])
    for line in range(len(flows)):
        margin = limit[line].min() - peak[line]
        for entry in range(outages_of_line.first[line], outages_of_line.first[line + 1]):
            lost, share = outages_of_line.column[entry], outages_of_line.value[entry]
            if abs(share) * peak[lost] <= margin:
                continue
            for t in range(flows.shape[1]):
                flow = flows[line, t] + share * flows[lost, t]
                if abs(flow) - limit[line, t] > excess[line, t]:
                    excess[line, t], outage[line, t] = abs(flow) - limit[line, t], lost
                    direction[line, t] = 1 if flow > 0 else -1


class Screen:
    """What screening needs to know of one grid."""

    def __init__(self, system: System) -> None:
        self._system, grid = system, system.wiring
        self._lines_of_bus, self._outages_of_line = (
            _Sparse(x.indptr.astype(np.int64), x.indices.astype(np.int32, copy=False), x.data)
            for x in (topology_of(grid).watched_by_bus, grid.outage_factors)
        )
        self._emergency_limit = np.array(system.emergency_limit, order="C")
        self._harmless = _harmless_outages(system)
        self._load_flows = topology_of(grid).watched_by_line @ -system.load

    def worst(
        self, power: Floats, injection: Floats, slots: Ints | slice = slice(None)
    ) -> tuple[Floats, Ints, Ints]:
        """Lines by `slots`: the largest excess over a limit, with its outage and direction."""
        system, flows = self._system, self._load_flows[:, slots].copy()
        at_buses = np.zeros((len(system.load), flows.shape[1]))
        used = np.flatnonzero(injection.any(axis=1) & system.resources.supplies)
        np.add.at(at_buses, system.unit_bus, power[:, slots])
        np.add.at(at_buses, system.resources.bus[used], injection[used][:, slots])
        _add_flows(self._lines_of_bus, at_buses, flows)
        excess = np.ascontiguousarray(np.abs(flows) - system.normal_limit[:, slots])
        emergency_limit = np.ascontiguousarray(self._emergency_limit[:, slots])
        outage, direction = np.full(flows.shape, NONE), np.where(flows > 0, 1, -1)
        for line, lost in self._harmless.items():
            passed = np.abs(flows[line]) - emergency_limit[line]
            outage[line, passed > excess[line]] = lost
            excess[line] = np.maximum(excess[line], passed)
        _worsen_by_outages(self._outages_of_line, flows, emergency_limit, excess, outage, direction)
        return excess, outage, direction


def _harmless_outages(system: System) -> dict[int, int]:
    """For lines whose emergency limit is the lower one: an outage that leaves their flow alone."""
    factors, found = system.wiring.outage_factors, {}
    for line in np.flatnonzero((system.emergency_limit < system.normal_limit).any(axis=1)):
        felt = factors.indices[factors.indptr[line] : factors.indptr[line + 1]]
        if len(others := np.setdiff1d(system.wiring.outages, np.append(felt, line))):
            found[int(line)] = int(others[0])
    return found


def overflows(system: System, power: Floats, injection: Floats) -> Floats:
    """Lines by slots: by how much a dispatch passes each line's limits, in the worst state."""
    if not system.n_lines:
        return np.zeros((0, system.n_slots))
    return screen_of(system).worst(power, injection)[0].clip(0.0)


@lru_cache(maxsize=2)
def screen_of(system: System) -> Screen:
    """The screen of the system's lines, which is built once."""
    return Screen(system)


def broken_rows(
    system: System, known: FlowRows, on: np.ndarray, power: Floats, injection: Floats
) -> np.ndarray:
    """The names of plain rows that show more overflow than `known` do: the few worst a slot.

    If there are none, the dispatch costs what `known` say that it does.
    """
    excess, outage, direction = screen_of(system).worst(power, injection)
    seen = np.zeros(excess.shape)
    np.maximum.at(seen, (known.names["line"], known.slot), known.excess(on, power, injection))
    names = worst_rows(system, excess - seen - _BROKEN, outage, direction, ROWS_A_SLOT)
    return names[~known.holds(names)]


def worst_rows(
    system: System, excess: Floats, outage: Ints, direction: Ints, count: int
) -> np.ndarray:
    """The names of the `count` rows with the most `excess` in each slot, if that is positive."""
    line, slot = np.nonzero(excess > 0)
    order = np.lexsort((-excess[line, slot], slot))
    rank = np.arange(len(order)) - np.searchsorted(slot[order], slot[order])
    cell = line[order[rank < count]], slot[order[rank < count]]
    scenario, period = np.divmod(cell[1], system.n_periods)
    return row_names(
        scenario=scenario,
        period=period,
        line=cell[0],
        outage=outage[cell],
        direction=direction[cell],
        unit=NONE,
        full=0,
    )


def tightened_rows(
    system: System, known: FlowRows, on: Floats, power: Floats, injection: Floats
) -> np.ndarray:
    """The names of tightened versions of `known` rows that cut off a mix, and are not yet known."""
    if not len(known):
        return known.names
    excess, sources, n_units = known.excess(on, power, injection), system.sources, system.n_units
    overflow = np.maximum.reduceat(excess, known.group_first).clip(0.0)[known.group]
    partly_on = ((on > _FRACTIONAL) & (on < 1 - _FRACTIONAL)).T[known.names["period"]]
    row, unit = np.nonzero(partly_on & (known.names["unit"] == NONE)[:, None])
    slot, factor = known.slot[row], known.units[row, unit]
    running, output = on[unit, known.names["period"][row]], np.vstack([power, injection]).T

    def weighed(values: Floats, most: float = np.inf) -> Floats:
        units, others = values[:, :n_units].T, values[:, n_units:].T
        return (
            known.weighed(known.units, units, most) + known.weighed(known.flexible, others, most)
        )[row]

    def cut(full: Ints) -> Floats:
        origin = np.where(sources.rank < full[:, None], sources.high, sources.low)
        moved = output - origin
        room = known.limit[row] - weighed(origin) + factor * origin[slot, unit]
        relief = weighed(np.abs(moved), most=0.0) + weighed(moved.clip(max=0.0))
        relief -= (factor * moved[slot, unit]).clip(max=0.0)
        allowed = running * (factor > 0) * room + (1 - running) * room.clip(max=0.0)
        return factor.clip(0.0) * power[unit, slot] + relief - overflow[row] - allowed

    # A cut loses whatever the sources have moved from their origins, so those should lie near.
    nearer = np.zeros((len(output), output.shape[1] + 1))
    np.put_along_axis(nearer, sources.rank + 1, 2 * output - sources.low - sources.high, axis=1)
    full = nearer.cumsum(axis=1).argmax(axis=1)
    from_lowest, from_nearest = cut(np.zeros_like(full)), cut(full)
    names = known.names[row]
    names["unit"], names["full"] = unit, full[slot] * (from_nearest > from_lowest + _CUTS_OFF)
    names = names[(np.maximum(from_lowest, from_nearest) > _CUTS_OFF) & (factor != 0)]
    return names[~known.holds(names)]
