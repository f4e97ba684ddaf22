"""A fleet with the demand that it must serve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ucbench.display.table import Table, one_line
from ucbench.display.views import Page
from ucbench.errors import InputError
from ucbench.problem.arrays import Floats, digest, finite, frozen
from ucbench.problem.fleet import Fleet
from ucbench.problem.grid import Grid
from ucbench.problem.limits import MAX_CELLS, MAX_PERIODS

Balance = Literal["at_least", "exact"]
Ramping = Literal["paper", "pglib", "ucjl"]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """One unit commitment problem. Series are in MW, one value a period.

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
        to `p_min`. ``"ucjl"`` gives the rules of UnitCommitment.jl.
    name
        Such as ``gb200/test/0``.
    grid
        The transmission network, or None for one bus. On a grid the balance is always exact, and
        `renewable_min` and `renewable_max` are the sums of its declared injections' ranges.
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
    ) -> None:
        if not isinstance(fleet, Fleet):
            raise InputError(f"fleet must be a ucbench.Fleet, not {type(fleet).__name__}")
        if balance not in ("at_least", "exact"):
            raise InputError(f"balance must be 'at_least' or 'exact', not {balance!r}")
        if ramping not in ("paper", "pglib", "ucjl"):
            raise InputError(f"ramping must be 'paper', 'pglib' or 'ucjl', not {ramping!r}")
        if grid is not None:
            totals = _grid_totals(fleet, grid)
            given = (demand, renewable_min, renewable_max)
            for what, values in zip(totals, given, strict=True):
                _refuse_different(values, what, totals[what])
            demand, renewable_min, renewable_max, balance = totals["demand"], None, None, "exact"
        elif demand is None:
            raise InputError("an instance needs a demand, or a grid")
        n_periods = len(finite(demand, "demand", 1))
        if not 1 <= n_periods <= MAX_PERIODS:
            raise InputError(f"demand must have 1 to {MAX_PERIODS:,} periods, not {n_periods:,}")
        if len(fleet) * n_periods > MAX_CELLS:
            raise InputError(
                f"{len(fleet):,} units over {n_periods:,} periods is past the limit of "
                f"{MAX_CELLS:,} cells"
            )
        self.__dict__.update(
            fleet=fleet,
            demand=_series(demand, "demand", n_periods),
            reserve=_series(reserve, "reserve", n_periods),
            renewable_min=_series(renewable_min, "renewable_min", n_periods),
            renewable_max=_series(renewable_max, "renewable_max", n_periods),
            balance=balance,
            ramping=ramping,
            name=name,
            grid=grid,
        )
        if grid is not None:  # loads that respond to price make a range negative, and load is shed
            self.__dict__.update(totals)
            return
        _refuse_above(self.renewable_min, "renewable_min", self.renewable_max, "renewable_max")
        supply = (fleet.capacity + self.renewable_max) * (1 + 1e-12)
        _refuse_above(self.demand, "demand", supply, "the capacity of")

    def __repr__(self) -> str:
        buses = "" if self.grid is None else f", {self.grid.n_buses} buses"
        name = one_line(repr(self.name), 200)
        return f"Instance({name}, {self.n_units} units, {self.n_periods} periods{buses})"

    def _repr_html_(self) -> str:
        fields = {"units": f"{self.n_units:,}", "periods": f"{self.n_periods:,}"}
        fields["capacity"] = f"{self.fleet.capacity:,.0f} MW"
        series = {"demand": self.demand, "reserve": self.reserve, "renewables": self.renewable_max}
        fields |= {k: f"{x.min():,.0f} to {x.max():,.0f} MW" for k, x in series.items() if x.any()}
        fields |= {"balance": self.balance, "ramping": self.ramping}
        if self.grid is not None:
            fields["grid"] = repr(self.grid).removeprefix("Grid").strip("()")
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
    def min_thermal(self) -> Floats:
        """The least that the units must produce if nothing is shed: demand less all renewables."""
        return self.demand - self.renewable_max

    @property
    def max_thermal(self) -> Floats:
        """The most that the units may produce. Infinite unless the balance is exact."""
        return self.demand - self.renewable_min + (0.0 if self.balance == "exact" else np.inf)

    @cached_property
    def fingerprint(self) -> str:
        """Identifies the problem: every number and rule, and none of the names."""
        if self.grid is not None:
            rules = f"{self.fleet.fingerprint} {self.grid.fingerprint} {self.ramping}"
            return digest([self.reserve], rules)
        series = [self.demand, self.reserve, self.renewable_min, self.renewable_max]
        return digest(series, f"{self.fleet.fingerprint} {self.balance} {self.ramping}")


def _grid_totals(fleet: Fleet, grid: Grid) -> dict[str, Floats]:
    """The series that an instance takes from its grid."""
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a ucbench.Grid, not {type(grid).__name__}")
    if len(grid.unit_bus) != len(fleet):
        raise InputError(
            f"the grid's unit_bus places {len(grid.unit_bus)} units, but the fleet has {len(fleet)}"
        )
    declared = ~grid.flexible.sheds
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


def _series(values: ArrayLike | None, what: str, n_periods: int) -> Floats:
    series = finite(np.zeros(n_periods) if values is None else values, what, 1)
    if len(series) != n_periods:
        raise InputError(f"{what} has {len(series)} periods, but demand has {n_periods}")
    if series.min() < 0:
        period = int(np.argmax(series < 0))
        raise InputError(f"{what} is negative in period {period + 1}: {series[period]:g} MW")
    return series


def _refuse_above(values: Floats, what: str, limit: Floats, limit_name: str) -> None:
    if (values > limit).any():
        t = int(np.argmax(values > limit))
        raise InputError(
            f"{what} in period {t + 1} is {values[t]:g} MW, above {limit_name} {limit[t]:g} MW"
        )
