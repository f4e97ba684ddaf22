"""A primal-dual interior-point method for the proximal bundle subproblem.

    maximise  need·d + Σ over blocks of min over the block's pieces of (cost - supply·d)
              - Σ weight·d² / 2

Its dual mixes each block's pieces with weights `x`. A step is linear in the number of pieces. That
is why this is not left to a general QP solver: see docs/performance.md.
"""

import numpy as np

from ucbench.problem.arrays import Floats
from ucbench.solvers.jit import kernel
from ucbench.solvers.master.bundle import Bundle
from ucbench.solvers.master.newton import Newton, WithoutLevels, centred

_MAX_STEPS = 80
_TO_BOUNDARY = 0.995
_FEW_LEVELS = 100  # rows; eliminating no more than these saves nothing
_SHORT_HORIZON = 72  # periods; on so few, the rounding of a low-rank solve costs more than it saves


@kernel
def _longest(values: Floats, change: Floats) -> float:
    """The longest step, up to 1, that keeps `values` from going negative."""
    length = 1.0
    for i in range(len(values)):
        if values[i] + length * change[i] < 0.0:
            length = -values[i] / change[i]
    return length


def solve_bundle(
    bundle: Bundle, centre: Floats, weight: Floats, tolerance: float, share: float
) -> tuple[Floats, Floats]:
    """Return the step `d` from `centre`, and the pieces' weights.

    Stops when the duality gap is below `tolerance`, or below `share` of the objective.
    """
    supply, first, block = bundle.supply, bundle.first, bundle.block
    totals = supply.T
    reduced, least = bundle.reduced(centre)
    cost = reduced - least[block]
    of_units = cost[: bundle.n_unit_pieces] if bundle.n_unit_pieces else cost
    d, z = np.zeros(len(centre)), cost + max(of_units.mean(), tolerance)
    x = 1.0 / z
    x /= np.add.reduceat(x, first[:-1])[block]
    levels, is_long = bundle.coupling.level, bundle.coupling.instance.n_periods > _SHORT_HORIZON
    newton: Newton | WithoutLevels
    if levels.size > _FEW_LEVELS and not is_long:
        newton = WithoutLevels(supply, first, levels.ravel())
    else:
        newton = Newton(supply, first, low_rank=is_long)

    def step(target: Floats) -> tuple[Floats, Floats, Floats]:
        """Changes of `d`, `x` and `z` that remove the residual, and add `target` to ``x * z``."""
        pull = centred(first, scale, target / x)
        dd = newton.solve(residual - totals @ pull)
        dx = pull + centred(first, scale, supply @ dd)
        return dd, dx, (target - z * dx) / x

    for _ in range(_MAX_STEPS):
        shortage = bundle.need - totals @ x
        residual = shortage - weight * d
        products = x * z
        gap = products.sum() + residual @ (residual / weight) / 2
        objective = float(x @ cost + shortage @ (shortage / weight) / 2)
        if gap <= max(tolerance, share * objective):
            break
        scale = x / z
        if not newton.factorise(scale, weight):
            break
        _, dx, dz = step(-products)
        predicted = (x + _longest(x, dx) * dx) @ (z + _longest(z, dz) * dz)
        middle = products.mean() * (predicted / products.sum()) ** 2
        dd, dx, dz = step(middle - products - dx * dz)
        length = _TO_BOUNDARY * min(_longest(x, dx), _longest(z, dz))
        d, x, z = d + length * dd, x + length * dx, z + length * dz
    return d, x
