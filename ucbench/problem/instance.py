"""A fleet with the demand that it must serve."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ucbench.display.table import Table, counted, one_line
from ucbench.display.views import Page
from ucbench.errors import InputError
from ucbench.problem import variants
from ucbench.problem.arrays import Commitment, Floats, digest, finite, frozen
from ucbench.problem.fields import checked_series, number, refuse_above
from ucbench.problem.fleet import Fleet
from ucbench.problem.grid import Grid, with_capacity
from ucbench.problem.grid_parts import Injection
from ucbench.problem.limits import MAX_PERIOD_HOURS, MAX_PERIODS
from ucbench.problem.scenarios import (
    UNCERTAIN_SERIES,
    Futures,
    check_scenario_count,
    fitted,
    mean_fields,
    normalised,
)
from ucbench.problem.schedule import FREE, scenario_index
from ucbench.problem.state import State
from ucbench.problem.stores import Store, Stores, place_stores

Balance = Literal["at_least", "exact"]
Ramping = Literal["paper", "pglib", "ucjl", "ucjl-0.5"]

_CERTAIN = frozen([1.0])
_SHARED = ("fleet", "balance", "ramping", "period_hours")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """One unit commitment problem. Series are in MW, one value a period.

    `from_scenarios` joins several into one with an uncertain future. Its series, grid and stores
    are then those of its `mean`.

    Parameters
    ----------
    fleet, demand
        The thermal units, and the load. A grid has its own load, so it may then be omitted.
    reserve
        The spinning reserve required. Zero by default.
    renewable_min, renewable_max
        The range of all renewables together. They cost nothing and hold no reserve.
    balance
        Whether output must be ``"at_least"`` the demand, or ``"exact"``.
    ramping
        Under ``"paper"`` a running unit's reserve is ``p_max - output``. Under ``"pglib"`` it is
        also limited by the ramp, start-up and shut-down limits, and a run ramps up from and down
        to `p_min`. ``"ucjl"`` gives the rules of UnitCommitment.jl, and ``"ucjl-0.5"`` those of
        its format 0.5, in which the shut-down limit bounds output plus reserve.
    name
        Such as ``gb200/test/0``.
    grid
        The transmission network, or None for one bus. On a grid the balance is always exact, and
        `renewable_min` and `renewable_max` are the sums of its declared injections' ranges.
    stores
        The `Store` records. The attribute is a `Stores`, which is empty if there are none.
    period_hours
        The length of a period. It scales stores' levels and every figure in MWh. Costs, penalties,
        ramps and minimum times are for a period, whatever its length.
    shed_penalty, surplus_penalty, reserve_penalty
        Without a `grid`, the cost of a MW of load that is shed, of output that is not used, and of
        reserve that is missing. They make a `Grid` of one bus, whose one injection is called
        ``renewables``. The last two need the first.
    """

    fleet: Fleet
    demand: Floats
    reserve: Floats
    renewable_min: Floats
    renewable_max: Floats
    balance: Balance
    ramping: Ramping
    name: str
    grid: Grid | None
    stores: Stores
    period_hours: float
    _futures: Futures | None
    _max_periods = MAX_PERIODS

    def __init__(
        self,
        fleet: Fleet,
        demand: ArrayLike | None = None,
        reserve: ArrayLike | None = None,
        *,
        renewable_min: ArrayLike | None = None,
        renewable_max: ArrayLike | None = None,
        balance: Balance = "at_least",
        ramping: Ramping = "paper",
        name: str = "instance",
        grid: Grid | None = None,
        stores: Iterable[Store] = (),
        period_hours: float = 1.0,
        shed_penalty: ArrayLike | None = None,
        surplus_penalty: ArrayLike | None = None,
        reserve_penalty: float | None = None,
        _futures: Futures | None = None,
    ) -> None:
        penalties = {
            "shed_penalty": shed_penalty,
            "surplus_penalty": surplus_penalty,
            "reserve_penalty": reserve_penalty,
        }
        penalties = {key: value for key, value in penalties.items() if value is not None}
        own = self.__dict__
        own.update(fleet=fleet, balance=balance, ramping=ramping, period_hours=period_hours)
        own.update(demand=demand, reserve=reserve, grid=grid, stores=stores, name=name)
        own.update(renewable_min=renewable_min, renewable_max=renewable_max, _futures=None)
        if _futures is not None:  # only `dataclasses.replace` passes these
            own.update(vars(_replaced(_futures, own | penalties)))
            return
        self._check_rules()
        if grid is not None and penalties:
            raise InputError(f"{next(iter(penalties))} belongs to the grid: give it to the Grid")
        self._set_series()
        if penalties:
            own.update(grid=self._one_bus(penalties), balance="exact")
        buses = () if self.grid is None else self.grid.buses
        own["stores"] = place_stores(stores, buses, self.n_periods, self.period_hours)
        check_scenario_count(self, 1)

        if self.grid is None:
            self._refuse_too_much_demand()
        elif self.grid.flexible.spills.any():
            capacity = np.zeros(self.grid.load.shape)
            np.add.at(capacity, self.grid.unit_bus, fleet.p_max[:, None])
            np.add.at(capacity, self.stores.bus, self.stores.max_discharge)
            own["grid"] = with_capacity(self.grid, capacity)

    def _refuse_too_much_demand(self) -> None:
        supply = self.fleet.capacity + self.renewable_max + self.stores.max_discharge.sum(axis=0)
        refuse_above(self.demand, "demand", supply * (1 + 1e-12), "the capacity of")

    def _check_rules(self) -> None:
        if not isinstance(self.fleet, Fleet):
            raise InputError(f"fleet must be a ucbench.Fleet, not {type(self.fleet).__name__}")
        if self.balance not in ("at_least", "exact"):
            raise InputError(f"balance must be 'at_least' or 'exact', not {self.balance!r}")
        if self.ramping not in ("paper", "pglib", "ucjl", "ucjl-0.5"):
            raise InputError(
                f"ramping must be 'paper', 'pglib', 'ucjl' or 'ucjl-0.5', not {self.ramping!r}"
            )
        hours = self.__dict__["period_hours"] = number(self.period_hours, "period_hours")
        if not 0 < hours <= MAX_PERIOD_HOURS:
            raise InputError(
                f"period_hours must be above 0 and at most {MAX_PERIOD_HOURS}, not {hours:g}"
            )

    def _set_series(self) -> None:
        """Replace the series as they were given by checked arrays."""
        own, fleet, totals = self.__dict__, self.fleet, {}
        if self.grid is not None:
            totals = _grid_totals(fleet, self.grid)
            for what, total in totals.items():
                _refuse_different(own[what], what, total)
            own.update(demand=totals["demand"], renewable_min=None, renewable_max=None)
            own["balance"] = "exact"
        elif own["demand"] is None:
            raise InputError("an instance needs a demand, or a grid")
        n_periods = len(finite(self.demand, "demand", 1))
        most = self._max_periods
        if not 1 <= n_periods <= most:
            raise InputError(f"demand must have 1 to {most:,} periods, not {n_periods:,}")
        if fleet.fixed is not None and fleet.fixed.shape[1] != n_periods:
            name = next(unit.name for unit in fleet if unit.fixed is not None)
            raise InputError(
                f"unit {name!r}: fixed has {counted(fleet.fixed.shape[1], 'period')}, but "
                f"demand has {n_periods}"
            )
        own.update({what: checked_series(own[what], what, n_periods) for what in UNCERTAIN_SERIES})
        refuse_above(self.renewable_min, "renewable_min", self.renewable_max, "renewable_max")
        own.update(totals)  # last, since loads that respond to price make a range negative

    def _one_bus(self, penalties: dict[str, Any]) -> Grid:
        if "shed_penalty" not in penalties:
            raise InputError(f"{next(iter(penalties))} needs a shed_penalty as well")
        renewables = Injection("renewables", "bus", low=self.renewable_min, high=self.renewable_max)
        places = ["bus"] * self.n_units
        return Grid(
            load={"bus": self.demand}, unit_bus=places, injections=[renewables], **penalties
        )

    @classmethod
    def from_scenarios(
        cls,
        instances: Iterable["Instance"],
        weights: ArrayLike | None = None,
        *,
        name: str | None = None,
    ) -> "Instance":
        """One instance in which one commitment must serve all of `instances`.

        Parameters
        ----------
        instances
            The scenarios. They share their fleet, rules, lines and periods, and the names and
            buses of their injections and stores. A single one gives an ordinary instance.
        weights
            Positive numbers, which are scaled to sum to one. By default they are equal.
        name
            By default, that of the first scenario.

        Examples
        --------
        >>> from ucbench.problem import Unit
        >>> fleet = Fleet([Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)])])
        >>> mild, cold = Instance(fleet, [80, 120]), Instance(fleet, [120, 200])
        >>> Instance.from_scenarios([mild, cold], weights=[3, 1]).demand
        array([ 90., 140.])
        """
        scenarios = fitted(instances, Instance)
        shares = normalised(weights, [each.name for each in scenarios])
        first = scenarios[0]
        name = first.name if name is None else name
        if len(scenarios) == 1:
            return first if name == first.name else replace(first, name=name)
        shared = {field: getattr(first, field) for field in _SHARED}
        mean = Instance(name=name, **shared, **mean_fields(scenarios, shares))
        return mean._changed(_futures=Futures(tuple(scenarios), shares, mean))

    def subset(self, indices: Iterable[int], weights: ArrayLike | None = None) -> "Instance":
        """The same instance with only some of its scenarios.

        Parameters
        ----------
        indices
            The places of those to keep, counted from 0. A single one gives an ordinary instance.
        weights
            Their new weights. By default they keep their proportions.
        """
        if not isinstance(indices, Iterable):
            raise InputError(f"indices must be a list of scenarios' places, not {indices!r}")
        kept = [scenario_index(index, self.n_scenarios) for index in indices]
        weights = self.weights[kept] if weights is None else weights
        return self.from_scenarios([self.scenarios[s] for s in kept], weights, name=self.name)

    def window(
        self, start: int = 0, length: int | None = None, state: State | None = None
    ) -> "Instance":
        """Some of the periods, as an instance of their own. It shares this one's arrays.

        Parameters
        ----------
        start
            The number of periods that come before the window.
        length
            Its number of periods. By default, and at most, it runs to the end.
        state
            Where the units and stores stand before it, as `state_after` tells. By default they
            stand as they do before this instance's first period.

        Examples
        --------
        >>> from ucbench.problem import Unit
        >>> fleet = Fleet([Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)])])
        >>> later = Instance(fleet, [80, 120, 200, 90]).window(1, 2, State([True], [5], [80]))
        >>> later.demand, later.fleet[0].initial_output
        (array([120., 200.]), 80.0)
        """
        return variants.window(self, start, length, state)

    def variant(
        self,
        *,
        demand: ArrayLike | None = None,
        reserve: ArrayLike | None = None,
        renewable_min: ArrayLike | None = None,
        renewable_max: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        fixed: ArrayLike | None = None,
        last_min_level: ArrayLike | None = None,
        last_max_level: ArrayLike | None = None,
    ) -> "Instance":
        """The same system with other series or further limits. It shares all that stays.

        Parameters
        ----------
        demand, reserve, renewable_min, renewable_max
            One value a period. A table of scenarios by periods gives the variant those scenarios,
            in place of any that this instance has. With several buses, only the reserve can change.
        weights
            Those of the new scenarios. By default they are equal.
        fixed
            Units by periods: 1 or 0 for each further status that is fixed, and else `FREE`.
        last_min_level, last_max_level
            Further limits of each store's level at the end, in MWh.

        Examples
        --------
        >>> from ucbench.problem import Unit
        >>> fleet = Fleet([Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)])])
        >>> Instance(fleet, [80, 120]).variant(renewable_max=[[0, 10], [20, 50]])
        Instance('instance', 1 units, 2 periods, 2 scenarios)
        """
        series = dict(
            zip(UNCERTAIN_SERIES, (demand, reserve, renewable_min, renewable_max), strict=True)
        )
        return variants.variant(self, series, weights, fixed, (last_min_level, last_max_level))

    def _changed(self, **changes: Any) -> "Instance":
        """A plain `Instance` with the fields of this one, and `changes`, which are not checked."""
        changed, own = object.__new__(Instance), vars(self)
        changed.__dict__.update(
            {field: own[field] for field in self.__dataclass_fields__}, **changes
        )
        return changed

    def __repr__(self) -> str:
        parts = [one_line(repr(self.name), 200), f"{self.n_units} units"]
        parts.append(f"{self.n_periods} periods")
        if self.period_hours != 1:
            parts[-1] += f" of {60 * self.period_hours:g} minutes"
        if self.grid is not None and self.grid.n_lines:
            parts.append(f"{self.grid.n_buses} buses")
        if self.stores:
            parts.append(counted(len(self.stores), "store"))
        if self.n_scenarios > 1:
            parts.append(f"{self.n_scenarios} scenarios")
        return f"Instance({', '.join(parts)})"

    def _repr_html_(self) -> str:
        fields = {"units": f"{self.n_units:,}", "periods": f"{self.n_periods:,}"}
        fields["capacity"] = f"{self.fleet.capacity:,.0f} MW"
        series = {"demand": self.demand, "reserve": self.reserve, "renewables": self.renewable_max}
        fields |= {k: f"{x.min():,.0f} to {x.max():,.0f} MW" for k, x in series.items() if x.any()}
        fields["energy demanded"] = f"{self.period_hours * self.demand.sum():,.0f} MWh"
        fields |= {"balance": self.balance, "ramping": self.ramping}
        if n_fixed := int((self.fixed != FREE).sum()):
            fields["fixed statuses"] = counted(n_fixed, "cell")
        if self.grid is not None and self.grid.n_lines:
            fields["grid"] = repr(self.grid).removeprefix("Grid").strip("()")
        if self.period_hours != 1:
            fields["periods"] += f" of {60 * self.period_hours:g} minutes"
        if self.stores:
            fields["stores"] = repr(self.stores).removeprefix("Stores").strip("()")
        if self.n_scenarios > 1:
            fields["scenarios"] = f"{self.n_scenarios:,}, whose mean is shown"
        return Page(f"Instance {self.name}", [Table.of_fields(fields)]).to_html()

    @property
    def n_units(self) -> int:
        """The number of thermal units."""
        return len(self.fleet)

    @property
    def n_periods(self) -> int:
        """The number of periods."""
        return len(self.demand)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of a commitment: units by periods."""
        return self.n_units, self.n_periods

    @property
    def scenarios(self) -> tuple["Instance", ...]:
        """Each scenario as an ordinary instance. With a known future, that is this one alone."""
        return (self,) if self._futures is None else self._futures.scenarios

    @property
    def n_scenarios(self) -> int:
        """The number of scenarios: 1 with a known future."""
        return len(self.weights)

    @property
    def weights(self) -> Floats:
        """The scenarios' weights, which sum to one."""
        return _CERTAIN if self._futures is None else self._futures.weights

    @property
    def mean(self) -> "Instance":
        """The ordinary instance of the scenarios' weighted means. With a known future, this one."""
        return self if self._futures is None else self._futures.mean

    @cached_property
    def fixed(self) -> Commitment:
        """Units by periods: 1 or 0 where `Unit.fixed` sets the status, and else `FREE`."""
        fixed = self.fleet.fixed
        return frozen(np.full(self.shape, FREE) if fixed is None else fixed, np.int8)

    @cached_property
    def state(self) -> State:
        """The `State` of the units and stores before the first period."""
        fleet, level = self.fleet, self.stores.initial_level
        return State(fleet.initially_on, fleet.initial_periods, fleet.initial_output, level)

    @property
    def reserve_penalty(self) -> float:
        """The cost of a MW of missing reserve, and so its highest price. Infinite if it is hard."""
        return np.inf if self.grid is None else self.grid.reserve_penalty

    @property
    def min_thermal(self) -> Floats:
        """Demand less all renewables: the least that units and stores supply, if none is shed."""
        return self.demand - self.renewable_max

    @property
    def max_thermal(self) -> Floats:
        """The most that units and stores supply without a surplus. Infinite unless exact."""
        return self.demand - self.renewable_min + (0.0 if self.balance == "exact" else np.inf)

    @cached_property
    def fingerprint(self) -> str:
        """Identifies the problem: every number and rule, and none of the names."""
        if self.n_scenarios > 1:  # rounded, since equal proportions may differ in their last bits
            weights = [float(f"{weight:.11e}") for weight in self.weights]
            return digest([weights], " ".join(each.fingerprint for each in self.scenarios))
        series, joining = [getattr(self, what) for what in UNCERTAIN_SERIES], str(self.balance)
        if self.grid is not None:
            series, joining = [self.reserve], self.grid.fingerprint
        rules = f"{self.fleet.fingerprint} {joining} {self.ramping}"
        if self.period_hours != 1:
            rules += f" hours {self.period_hours!r}"
        if self.stores:
            rules += f" stores {self.stores.fingerprint}"
        return digest(series, rules)


