"""Array types, and the conversion of user input to read-only arrays."""

import hashlib
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucbench.errors import InputError
from ucbench.problem.limits import MAX_MAGNITUDE

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Commitment = NDArray[np.int8]
_Record = TypeVar("_Record")


def frozen(values: ArrayLike, dtype: Any = np.float64) -> NDArray[Any]:
    """A read-only copy, which cannot be made writable again."""
    array = np.asarray(values, dtype=dtype)
    return np.frombuffer(array.tobytes(), dtype=array.dtype).reshape(array.shape)


def copied(record: _Record, **changes: Any) -> _Record:
    """`record` with `changes`, which are not checked, and without what it had cached."""
    copy: Any = object.__new__(type(record))
    own = copy.__dict__
    own.update(vars(record))
    for name in _cached_names(copy.__class__):
        own.pop(name, None)
    own.update(changes)
    return copy


@cache
def _cached_names(kind: type) -> list[str]:
    return [name for name in dir(kind) if isinstance(getattr(kind, name), cached_property)]


def numbers(values: Any, what: str) -> Floats:
    """`values` as real numbers, or an error that calls them `what`."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{what} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        kind = f"an array of {array.dtype}" if array.ndim else type(values).__name__
        raise InputError(f"{what} must be an array of numbers, not {kind}")
    return array.astype(np.float64, copy=False)


def finite(values: Any, what: str, ndim: int, *, scenarios: bool = False) -> Floats:
    """A read-only array of finite numbers: one a period, or units by periods.

    With `scenarios`, an axis of those may come first. It is dropped if there is only one.
    """
    array = numbers(values, what)
    if scenarios and array.ndim == ndim + 1 and len(array):
        array = array[0] if len(array) == 1 else array
    elif array.ndim != ndim:
        layout = "one value a period" if ndim == 1 else "shape (units, periods)"
        each = ", for one scenario or for each" if scenarios else ""
        raise InputError(f"{what} must have {layout}{each}, but has shape {array.shape}")
    bad = ~(np.abs(array) <= MAX_MAGNITUDE)
    if bad.any():
        where = np.argwhere(bad)[0]
        scenario = f"scenario {where[0] + 1}, " if array.ndim > ndim else ""
        row = f"row {where[-2]}, " if ndim == 2 else ""
        raise InputError(
            f"{what} is {array[tuple(where)]} in {scenario}{row}period {where[-1] + 1}: "
            f"it must be finite, and at most {MAX_MAGNITUDE:g} in size"
        )
    return frozen(array)


def digest(parts: Iterable[ArrayLike], prefix: str = "") -> str:
    """Sixteen hex digits that identify the shapes and values of `parts` on any machine."""
    state = hashlib.sha256(prefix.encode())
    for part in parts:
        array = np.asarray(part, dtype="<f8") + 0.0  # turns -0.0 into 0.0
        state.update(repr(array.shape).encode() + array.astype("<f8").tobytes())
    return state.hexdigest()[:16]
