"""A transmission grid: buses, lines, outages and flexible injections."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem import fields
from ucbench.problem.arrays import Bools, Floats, Ints, digest, frozen, numbers
from ucbench.problem.grid_parts import Flexible, Injection, Line
from ucbench.problem.limits import (
    MAX_BUSES,
    MAX_LINES,
    MAX_MAGNITUDE,
    MAX_OPERATED_PERIODS,
    check_cells,
)
from ucbench.problem.topology import Topology, explore, shared

_LINE_SERIES = ("normal_limit", "emergency_limit", "overflow_penalty")
_INJECTION_SERIES = ("low", "high", "price")
_DERIVED = ("sheds", "capacity", "charging")  # parts that an instance fills in


class Grid:
    """A network with DC flows. Lines may be overloaded, and load may be shed, at a penalty.

    Parameters
    ----------
    load
        Each bus's name with its load in MW: one value a period, or a number for all periods. At
        least one must be a series. The first bus is the slack.
    unit_bus
        The name of each unit's bus, in the order of the fleet.
    lines
        The `Line` records. They must connect all buses.
    injections
        The `Injection` records: renewables, and loads that respond to the price.
    outages
        The names of the lines that may fail, one at a time, or ``"all"`` for every line whose loss
        leaves the grid connected.
    shed_penalty
        The cost of a MW of load that is not served: a number, or one value a period.
    surplus_penalty
        The same for a MW that is produced and not used. By default there may be none.
    reserve_penalty
        The cost of a MW of missing reserve. By default none may be missing.
    holds_reserve
        Whether each unit's spare output counts as reserve. By default that of all units does.
    isf_cutoff, lodf_cutoff
        Shift factors and outage factors that are smaller than these count as zero.

    Attributes
    ----------
    buses, line_names
        The names, in order. Every index below counts in these, and every array is read-only.
    load
        Buses by periods.
    unit_bus, source, target
        The bus of each unit, and the two buses of each line.
    susceptance
        One value a line.
    normal_limit, emergency_limit, overflow_penalty
        Lines by periods. A missing limit is infinite.
    outages
        The lines that may fail, in rising order.
    flexible
        The declared injections, the shedding at each loaded bus and, if it has a penalty, the
        surplus at each bus. They are arrays: `names`, `bus`, `declared`, `sheds`, `spills`, and
        `low`, `high` and `price` by periods.

    Examples
    --------
    >>> grid = Grid(
    ...     load={"north": 0, "south": [120, 230, 170]},
    ...     unit_bus=["north", "south"],
    ...     lines=[Line("link", "north", "south", normal_limit=150)],
    ...     injections=[Injection("wind", "north", high=[40, 10, 0])],
    ... )
    >>> grid.flexible.names
    ('wind', 'shed:south')
    """

    buses: tuple[str, ...]
    load: Floats
    unit_bus: Ints
    line_names: tuple[str, ...]
    source: Ints
    target: Ints
    susceptance: Floats
    normal_limit: Floats
    emergency_limit: Floats
    overflow_penalty: Floats
    outages: Ints
    shed_penalty: Floats
    surplus_penalty: Floats
    reserve_penalty: float
    holds_reserve: Bools
    isf_cutoff: float
    lodf_cutoff: float
    flexible: Flexible
    _capacity: Floats
    _charging: Floats

    def __init__(
        self,
        *,
        load: Mapping[str, ArrayLike],
        unit_bus: Sequence[str],
        lines: Iterable[Line] = (),
        injections: Iterable[Injection] = (),
        outages: Iterable[str] | Literal["all"] = (),
        shed_penalty: ArrayLike = 1000.0,
        surplus_penalty: ArrayLike = math.inf,
        reserve_penalty: float = math.inf,
        holds_reserve: ArrayLike = True,
        isf_cutoff: float = 0.0,
        lodf_cutoff: float = 0.0,
    ) -> None:
        if not isinstance(load, Mapping):
            raise InputError("load must map each bus's name to its load")
        if isinstance(unit_bus, Mapping | str):
            raise InputError("unit_bus must list the name of each unit's bus, in the fleet's order")
        lines, injections = fields.records(lines, Line), fields.records(injections, Injection)
        buses = fields.index(list(load), "bus")
        line_index = fields.index([line.name for line in lines], "line")
        fields.index([each.name for each in injections], "injection")
        series = [numbers(values, f"bus {bus!r}: load") for bus, values in load.items()]
        lengths = Counter(len(values) for values in series if values.ndim == 1)
        if not lengths:
            raise InputError("the load of at least one bus must have one value a period")
        n_periods = lengths.most_common(1)[0][0]
        check_size(len(buses), len(lines), len(injections), n_periods)

        def table(records: Sequence[Any], kind: str, field: str) -> Floats:
            rows = [(f"{kind} {each.name!r}: {field}", getattr(each, field)) for each in records]
            return fields.table(rows, n_periods)

        def bus_of(records: Sequence[Any], kind: str, field: str) -> list[int]:
            return [
                fields.find(buses, getattr(each, field), f"{kind} {each.name!r}", "bus")
                for each in records
            ]

        source, target = bus_of(lines, "line", "source"), bus_of(lines, "line", "target")
        if not isinstance(outages, str):
            failing: Any = [fields.find(line_index, name, "an outage", "line") for name in outages]
        elif outages == "all":
            failing = np.flatnonzero(~explore(len(buses), np.array(source), np.array(target))[1])
        else:
            raise InputError(f"outages must be a list of lines' names or 'all', not {outages!r}")
        loads = [(f"bus {bus!r}: load", row) for bus, row in zip(buses, series, strict=True)]
        self._assemble(
            buses=list(buses),
            load=fields.table(loads, n_periods),
            unit_bus=[
                fields.find(buses, b, f"unit number {g + 1}", "bus") for g, b in enumerate(unit_bus)
            ],
            line_names=list(line_index),
            source=source,
            target=target,
            susceptance=[
                fields.number(x.susceptance, f"line {x.name!r}: susceptance") for x in lines
            ],
            **{field: table(lines, "line", field) for field in _LINE_SERIES},
            outages=failing,
            injection_names=[each.name for each in injections],
            injection_bus=bus_of(injections, "injection", "bus"),
            **{field: table(injections, "injection", field) for field in _INJECTION_SERIES},
            shed_penalty=fields.table([("shed_penalty", shed_penalty)], n_periods)[0],
            surplus_penalty=fields.table([("surplus_penalty", surplus_penalty)], n_periods)[0],
            reserve_penalty=reserve_penalty,
            holds_reserve=holds_reserve,
            isf_cutoff=isf_cutoff,
            lodf_cutoff=lodf_cutoff,
        )

    def _assemble(self, **parts: Any) -> None:
        """Check the values of `parts`, which are those of `grid_arrays`, and keep them."""
        own = self.__dict__
        own.update(buses=tuple(parts["buses"]), line_names=tuple(parts["line_names"]))
        for field in ("unit_bus", "source", "target"):
            own[field] = frozen(parts[field], np.int64)
        holds = numbers(parts["holds_reserve"], "holds_reserve")
        if holds.shape not in ((), self.unit_bus.shape) or not np.isin(holds, (0, 1)).all():
            raise InputError("holds_reserve must be true or false for each unit of unit_bus")
        own["holds_reserve"] = frozen(np.broadcast_to(holds, self.unit_bus.shape), np.bool_)
        own["outages"] = frozen(np.unique(parts["outages"]), np.int64)
        own["load"] = fields.within(parts["load"], "bus", self.buses, "load")
        for field in _LINE_SERIES:
            highest = MAX_MAGNITUDE if field == "overflow_penalty" else math.inf
            values = fields.within(
                _narrow(parts[field]), "line", self.line_names, field, 0.0, highest
            )
            own[field] = np.broadcast_to(values, (len(values), self.n_periods))
        own["susceptance"] = fields.within(
            parts["susceptance"], "line", self.line_names, "susceptance"
        )
        own["shed_penalty"] = frozen(parts["shed_penalty"])
        if not ((self.shed_penalty >= 0) & (self.shed_penalty <= MAX_MAGNITUDE)).all():
            raise InputError(f"shed_penalty must lie between 0 and {MAX_MAGNITUDE:g}")
        surplus = frozen(parts.get("surplus_penalty", np.full(self.n_periods, math.inf)))
        if not ((surplus == math.inf).all() or ((surplus >= 0) & (surplus <= MAX_MAGNITUDE)).all()):
            raise InputError(
                f"surplus_penalty must lie between 0 and {MAX_MAGNITUDE:g}, or always be infinite"
            )
        own.update(surplus_penalty=surplus, _capacity=frozen(parts.get("capacity", 0.0)))
        own["_charging"] = frozen(parts.get("charging", 0.0))
        for field, highest in (
            ("reserve_penalty", math.inf),
            ("isf_cutoff", 1),
            ("lodf_cutoff", 1),
        ):
            own[field] = fields.number(parts[field], field)
            if not 0 <= own[field] <= highest:
                raise InputError(f"{field} must lie between 0 and {highest:g}, not {own[field]:g}")
        own["flexible"] = self._flexible(parts)
        self._check_wiring()

    def _flexible(self, parts: Mapping[str, Any]) -> Flexible:
        names = list(parts["injection_names"])
        low, high, price = (
            fields.within(parts[f], "injection", names, f) for f in _INJECTION_SERIES
        )
        if (low > high).any():
            k, t = np.argwhere(low > high)[0]
            raise InputError(
                f"injection {names[k]!r}: low is {low[k, t]:g} MW in period {t + 1}, "
                f"above high {high[k, t]:g} MW"
            )
        bus = np.asarray(parts["injection_bus"], np.int64)
        loaded = np.flatnonzero((self.load > 0).any(axis=1))
        sheds = np.union1d(loaded, np.asarray(parts.get("sheds", ()), np.int64))
        shed = (np.maximum(self.load, 0.0) + self._charging)[sheds]
        # A bus can waste no more than it can supply. A bound needs that range to be finite.
        spills = np.arange(self.n_buses if np.isfinite(self.surplus_penalty[0]) else 0)
        supply = np.maximum(-self.load, 0.0) + self._capacity
        np.add.at(supply, bus, np.maximum(high, 0.0))
        spill = supply[spills]

        names += [f"shed:{self.buses[b]}" for b in sheds]
        names += [f"surplus:{self.buses[b]}" for b in spills]
        kind = np.repeat(["declared", "shed", "spill"], [len(bus), len(sheds), len(spills)])
        penalties = [
            np.broadcast_to(self.shed_penalty, shed.shape),
            np.broadcast_to(-self.surplus_penalty, spill.shape),
        ]
        return Flexible(
            names=tuple(fields.index(names, "injection")),
            bus=frozen(np.concatenate([bus, sheds, spills]), np.int64),
            low=frozen(np.vstack([low, np.zeros_like(shed), -spill])),
            high=frozen(np.vstack([high, shed, np.zeros_like(spill)])),
            price=frozen(np.vstack([price, *penalties])),
            sheds=frozen(kind == "shed", np.bool_),
            spills=frozen(kind == "spill", np.bool_),
        )

    def _check_wiring(self) -> None:
        def refuse(faulty: Bools, problem: str) -> None:
            if faulty.any():
                raise InputError(f"line {self.line_names[faulty.argmax()]!r}: {problem}")

        refuse(self.source == self.target, "source and target are the same bus")
        refuse(self.susceptance == 0, "susceptance must not be zero")
        reached, bridge = explore(self.n_buses, self.source, self.target)
        if not reached.all():
            raise InputError(
                f"the grid is in pieces: no path of lines joins bus {self.buses[0]!r} to "
                f"bus {self.buses[reached.argmin()]!r}"
            )
        if splitting := [repr(self.line_names[k]) for k in self.outages if bridge[k]]:
            raise InputError(
                f"the outage of {', '.join(splitting)} would split the grid, so leave "
                f"{'these lines' if splitting[1:] else 'that line'} out of the outages"
            )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"Grid.{name} is read-only: build a new Grid")

    def __reduce__(self) -> tuple[Any, ...]:
        return grid_from_arrays, (grid_arrays(self),)

    def __repr__(self) -> str:
        return f"Grid({self.n_buses} buses, {self.n_lines} lines, {len(self.outages)} outages)"

    @property
    def n_buses(self) -> int:
        """The number of buses."""
        return len(self.buses)

    @property
    def n_lines(self) -> int:
        """The number of lines."""
        return len(self.line_names)

    @property
    def n_periods(self) -> int:
        """The number of periods."""
        return int(self.load.shape[1])

    @property
    def shift_factors(self) -> Any:
        """Each line's flow for a MW that enters at each bus and leaves at the first.

        A SciPy CSR array of lines by buses, after the cut-off. It is computed on first use.
        """
        return self._topology.shift_factors

    @property
    def outage_factors(self) -> Any:
        """Entry ``[m, c]`` is the share of line `c`'s flow that moves to `m` when `c` fails.

        A SciPy CSR array of lines by lines, after the cut-off. It has entries only where `m` has
        an emergency limit and `c` is another line, in `outages`. It is computed on first use.
        """
        return self._topology.outage_factors

    @cached_property
    def _load_flows(self) -> Floats:
        """What the loads would put on the watched lines as supply. No schedule changes that."""
        return frozen(self._topology.flows(self.load))

    @cached_property
    def _topology(self) -> Topology:
        monitored = np.flatnonzero(np.isfinite(self.emergency_limit).any(axis=1))
        watched = np.union1d(monitored, np.flatnonzero(np.isfinite(self.normal_limit).any(axis=1)))
        if len(monitored):
            watched = np.union1d(watched, self.outages)
        data: list[Any] = [self.n_buses, self.source, self.target, self.susceptance, self.outages]
        data += [monitored, watched, self.isf_cutoff, self.lodf_cutoff]
        return shared(Topology(digest(data), self.line_names, *data))

    @cached_property
    def fingerprint(self) -> str:
        """Identifies every number in the grid, and none of its names."""
        parts = grid_arrays(self)
        keys = sorted(parts.keys() - _DERIVED)
        return digest(parts[key] for key in keys if not isinstance(parts[key], list))


def topology_of(grid: Grid) -> Topology:
    """The grid's wiring, with those of its factors that costs depend on."""
    return grid._topology


