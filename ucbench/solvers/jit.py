"""How kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Result = TypeVar("_Result")


def kernel(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """Compile with Numba on first use, and cache the machine code if it can be written anywhere.

    Each constant argument compiles a copy of the callee, unless it is passed as a NumPy scalar.
    """
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Callable[..., _Result], compiled)
