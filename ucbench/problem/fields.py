"""Checks of an instance's series, and of the fields of its lines, injections and stores."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem.arrays import Floats, finite, frozen, numbers
from ucbench.problem.limits import MAX_MAGNITUDE


def records(given: Iterable[Any], kind: type) -> list[Any]:
    given = list(given)
    if not all(isinstance(record, kind) for record in given):
        raise InputError(f"{kind.__name__.lower()}s must be ucbench.{kind.__name__} objects")
    return given


def index(names: Sequence[Any], kind: str) -> dict[str, int]:
    found: dict[str, int] = {}
    for name in names:
        if not isinstance(name, str) or not name:
            raise InputError(f"each {kind}'s name must be non-empty text, not {name!r}")
        if name in found:
            raise InputError(f"{kind} {name!r}: name is used more than once")
        found[name] = len(found)
    return found


def find(index: Mapping[str, int], name: Any, who: str, kind: str) -> int:
    if not isinstance(name, str) or name not in index:
        raise InputError(f"{who} names the unknown {kind} {name!r}")
    return index[name]


def number(value: Any, what: str) -> float:
    if not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"{what} must be a number, not {value!r}")
    return float(value)


def whole(value: Any, what: str, lowest: int, highest: float = math.inf) -> int:
    is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not (is_whole and lowest <= value <= highest):
        end = "" if highest == math.inf else f" to {highest}"
        raise InputError(f"{what} must be a whole number from {lowest}{end}, not {value!r}")
    return int(value)


def table(rows: Sequence[tuple[str, Any]], n_periods: int) -> Floats:
    """Rows by periods, from each row's description and its number or series."""
    filled = np.empty((len(rows), n_periods))
    for row, (what, values) in zip(filled, rows, strict=True):
        series = numbers(values, what)
        if series.shape not in ((), (n_periods,)):
            found = f"{len(series)} values" if series.ndim == 1 else f"shape {series.shape}"
            raise InputError(f"{what} has {found}, but there are {n_periods} periods")
        row[:] = series
    return filled


def within(
    values: ArrayLike,
    kind: str,
    names: Sequence[str],
    field: str,
    lowest: float = -MAX_MAGNITUDE,
    highest: float = MAX_MAGNITUDE,
) -> Floats:
    """A read-only copy of `values`, which has a row for each of `names`."""
    array = frozen(values)
    bad = ~((array >= lowest) & (array <= highest))
    if bad.any():
        where = tuple(np.argwhere(bad)[0])
        raise InputError(
            f"{kind} {names[where[0]]!r}: {field} must lie between {lowest:g} and {highest:g}, "
            f"not {array[where]:g}"
        )
    return array


def checked_series(
    values: ArrayLike | None, what: str, n_periods: int, scenarios: bool = False
) -> Floats:
    """MW in each period, or else zeros. With `scenarios`, an axis of those may come first."""
    series = finite(np.zeros(n_periods) if values is None else values, what, 1, scenarios=scenarios)
    if series.shape[-1] != n_periods:
        raise InputError(f"{what} has {series.shape[-1]} periods, but demand has {n_periods}")
    if series.min() < 0:
        where = tuple(np.argwhere(series < 0)[0])
        raise InputError(f"{what} is negative in period {where[-1] + 1}: {series[where]:g} MW")
    return series


def refuse_above(values: Floats, what: str, limit: Floats, limit_name: str) -> None:
    if (values > limit).any():
        t = int(np.argmax(values > limit))
        raise InputError(
            f"{what} in period {t + 1} is {values[t]:g} MW, above {limit_name} {limit[t]:g} MW"
        )