def grid_arrays(grid: Grid) -> dict[str, Any]:
    """All that defines `grid`: lists of names, arrays and numbers.

    Only a grid with a surplus has ``surplus_penalty``, and the ``capacity`` of the units and
    stores at each bus. Only one that sheds at buses without load lists them all, as ``sheds``.
    """
    flexible = grid.flexible
    declared = int(flexible.declared.sum())
    optional: dict[str, Any] = {}
    if flexible.spills.any():
        optional |= {"surplus_penalty": grid.surplus_penalty, "capacity": grid._capacity}
    if flexible.sheds.sum() > (grid.load > 0).any(axis=1).sum():
        optional["sheds"] = flexible.bus[flexible.sheds]
    if grid._charging.any():
        optional["charging"] = grid._charging
    plain = ("load", "unit_bus", "source", "target", "susceptance", "outages", "shed_penalty")
    settings = ("reserve_penalty", "holds_reserve", "isf_cutoff", "lodf_cutoff")
    return {
        "buses": list(grid.buses),
        "line_names": list(grid.line_names),
        "injection_names": list(flexible.names[:declared]),
        "injection_bus": flexible.bus[:declared],
        **{field: getattr(grid, field) for field in plain + settings},
        **{field: _narrow(getattr(grid, field)) for field in _LINE_SERIES},
        **{field: getattr(flexible, field)[:declared] for field in _INJECTION_SERIES},
        **optional,
    }


