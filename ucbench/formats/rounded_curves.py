"""Cost curves whose points were rounded when their file was written."""

from decimal import Decimal
from itertools import pairwise

import numpy as np

from ucbench.formats.quadratic import ERROR

Curve = list[tuple[float, float]]

_ACCEPTED = 1e-6  # a `Unit` takes a curve that misses its ends, or convexity, by this share


def without_rounding(curve: Curve, p_min: float, p_max: float) -> Curve:
    """`curve`, mended if rounding alone keeps it from being convex or from covering its range.

    No cost moves by more than its decimals can explain, or by more than `ERROR` of the highest.
    Any other curve stays as it is, to be taken or refused by `Unit`.

    Examples
    --------
    >>> without_rounding([(0, 0), (33.33, 723.33), (100, 2170)], 0, 100)
    [(0, 0), (100, 2170)]
    """
    if len(curve) < 2 or any(left[0] >= right[0] for left, right in pairwise(curve)):
        return curve
    hull, least = _lower_hull(curve), _ACCEPTED * max(1.0, p_max)
    if hull == curve and max(curve[0][0] - p_min, p_max - curve[-1][0]) <= least:
        return curve
    (outputs, costs), below = np.transpose(curve), np.transpose(hull)
    mw_step, steepest = _last_place(outputs), np.abs(np.diff(costs) / np.diff(outputs)).max()
    allowed = min(_last_place(costs) + steepest * mw_step, ERROR * np.abs(costs).max())
    if (costs - np.interp(outputs, below[0], below[1])).max() > allowed:
        return curve
    most = min(mw_step, ERROR * p_max)
    if least < hull[0][0] - p_min <= most:
        hull[0] = p_min, hull[0][1] + (p_min - hull[0][0]) * _slope(*hull[:2])
    if least < p_max - hull[-1][0] <= most:
        hull[-1] = p_max, hull[-1][1] + (p_max - hull[-1][0]) * _slope(*hull[-2:])
    return hull


def _lower_hull(curve: Curve) -> Curve:
    hull: Curve = []
    for point in curve:
        while len(hull) > 1 and _falls(_slope(*hull[-2:]), _slope(hull[-1], point)):
            hull.pop()
        hull.append(point)
    return hull


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _falls(before: float, after: float) -> bool:
    return after < before - _ACCEPTED * max(abs(before), abs(after))


def _last_place(values: np.ndarray) -> float:
    """The worth of the last decimal that any of `values` has, and at most 1."""
    exponents = (Decimal(repr(x)).normalize().as_tuple().exponent for x in values.tolist())
    return 10.0 ** min(0, *map(int, exponents))