def _replaced(futures: Futures, given: dict[str, Any]) -> Instance:
    """An instance with scenarios, after `dataclasses.replace` has changed some of its fields."""
    old = vars(futures.mean)
    changed = {k: x for k, x in given.items() if k != "name" and x is not old.get(k)}
    if uncertain := sorted(changed.keys() - _SHARED):
        raise InputError(
            f"{uncertain[0]} may differ between scenarios: change it in each, and join them again "
            "with Instance.from_scenarios"
        )
    scenarios = [replace(each, **changed) if changed else each for each in futures.scenarios]
    return Instance.from_scenarios(scenarios, futures.weights, name=given["name"])


def _grid_totals(fleet: Fleet, grid: Grid) -> dict[str, Floats]:
    """The series that an instance takes from its grid."""
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a ucbench.Grid, not {type(grid).__name__}")
    if len(grid.unit_bus) != len(fleet):
        raise InputError(
            f"the grid's unit_bus places {len(grid.unit_bus)} units, but the fleet has {len(fleet)}"
        )
    declared = grid.flexible.declared
    return {
        "demand": frozen(grid.load.sum(axis=0)),
        "renewable_min": frozen(grid.flexible.low[declared].sum(axis=0)),
        "renewable_max": frozen(grid.flexible.high[declared].sum(axis=0)),
    }


def _refuse_different(values: ArrayLike | None, what: str, total: Floats) -> None:
    if values is None:
        return
    given = finite(values, what, 1)
    if given.shape != total.shape or not np.allclose(given, total, rtol=1e-9, atol=1e-9):
        source = "loads" if what == "demand" else "injections"
        raise InputError(f"{what} is not the sum of the grid's {source}: leave it out")
