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
from ucbench.solvers.start import typical_price

_MAX_STEPS = 80
_TO_BOUNDARY = 0.995
_FIRST_CENTRING = 3.0  # the first ``x * z``, in mean reduced costs of the units' pieces
_FIRST_FLOW_PRICE = 3e-3  # in typical prices. At zero, a row's slack would start at half its range.
_INEXACT = 0.01  # of the duality gap: the error that a step's linear solve may leave
_MANY_ROWS = 500  # from here on, long pieces are kept apart on a short horizon too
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
    coupling, first, block = bundle.coupling, bundle.first, bundle.block
    reduced, least = bundle.reduced(centre)
    cost = reduced - least[block]
    of_units = cost[: bundle.n_unit_pieces] if bundle.n_unit_pieces else cost
    d = np.zeros(len(centre))
    if len(coupling.flow):
        lowest = _FIRST_FLOW_PRICE * typical_price(coupling.instance)
        d[coupling.flow] = (lowest - centre[coupling.flow]).clip(0.0)
        reduced, least = bundle.reduced(centre + d)
    z = reduced - least[block] + max(_FIRST_CENTRING * of_units.mean(), tolerance)
    x = 1.0 / z
    x /= np.add.reduceat(x, first[:-1])[block]
    levels, is_long = coupling.level, coupling.instance.n_periods > _SHORT_HORIZON
    newton: Newton | WithoutLevels
    if levels.size > _FEW_LEVELS and not is_long:
        newton = WithoutLevels(bundle.supply, first, levels.ravel())
    else:
        newton = Newton(bundle.supply, first, low_rank=is_long or len(centre) >= _MANY_ROWS)
    supply, totals = newton.supply, newton.supply.T

    def step(target: Floats) -> tuple[Floats, Floats, Floats]:
        """Changes of `d`, `x` and `z` that remove the residual, and add `target` to ``x * z``."""
        pull = centred(first, scale, target / x)
        dd = newton.solve(residual - totals @ pull, _INEXACT * gap)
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
        primal, dual = _TO_BOUNDARY * _longest(x, dx), _TO_BOUNDARY * _longest(z, dz)
        d, x, z = d + dual * dd, x + primal * dx, z + dual * dz
    return d, x
