"""Stores of energy: the record that a user writes, and the arrays that an instance keeps."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.display.table import counted
from ucbench.errors import InputError
from ucbench.problem import fields
from ucbench.problem.arrays import Bools, Floats, Ints, digest, frozen
from ucbench.problem.limits import MAX_MAGNITUDE, check_cells

_AMOUNT, _SHARE, _COST = (0.0, MAX_MAGNITUDE), (0.0, 1.0), (-MAX_MAGNITUDE, MAX_MAGNITUDE)
SERIES = {
    "min_level": _AMOUNT,
    "max_level": _AMOUNT,
    "min_charge": _AMOUNT,
    "max_charge": _AMOUNT,
    "min_discharge": _AMOUNT,
    "max_discharge": _AMOUNT,
    "charge_efficiency": _SHARE,
    "discharge_efficiency": (1e-6, 1.0),  # the level falls by the discharge divided by this
    "loss": _SHARE,
    "charge_cost": _COST,
    "discharge_cost": _COST,
    "simultaneous": _SHARE,
}
"""The fields that have one value a period, with the range of each."""

_ROUNDING = 1e-9  # relative


@dataclass(frozen=True, eq=False)
class Store:
    """A battery, or another store of energy. It holds no reserve.

    With periods of ``h`` hours, its level at the end of a period is ``(1 - loss) * level before
    + h * (charge_efficiency * charge - discharge / discharge_efficiency)``. The initial and the
    last levels are numbers. Every other figure is a number, or one value a period.

    Parameters
    ----------
    name
        Unique among the instance's stores.
    bus
        The name of its bus. It is ignored where the instance has only one.
    min_level, max_level
        The limits of the level, in MWh.
    max_charge, max_discharge
        The largest rates in MW, measured at the bus.
    initial_level
        The level before period 1.
    last_min_level, last_max_level
        Further limits of the level at the end of the last period.
    charge_efficiency, discharge_efficiency
        The share of the energy that arrives, in each direction.
    loss
        The share of the level that is lost in a period, whatever its length.
    charge_cost, discharge_cost
        The cost of a MW for a period.
    min_charge, min_discharge
        A rate is either zero, or at least this. Where the largest rate is zero, it does not apply.
    simultaneous
        Whether it may charge and discharge in the same period.

    Examples
    --------
    >>> battery = Store("battery", max_level=400, max_charge=100, max_discharge=100, loss=0.001)
    """

    name: str
    bus: str | None = None
    _: KW_ONLY
    max_level: ArrayLike
    max_charge: ArrayLike
    max_discharge: ArrayLike
    min_level: ArrayLike = 0.0
    initial_level: float = 0.0
    last_min_level: float | None = None
    last_max_level: float | None = None
    charge_efficiency: ArrayLike = 1.0
    discharge_efficiency: ArrayLike = 1.0
    loss: ArrayLike = 0.0
    charge_cost: ArrayLike = 0.0
    discharge_cost: ArrayLike = 0.0
    min_charge: ArrayLike = 0.0
    min_discharge: ArrayLike = 0.0
    simultaneous: ArrayLike = True


@dataclass(frozen=True, eq=False, repr=False)
class Stores:
    """An instance's stores as read-only arrays. Iterating gives each as a `Store`.

    Attributes
    ----------
    names, bus, initial_level
        One value a store. `bus` is an index into `buses`.
    min_level, max_level
        Stores by periods, with the limits of the last period folded in.
    min_charge, max_charge, min_discharge, max_discharge, charge_cost, discharge_cost
        Stores by periods.
    charge_efficiency, discharge_efficiency, loss, simultaneous
        Stores by periods.
    buses, period_hours
        The names of the instance's buses, of which there are none without a grid, and the length
        of its periods.
    """

    names: tuple[str, ...]
    bus: Ints
    initial_level: Floats
    min_level: Floats
    max_level: Floats
    min_charge: Floats
    max_charge: Floats
    min_discharge: Floats
    max_discharge: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    loss: Floats
    charge_cost: Floats
    discharge_cost: Floats
    simultaneous: Bools
    buses: tuple[str, ...]
    period_hours: float

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Store]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, index: int) -> Store:
        return Store(
            self.names[index],
            self.buses[self.bus[index]] if self.buses else None,
            initial_level=float(self.initial_level[index]),
            **{field: getattr(self, field)[index] for field in SERIES},
        )

    def __repr__(self) -> str:
        return f"Stores({counted(len(self), 'store')}, {self.max_level.max(axis=1).sum():,g} MWh)"

    @property
    def fingerprint(self) -> str:
        """Identifies every number of the stores, and none of their names."""
        return digest([self.bus, self.initial_level, *(getattr(self, x) for x in sorted(SERIES))])


def place_stores(
    stores: Iterable[Store], buses: tuple[str, ...], n_periods: int, period_hours: float
) -> Stores:
    """Check `stores` against an instance's buses and periods, and lay them out as arrays."""
    setting = (buses, n_periods, period_hours)
    if isinstance(stores, Stores):
        if (stores.buses, stores.loss.shape[1], stores.period_hours) == setting:
            return stores
    elif not isinstance(stores, Iterable):
        raise InputError("stores must be a list of ucbench.Store objects")
    given = fields.records(stores, Store)
    names = tuple(fields.index([store.name for store in given], "store"))
    check_cells(len(names), "stores", n_periods)
    arrays: dict[str, Any] = dict.fromkeys(SERIES, frozen(np.zeros((0, n_periods))))
    if given:
        arrays = _series(given, names, n_periods)
    arrays["simultaneous"] = frozen(arrays["simultaneous"], np.bool_)
    placed = Stores(
        names=names,
        bus=frozen(_bus_indices(given, buses), np.int64),
        initial_level=_levels(given, names, "initial_level"),
        buses=buses,
        period_hours=period_hours,
        **arrays,
    )
    return check_levels(placed)


