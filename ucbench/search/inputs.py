"""What the toolkit is given, and the checks on it. Kernels trust what has passed these."""

import math
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from ucbench.errors import InputError
from ucbench.problem import FlowPrices, Instance, Prices, Schedule, as_commitment
from ucbench.problem.arrays import Bools, Commitment, Floats, numbers
from ucbench.solvers.coupling import UnitPrices
from ucbench.solvers.envelope import envelope
from ucbench.solvers.master.pool import Pool
from ucbench.solvers.master.solutions import Master, Proximal


class Observed(Protocol):
    """The part of `ucbench.Observation` that the toolkit uses."""

    @property
    def instance(self) -> Instance: ...
    @property
    def converged(self) -> bool: ...
    @property
    def prices(self) -> Prices: ...
    @property
    def scenario_prices(self) -> Prices: ...
    @property
    def unit_prices(self) -> UnitPrices: ...
    @property
    def active_rows(self) -> FlowPrices: ...
    @property
    def pool(self) -> Pool: ...
    @property
    def proximal(self) -> Proximal: ...
    @property
    def master(self) -> Master: ...
    @property
    def incumbent(self) -> Schedule | None: ...
    @property
    def upper_bound(self) -> float: ...
    @property
    def lower_bound(self) -> float: ...
    @property
    def tolerance(self) -> float | None: ...
    @property
    def time_left(self) -> float: ...
    @property
    def rng(self) -> np.random.Generator: ...
    def submit(self, proposal: Any) -> Any: ...
    def record_move(self, name: str, seconds: float, gain: float) -> None: ...


def require_number(name: str, value: Any, least: float, most: float = math.inf) -> None:
    """Refuse anything but a real number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        limits = f"from {least:g} to {most:g}" if most < math.inf else f"of at least {least:g}"
        raise InputError(f"{name} must be a number {limits}, not {value!r}")


def require_count(name: str, value: Any, least: int, most: int = 10**7) -> None:
    """Refuse anything but a whole number from `least` to `most`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")


def require_kind(name: str, value: Any, kind: type) -> None:
    """Refuse a value of another type."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, not {type(value).__name__}")


def as_cells(name: str, values: Any, shape: tuple[int, int] | None = None) -> Floats:
    """One number for each unit and period. It may be infinite, but not NaN."""
    array = numbers(values, name)
    if array.ndim != 2 or not array.size or (shape is not None and array.shape != shape):
        wanted = "(units, periods)" + (f" = {shape}" if shape else "")
        raise InputError(f"{name} must have shape {wanted}, not {array.shape}")
    if np.isnan(array).any():
        raise InputError(f"{name} must not hold NaN")
    return array


def as_mask(name: str, values: Any, shape: tuple[int, int]) -> Bools:
    """True or False for each unit and period."""
    array = as_cells(name, values, shape)
    if not ((array == 0) | (array == 1)).all():
        raise InputError(f"{name} may hold only True and False")
    return array == 1


def lawful(instance: Instance, commitment: Any) -> Commitment:
    """A commitment that must already keep each unit's own rules."""
    given: Commitment = as_commitment(commitment, instance.shape)
    mended = envelope(instance, given).commitment
    if (broken := mended != given).any():
        g, t = np.argwhere(broken)[0]
        raise InputError(
            f"the commitment breaks a rule of unit {instance.fleet.names[g]!r} in period {t + 1}; "
            "ucbench.search.repair mends that"
        )
    return mended


def periods_in(instance: Instance, hours: float) -> int:
    """How many of the instance's periods last about so long."""
    return max(round(hours / instance.period_hours), 1)
