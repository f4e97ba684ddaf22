"""The schedule of an anneal in which each period's own LP judges the switches."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ucbench.problem.arrays import Commitment
from ucbench.search.annealing import CUTOFF_DEGREES, firmness_at, usual_core
from ucbench.search.core import cheapest_units
from ucbench.search.kernels import ALIKE, FARTHER_END, INSIDE, NEARER_END, TRIMMING, WHOLE_SPELL
from ucbench.search.params import AnnealParams
from ucbench.search.periods import PeriodDispatch
from ucbench.search.quadratic import GridEstimate

_SHAPES = np.array(
    [
        [*[NEARER_END] * 5, FARTHER_END, WHOLE_SPELL, INSIDE],
        [*[NEARER_END] * 3, *[ALIKE] * 3, WHOLE_SPELL, INSIDE],
    ]
)
# These are factors on the settings. To the LPs a line's limit is a wall, which takes much heat to
# get over, and a unit that the prices rule out may be the only one that relieves it.
_HOT, _COLD, _CORE, _TRIES = 30, 20, 8, 2.0
_CUTOFF, _GENEROSITY = 8.0, 6.0  # in scales
_FIRMNESS = 0.25  # the share of the LPs' cost that counts in the first sweep, at full heat
_SWEEPS_A_CORE, _SWEEPS_A_SCREEN, _TRIMMING_SWEEPS = 10, 3, 2


def tempered(
    estimate: GridEstimate,
    params: AnnealParams,
    start: ArrayLike,
    n_sweeps: int,
    heat: float,
    rows: np.ndarray,
    should_stop: Callable[[], bool],
) -> Commitment:
    """The last commitment. The LPs begin with the flow `rows`, and get more as they break them."""
    instance, scale, cold = estimate.instance, estimate.scale, _COLD * params.cold
    estimate.move_to(start)
    estimate.state.periods["weight"] = estimate.least_penalty / 2
    periods = PeriodDispatch(instance, estimate.state, rows, estimate.likely_resources)
    width = min(_CORE * usual_core(params, instance.n_units), instance.n_units)
    n_tries = max(round(_TRIES * params.tries * width * instance.n_periods), 1)
    temperatures = scale * np.geomspace(max(heat * _HOT * params.hot, cold), cold, n_sweeps)
    for k in range(n_sweeps + params.extra_sweeps):
        if k % _SWEEPS_A_CORE == 0:
            core = cheapest_units(estimate.switch_costs(), width)
        is_extra = k >= n_sweeps
        has_new_rows = (is_extra or k % _SWEEPS_A_SCREEN == 0) and periods.add_broken_rows()
        if (is_extra and not has_new_rows) or should_stop():
            break
        temperature = temperatures[min(k, n_sweeps - 1)]
        periods.sweep(
            estimate.seed,
            core,
            _SHAPES if k < n_sweeps - _TRIMMING_SWEEPS else TRIMMING,
            n_tries,
            int(params.partners),
            temperature,
            _CUTOFF * scale + CUTOFF_DEGREES * temperature,
            _GENEROSITY * scale,
            firmness_at(k, n_sweeps, _FIRMNESS if heat >= 1 else 1.0),
        )
    return estimate.commitment
