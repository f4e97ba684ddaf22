"""The two certificates: a schedule proves an upper bound, and prices prove a lower one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem.arrays import Commitment, Floats, Ints, finite, frozen, numbers
from ucbench.problem.limits import MAX_MAGNITUDE

FREE = -1
"""A cell of a commitment that is left for the solver to decide."""

DISPATCH = ("power", "injection", "charge", "discharge")
"""The fields of a `Schedule` that each scenario has for itself."""


def as_commitment(
    values: Any, shape: tuple[int, int] | None = None, *, partial: bool = False
) -> Commitment:
    """A read-only commitment of 0 and 1, and also of `FREE` if `partial`."""
    array = numbers(values, "a commitment")
    if array.ndim != 2 or (shape is not None and array.shape != shape):
        hint = "; transpose it" if array.shape[::-1] == shape else ""
        wanted = "(units, periods)" + (f" = {shape}" if shape else "")
        raise InputError(f"a commitment must have shape {wanted}, not {array.shape}{hint}")
    whole = np.rint(np.clip(array, FREE if partial else 0, 1))
    bad = ~(np.abs(array - whole) <= 1e-6)
    if bad.any():
        row, period = np.argwhere(bad)[0]
        allowed = "0, 1 and ucbench.FREE" if partial else "0 and 1"
        value = "NaN" if np.isnan(array[row, period]) else f"{array[row, period]:g}"
        raise InputError(
            f"a commitment may hold only {allowed}, but row {row}, period {period + 1} is {value}"
        )
    return frozen(whole, np.int8)


@dataclass(frozen=True, eq=False, init=False)
class Schedule:
    """Which units run, and at what output. On one bus, renewables make up the rest of the demand.

    With scenarios, every array but `commitment` has an axis of them in front.

    Parameters
    ----------
    commitment
        Units by periods: 1 where the unit runs, else 0.
    power
        Units by periods, in MW.
    injection
        On a grid, the MW of each of ``grid.flexible`` in each period, shed load included. Without
        it, `check` and a run choose the cheapest injections for this output.
    charge, discharge
        Stores by periods, in MW. If only one is given, the other is zero.
    """

    commitment: Commitment
    power: Floats
    injection: Floats | None
    charge: Floats | None
    discharge: Floats | None

    def __init__(
        self,
        commitment: ArrayLike,
        power: ArrayLike,
        injection: ArrayLike | None = None,
        charge: ArrayLike | None = None,
        discharge: ArrayLike | None = None,
    ) -> None:
        own = self.__dict__
        own["commitment"] = as_commitment(commitment)
        own["power"] = finite(power, "power", 2, scenarios=True)
        if self.power.shape[-2:] != self.commitment.shape:
            raise InputError(
                f"power has shape {self.power.shape}, but the commitment {self.commitment.shape}"
            )
        own["injection"] = self._beside_power(injection, "injection", "injections")
        charge = self._beside_power(charge, "charge", "stores")
        discharge = self._beside_power(discharge, "discharge", "stores")
        if charge is not None and discharge is not None and charge.shape != discharge.shape:
            raise InputError(f"charge has shape {charge.shape}, but discharge {discharge.shape}")
        if charge is None and discharge is not None:
            charge = frozen(np.zeros(discharge.shape))
        if discharge is None and charge is not None:
            discharge = frozen(np.zeros(charge.shape))
        own.update(charge=charge, discharge=discharge)

    def _beside_power(self, values: ArrayLike | None, what: str, rows: str) -> Floats | None:
        """An array with the scenarios and periods of `power`, and rows of its own."""
        if values is None:
            return None
        array, (*front, _, n_periods) = numbers(values, what), self.power.shape
        found = list(array.shape[:-2])
        if array.ndim < 2 or array.shape[-1] != n_periods or found not in (front, front or [1]):
            scenarios = f"{front[0]} scenarios, " if front else ""
            raise InputError(
                f"{what} must have shape ({scenarios}{rows}, {n_periods} periods), "
                f"not {array.shape}"
            )
        return finite(array, what, 2, scenarios=True)

    def __repr__(self) -> str:
        n_units, n_periods = self.commitment.shape
        size = f"{n_units} units, {n_periods} periods"
        if self.n_scenarios > 1:
            size += f", {self.n_scenarios} scenarios"
        return f"Schedule({size}, {self.commitment.sum()} cells on)"

    @property
    def n_scenarios(self) -> int:
        """The number of scenarios that it dispatches: 1 with a known future."""
        return len(self.power) if self.power.ndim == 3 else 1

    def scenario(self, index: int) -> "Schedule":
        """The schedule of the scenario at `index`, counted from 0."""
        index = scenario_index(index, self.n_scenarios)
        if self.n_scenarios == 1:
            return self
        part = object.__new__(Schedule)  # the arrays are checked and read-only already
        for field in DISPATCH:
            values = getattr(self, field)
            part.__dict__[field] = None if values is None else values[index]
        part.__dict__["commitment"] = self.commitment
        return part


def scenario_index(index: Any, count: int) -> int:
    """`index` as a place among `count` scenarios. A negative one counts from the end."""
    if isinstance(index, bool) or not isinstance(index, int | np.integer):
        raise InputError(f"a scenario's index must be a whole number, not {index!r}")
    if not -count <= index < count:
        raise InputError(f"there is no scenario at index {index}: the last is at {count - 1}")
    return int(index) % count


@dataclass(frozen=True, eq=False, init=False)
class FlowPrices:
    """Multipliers of some of a grid's flow limits. Each argument has one entry for each such row.

    Parameters
    ----------
    line
        The index of the line whose flow is limited.
    outage
        The index of the line that is out, or -1 if all lines are in.
    period
        Counted from 0.
    direction
        1 for the limit from source to target, and -1 for the other.
    price
        Per MW of flow. Never negative.
    unit
        The index of the unit with whose commitment the row is tightened. By default -1, for a
        plain row.
    scenario
        Counted from 0, which is the default.
    full
        In a tightened row, how many of the cheapest units and injections are measured from their
        highest output, and not from their lowest. By default 0.
    """

    line: Ints
    outage: Ints
    period: Ints
    direction: Ints
    price: Floats
    unit: Ints
    scenario: Ints
    full: Ints

    def __init__(
        self,
        line: ArrayLike = (),
        outage: ArrayLike = (),
        period: ArrayLike = (),
        direction: ArrayLike = (),
        price: ArrayLike = (),
        unit: ArrayLike | None = None,
        scenario: ArrayLike | None = None,
        full: ArrayLike | None = None,
    ) -> None:
        price = numbers(price, "the flow prices")
        if price.ndim != 1 or not (np.abs(price) <= MAX_MAGNITUDE).all():
            raise InputError(
                f"the flow prices must be a list of numbers, at most {MAX_MAGNITUDE:g} in size"
            )
        self.__dict__.update(price=frozen(price))
        unit = np.full(len(price), -1) if unit is None else unit
        indices = {
            "line": line,
            "outage": outage,
            "period": period,
            "direction": direction,
            "unit": unit,
            "scenario": np.zeros(len(price)) if scenario is None else scenario,
            "full": np.zeros(len(price)) if full is None else full,
        }
        for field, values in indices.items():
            what = f"the flow prices' {field}"
            array = numbers(values, what)
            if array.shape != price.shape:
                raise InputError(f"{what} has shape {array.shape}, but their price {price.shape}")
            if not ((np.abs(array) <= MAX_MAGNITUDE) & (array == np.rint(array))).all():
                raise InputError(f"{what} must hold whole numbers")
            self.__dict__[field] = frozen(array, np.int64)

    def __len__(self) -> int:
        return len(self.price)

    def __repr__(self) -> str:
        return f"FlowPrices({len(self)} rows)"


_NO_FLOW_PRICES = FlowPrices()


@dataclass(frozen=True, eq=False, init=False)
class Prices:
    """Multipliers of the balance and reserve constraints, one of each a period.

    With scenarios, `energy` and `reserve` are scenarios by periods. They are each scenario's own
    prices, not multiplied by its weight. Prices without that axis stand for the same in every
    scenario, and so do their `flows`.

    Parameters
    ----------
    energy
        Per MW of output. Negative only where the balance is exact.
    reserve
        Per MW of reserve. Never negative, and zero by default.
    flows
        On a grid, the prices of flow limits. There are none by default.
    branches
        Cases into which all commitments are divided, each a `Branch` with prices of its own. The
        lowest of their bounds holds too. There are none by default.
    """

    energy: Floats
    reserve: Floats
    flows: FlowPrices
    branches: tuple["Branch", ...]

    def __init__(
        self,
        energy: ArrayLike,
        reserve: ArrayLike | None = None,
        flows: FlowPrices | None = None,
        branches: Iterable["Branch"] = (),
    ) -> None:
        flows = _NO_FLOW_PRICES if flows is None else flows
        if not isinstance(flows, FlowPrices):
            raise InputError(f"flows must be a ucbench.FlowPrices, not {type(flows).__name__}")
        energy = finite(energy, "the energy price", 1, scenarios=True)
        reserve = np.zeros(energy.shape) if reserve is None else reserve
        reserve = finite(reserve, "the reserve price", 1, scenarios=True)
        if energy.shape != reserve.shape:
            sizes = (" by ".join(map(str, each.shape)) for each in (energy, reserve))
            raise InputError("there are {} energy and {} reserve prices".format(*sizes))
        branches = tuple(branches) if isinstance(branches, Iterable) else (branches,)
        if not all(isinstance(branch, Branch) for branch in branches):
            raise InputError("branches must be a list of ucbench.Branch")
        self.__dict__.update(energy=energy, reserve=reserve, flows=flows, branches=branches)
        if ((flows.scenario < 0) | (flows.scenario >= self.n_scenarios)).any():
            raise InputError(
                f"the flow prices' scenario must lie between 0 and {self.n_scenarios - 1}, "
                "as those of the energy prices do"
            )

    @property
    def n_scenarios(self) -> int:
        """The number of scenarios that have prices of their own, or else 1."""
        return len(self.energy) if self.energy.ndim == 2 else 1

    def scenario(self, index: int) -> "Prices":
        """The prices of the scenario at `index`, counted from 0."""
        if self.n_scenarios == 1:
            return self
        index = scenario_index(index, self.n_scenarios)
        own = self.flows.scenario == index
        rows = {k: values[own] for k, values in vars(self.flows).items() if k != "scenario"}
        return Prices(self.energy[index], self.reserve[index], FlowPrices(**rows))

    def __repr__(self) -> str:
        parts = [f"{self.energy.shape[-1]} periods"]
        if self.n_scenarios > 1:
            parts.append(f"{self.n_scenarios} scenarios")
        for name, series in ("energy", self.energy), ("reserve", self.reserve):
            if series.size:
                parts.append(f"{name} {series.min():.4g} to {series.max():.4g}")
        if len(self.flows):
            parts.append(f"{len(self.flows)} flow rows")
        if self.branches:
            parts.append(f"{len(self.branches)} branches")
        return f"Prices({', '.join(parts)})"


@dataclass(frozen=True, eq=False, init=False)
class Branch:
    """The commitments that agree in a few cells, and prices that bound their cost.

    Parameters
    ----------
    cells
        For each of those cells: its unit's index, its period counted from 0, and 1 if it is on or
        0 if it is off.
    prices
        They have no branches of their own.
    """

    cells: Ints
    prices: Prices

    def __init__(self, cells: ArrayLike, prices: Prices) -> None:
        array = numbers(cells, "a branch's cells")
        if array.ndim != 2 or array.shape[1] != 3 or not len(array):
            raise InputError("a branch's cells must be a list of (unit, period, status)")
        if not ((array >= 0) & (array <= MAX_MAGNITUDE) & (array == np.rint(array))).all():
            raise InputError("a branch's cells must hold whole numbers, none of them negative")
        if array[:, 2].max() > 1:
            raise InputError("the status of a branch's cell must be 0 or 1")
        if not isinstance(prices, Prices) or prices.branches:
            raise InputError("a branch's prices must be ucbench.Prices without branches")
        self.__dict__.update(cells=frozen(array, np.int64), prices=prices)

    def __repr__(self) -> str:
        return f"Branch({self.cells.tolist()}, {self.prices})"
