"""The two certificates: a schedule proves an upper bound, and prices prove a lower one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem.arrays import Commitment, Floats, finite, frozen, numbers

FREE = -1
"""A cell of a commitment that is left for the solver to decide."""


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
    """Which units run, and at what output. Renewables make up the rest of the demand.

    Parameters
    ----------
    commitment
        Units by periods: 1 where the unit runs, else 0.
    power
        Units by periods, in MW.
    """

    commitment: Commitment
    power: Floats

    def __init__(self, commitment: ArrayLike, power: ArrayLike) -> None:
        self.__dict__.update(commitment=as_commitment(commitment), power=finite(power, "power", 2))
        if self.power.shape != self.commitment.shape:
            raise InputError(
                f"power has shape {self.power.shape}, but the commitment {self.commitment.shape}"
            )


@dataclass(frozen=True, eq=False, init=False)
class Prices:
    """Multipliers of the balance and reserve constraints, one of each a period.

    Parameters
    ----------
    energy
        Per MW of output. Negative only where the balance is exact.
    reserve
        Per MW of reserve. Never negative, and zero by default.
    """

    energy: Floats
    reserve: Floats

    def __init__(self, energy: ArrayLike, reserve: ArrayLike | None = None) -> None:
        energy = finite(energy, "the energy price", 1)
        reserve = finite(0 * energy if reserve is None else reserve, "the reserve price", 1)
        if len(energy) != len(reserve):
            raise InputError(f"there are {len(energy)} energy and {len(reserve)} reserve prices")
        self.__dict__.update(energy=energy, reserve=reserve)
