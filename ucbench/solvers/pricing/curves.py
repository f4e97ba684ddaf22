"""Convex piecewise-linear functions of output, for the pricing kernels.

All curves live in one array, so that nothing is allocated while pricing. ``curves[row, j]`` is
point `j` of a curve: its output, its value, and the slope to its right. ``curves[row, 0, LAST]``
is the index of its last point. A curve is infinite outside its first and last point.
"""

import numpy as np

from ucbench.problem.arrays import Floats
from ucbench.solvers.jit import borrowing_kernel

X, Y, SLOPE, LAST = range(4)
EPSILON = 1e-9  # MW: a limit that is reached exactly must not be missed by rounding


@borrowing_kernel
def set_point(curves: Floats, row: int, j: int, x: float, y: float, slope: float) -> None:
    """Make this the curve's last point."""
    curves[row, j, X] = x
    curves[row, j, Y] = y
    curves[row, j, SLOPE] = slope
    curves[row, 0, LAST] = j


@borrowing_kernel
def lowest_point(curves: Floats, row: int) -> int:
    """The index of the first point at which the curve is least."""
    j, last = 0, int(curves[row, 0, LAST])
    while j < last and curves[row, j, SLOPE] < 0.0:
        j += 1
    return j


@borrowing_kernel
def minimum(curves: Floats, row: int, limit: float) -> tuple[float, float]:
    """The least value at outputs up to `limit`, and the output that gives it."""
    if curves[row, 0, X] > limit + EPSILON:
        return np.inf, limit
    j = lowest_point(curves, row)
    x = min(curves[row, j, X], limit)
    while j > 0 and curves[row, j, X] > x:
        j -= 1
    return curves[row, j, Y] + curves[row, j, SLOPE] * (x - curves[row, j, X]), x


@borrowing_kernel
def ramp(curves: Floats, source: int, target: int, down: float, up: float) -> float:
    """``target(p) = min source(q)`` over ``q - down <= p <= q + up``. Returns the best `q`.

    The falling part moves left, the rising part moves right, and a flat piece joins them.
    """
    low, last = lowest_point(curves, source), int(curves[source, 0, LAST])
    for j in range(last + 2):
        i, shift = (j, -down) if j <= low else (j - 1, up)
        curves[target, j, X] = curves[source, i, X] + shift
        curves[target, j, Y] = curves[source, i, Y]
        curves[target, j, SLOPE] = curves[source, i, SLOPE]
    curves[target, low, SLOPE] = 0.0
    curves[target, 0, LAST] = last + 1
    return curves[source, low, X]


@borrowing_kernel
def add(curves: Floats, a: int, b: int, slope: float, offset: float, target: int) -> None:
    """``target(p) = a(p) + b(p) + slope * p + offset``, where both are finite. They must meet."""
    last_a, last_b = int(curves[a, 0, LAST]), int(curves[b, 0, LAST])
    x = max(curves[a, 0, X], curves[b, 0, X])
    end = min(curves[a, last_a, X], curves[b, last_b, X])
    i = j = k = 0
    while True:
        while i < last_a and curves[a, i + 1, X] <= x:
            i += 1
        while j < last_b and curves[b, j + 1, X] <= x:
            j += 1
        y = curves[a, i, Y] + curves[a, i, SLOPE] * (x - curves[a, i, X])
        y += curves[b, j, Y] + curves[b, j, SLOPE] * (x - curves[b, j, X])
        curves[target, k, X] = x
        curves[target, k, Y] = y + slope * x + offset
        curves[target, k, SLOPE] = curves[a, i, SLOPE] + curves[b, j, SLOPE] + slope
        if x >= end:
            curves[target, 0, LAST] = k
            return
        x = min(curves[a, i + 1, X], curves[b, j + 1, X])
        k += 1


@borrowing_kernel
def excess(curves: Floats, a: int, b: int) -> float:
    """The most by which `a` lies above `b`. As `a` is convex, the points of `b` decide it."""
    last_a, last_b = int(curves[a, 0, LAST]), int(curves[b, 0, LAST])
    if curves[a, 0, X] > curves[b, 0, X] or curves[a, last_a, X] < curves[b, last_b, X]:
        return np.inf
    i, most = 0, -np.inf
    for j in range(last_b + 1):
        x = curves[b, j, X]
        while i < last_a and curves[a, i + 1, X] <= x:
            i += 1
        y = curves[a, i, Y] + curves[a, i, SLOPE] * (x - curves[a, i, X])
        most = max(most, y - curves[b, j, Y])
    return most
