"""The piecewise-linear stand-in for a quadratic cost."""

from ucbench.errors import InputError
from ucbench.problem.limits import MAX_BREAKPOINTS

ERROR = 1e-3
"""The most that the curve lies above the quadratic, as a share of the cost at `p_max`."""


def piecewise_quadratic(
    a: float, b: float, c: float, p_min: float, p_max: float
) -> tuple[tuple[float, float], ...]:
    """Points of ``a p² + b p + c``, joined by the fewest equal chords that stay within `ERROR`.

    A chord of width `w` lies at most ``a w² / 4`` above the quadratic.

    Examples
    --------
    >>> piecewise_quadratic(0.0025, 20.0, 1000.0, 100.0, 200.0)
    ((100.0, 3025.0), (150.0, 4056.25), (200.0, 5100.0))
    """
    if a < 0:
        raise InputError(f"the cost is not convex: its quadratic term is {a:g}")
    allowed = ERROR * abs(a * p_max * p_max + b * p_max + c)
    for pieces in range(1, MAX_BREAKPOINTS):
        width = max(p_max - p_min, 0.0) / pieces
        if a * width * width / 4 <= allowed:
            outputs = [p_min + k * width for k in range(pieces)] + [p_max]
            return tuple((mw, a * mw * mw + b * mw + c) for mw in outputs)
    raise InputError(f"the quadratic cost cannot be approximated within {ERROR:.1%}")