def check_levels(stores: Stores) -> Stores:
    """Return `stores`, unless their limits cross or cannot be reached."""
    if stores:
        _refuse_crossed_limits(stores)
        idle = stores.initial_level[:, None] * np.cumprod(1 - stores.loss, axis=1)
        if ((idle < stores.min_level) | (idle > stores.max_level)).any():
            _refuse_unreachable_levels(stores)
    return stores


def _bus_indices(stores: Sequence[Store], buses: Sequence[str]) -> list[int]:
    if len(buses) <= 1 or not stores:
        return [0] * len(stores)
    for store in stores:
        if store.bus is None:
            raise InputError(f"store {store.name!r} needs a bus, since the grid has several")
    index = {bus: b for b, bus in enumerate(buses)}
    return [fields.find(index, store.bus, f"store {store.name!r}", "bus") for store in stores]


def _levels(
    stores: Sequence[Store], names: Sequence[str], field: str, default: float | None = None
) -> Floats:
    values = [default if getattr(x, field) is None else getattr(x, field) for x in stores]
    levels = [fields.number(x, f"store {k!r}: {field}") for k, x in zip(names, values, strict=True)]
    return fields.within(levels, "store", names, field, *_AMOUNT)


def _series(stores: Sequence[Store], names: Sequence[str], n_periods: int) -> dict[str, Floats]:
    arrays = {}
    for field, limits in SERIES.items():
        rows = [(f"store {x.name!r}: {field}", getattr(x, field)) for x in stores]
        arrays[field] = fields.within(fields.table(rows, n_periods), "store", names, field, *limits)
    undecided = (arrays["simultaneous"] % 1 != 0).any(axis=1)
    if undecided.any():
        raise InputError(f"store {names[undecided.argmax()]!r}: simultaneous must be true or false")
    for way in ("charge", "discharge"):  # a store that is out of service idles
        arrays[f"min_{way}"] = frozen(arrays[f"min_{way}"] * (arrays[f"max_{way}"] > 0))
    low, high = arrays["min_level"].copy(), arrays["max_level"].copy()
    low[:, -1] = np.maximum(low[:, -1], _levels(stores, names, "last_min_level", 0.0))
    high[:, -1] = np.minimum(high[:, -1], _levels(stores, names, "last_max_level", MAX_MAGNITUDE))
    return arrays | {"min_level": frozen(low), "max_level": frozen(high)}


def _refuse_crossed_limits(stores: Stores) -> None:
    measures: Mapping[str, str] = {"level": "MWh", "charge": "MW", "discharge": "MW"}
    for what, measure in measures.items():
        low, high = getattr(stores, f"min_{what}"), getattr(stores, f"max_{what}")
        if (low > high).any():
            k, t = np.argwhere(low > high)[0]
            last = ", the last" if what == "level" and t + 1 == low.shape[1] else ""
            raise InputError(
                f"store {stores.names[k]!r}: its limits cross in period {t + 1}{last}: "
                f"min_{what} is {low[k, t]:g} {measure}, above max_{what} {high[k, t]:g} {measure}"
            )


def _refuse_unreachable_levels(stores: Stores) -> None:
    """Follow the range of levels that full rates can reach. Least rates are left to the solvers."""
    gain = stores.period_hours * stores.max_charge * stores.charge_efficiency
    drain = stores.period_hours * stores.max_discharge / stores.discharge_efficiency
    slack = _ROUNDING * np.maximum(stores.max_level.max(axis=1), 1.0)
    low = high = stores.initial_level
    for t, kept in enumerate(1 - stores.loss.T):
        low, high = kept * low - drain[:, t], kept * high + gain[:, t]
        least, most = stores.min_level[:, t], stores.max_level[:, t]
        missed = (high < least - slack) | (low > most + slack)
        if missed.any():
            k = int(missed.argmax())
            level = "last level" if t + 1 == gain.shape[1] else "level"
            problem = f"at least {least[k]:g} MWh, but can rise only to {high[k]:g}"
            if low[k] > most[k]:
                problem = f"at most {most[k]:g} MWh, but can fall only to {low[k]:g}"
            raise InputError(
                f"store {stores.names[k]!r} cannot reach its {level}: in period {t + 1} it must "
                f"hold {problem} MWh"
            )
        low, high = np.maximum(low, least), np.minimum(high, most)