def grid_from_arrays(parts: Mapping[str, Any]) -> Grid:
    """The inverse of `grid_arrays`. Values may have been changed, but not shapes or indices."""
    grid = object.__new__(Grid)
    grid._assemble(**parts)
    return grid


def with_capacity(grid: Grid, capacity: Floats) -> Grid:
    """`grid`, with room in each bus's surplus for `capacity`, which is buses by periods."""
    if np.array_equal(grid._capacity, capacity):
        return grid
    return grid_from_arrays(grid_arrays(grid) | {"capacity": capacity})


def with_room_to_charge(grid: Grid, charging: Floats) -> Grid:
    """`grid`, where every bus may shed its load and also `charging`, which is buses by periods.

    In an operation, stores may charge in a period in which nothing supplies them.
    """
    return grid_from_arrays(
        grid_arrays(grid) | {"charging": charging, "sheds": range(grid.n_buses)}
    )


def check_size(n_buses: int, n_lines: int, n_injections: int, n_periods: int) -> None:
    """Refuse a grid that is past the limits, before anything large is built."""
    if not 1 <= n_buses <= MAX_BUSES:
        raise InputError(f"a grid must have 1 to {MAX_BUSES:,} buses, not {n_buses:,}")
    if n_lines > MAX_LINES:
        raise InputError(f"a grid may have {MAX_LINES:,} lines at most, not {n_lines:,}")
    if not 1 <= n_periods <= MAX_OPERATED_PERIODS:
        raise InputError(f"a grid has 1 to {MAX_OPERATED_PERIODS:,} periods, not {n_periods:,}")
    check_cells(n_buses + n_lines + n_injections, "buses, lines and injections", n_periods)


def _narrow(table: Floats) -> Floats:
    """The first column alone, if no row changes with time."""
    return table[:, :1] if (table == table[:, :1]).all() else table
