"""How kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba

_Result = TypeVar("_Result")


def kernel(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """Compile with Numba on first use, and cache the machine code if it can be written anywhere.

    Each constant argument compiles a copy of the callee, unless it is passed as a NumPy scalar.
    Kernels are inlined into each other: as calls, the small ones take 40% of a pricing round.
    """
    njit = partial(numba.njit, nogil=True, error_model="numpy", forceinline=True)
    try:
        compiled = njit(cache=True)(function)
    except RuntimeError:
        compiled = njit()(function)
    return cast(Callable[..., _Result], compiled)
