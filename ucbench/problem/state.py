"""Where the units and stores stand between two periods."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.display.table import counted
from ucbench.errors import InputError
from ucbench.problem.arrays import Bools, Floats, Ints, frozen, numbers


@dataclass(frozen=True, eq=False, init=False)
class State:
    """All that the coming periods need to know of the past, as read-only arrays.

    `Instance.state` is the one before the first period, and `state_after` gives a later one.

    Parameters
    ----------
    on
        Whether each unit ran in the last period.
    periods
        For how many periods each unit has been in that status.
    output
        Each unit's MW in the last period. NaN, the default, stands for whichever output suits the
        next period. A unit that is off has NaN or zero.
    level
        Each store's level, in MWh.

    Examples
    --------
    >>> State(on=[True, False], periods=[3, 12], output=[150, 0])
    State(1 of 2 units on)
    """

    on: Bools
    periods: Ints
    output: Floats
    level: Floats

    def __init__(
        self,
        on: ArrayLike,
        periods: ArrayLike,
        output: ArrayLike | None = None,
        level: ArrayLike = (),
    ) -> None:
        on, periods = _vector(on, "on", np.bool_), _vector(periods, "periods", np.int64)
        output = _vector(np.full(len(on), np.nan) if output is None else output, "output")
        if not len(on) == len(periods) == len(output):
            raise InputError(
                f"a state's on, periods and output must each have one value a unit, but have "
                f"{len(on)}, {len(periods)} and {len(output)}"
            )
        self.__dict__.update(on=on, periods=periods, output=output, level=_vector(level, "level"))

    def __repr__(self) -> str:
        stores = f", {self.level.sum():,g} MWh stored" if len(self.level) else ""
        return f"State({self.on.sum()} of {counted(len(self.on), 'unit')} on{stores})"


def _vector(values: Any, what: str, dtype: Any = np.float64) -> Any:
    if not (isinstance(values, np.ndarray) and values.dtype == dtype):
        values = numbers(values, f"a state's {what}")
        with np.errstate(invalid="ignore"):
            if not np.array_equal(values.astype(dtype), values, equal_nan=True):
                kind = "true or false" if dtype == np.bool_ else "a whole number"
                raise InputError(f"a state's {what} must be {kind} for each unit")
    if values.ndim != 1:
        raise InputError(f"a state's {what} must be a list, but has shape {values.shape}")
    return frozen(values, dtype)
