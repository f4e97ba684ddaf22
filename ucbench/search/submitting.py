"""Two ways from an anneal to a submitted schedule: for a close estimate, and for a rough one."""

import math
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ucbench.search.core import choose_core
from ucbench.search.dispatching import in_merit_order

if TYPE_CHECKING:
    from ucbench.search.searching import Search

_MOST_DISPATCHES, _LOCAL_DISPATCHES = 10, 3  # after an anneal of all periods, and of a few
_MENDING, _MENDING_HEAT = 0.3, 0.1  # the share of the sweeps and of the temperature in a mend


class ScreenedAnneal:
    """Anneal, and submit in merit order and then by LP, unless the estimate rules out a gain."""

    def __init__(self) -> None:
        self._offset = math.inf  # a true cost is seldom less than its estimate plus this

    def __call__(
        self, search: "Search", start: ArrayLike, n_sweeps: int, heat: float, core: ArrayLike | None
    ) -> None:
        obs, estimate = search.obs, search.estimate
        found = search.annealer.anneal(start, n_sweeps, heat=heat, core=core)
        search.recent.append(estimate.commitment)
        if found is None:
            if obs.instance.grid is not None:  # its penalties put a price on the shortage
                search.dispatch(estimate.commitment)
            return
        value = estimate.value()
        if self._offset < math.inf and value + self._offset >= obs.upper_bound:
            return
        if schedule := in_merit_order(obs.instance, found, estimate.power):
            obs.submit(schedule)
        if obs.converged or schedule is None:
            self._offset = min(self._offset, search.dispatch(found) - value - estimate.error)


def corrected_anneal(
    search: "Search", start: ArrayLike, n_sweeps: int, heat: float, core: ArrayLike | None
) -> None:
    """Anneal with noise, which varies the estimate's mistakes. Then dispatch and mend in turn."""
    obs, estimate, before = search.obs, search.estimate, search.obs.upper_bound
    if obs.incumbent:
        estimate.relax_cuts(obs.incumbent)
    estimate.perturb(obs.rng, obs.rng.uniform(0.0, search.annealer.params.jitter))
    hopeless = math.inf
    if obs.incumbent and estimate.errs_low:
        hopeless = estimate.cost(obs.incumbent.commitment) + estimate.error
    search.annealer.anneal(start, n_sweeps, heat=heat, core=core)
    is_local = core is not None
    for left in reversed(range(_LOCAL_DISPATCHES if is_local else _MOST_DISPATCHES)):
        if estimate.value() >= hopeless:
            break
        n_before = estimate.n_corrections
        search.dispatch(estimate.commitment, nearby=is_local)
        is_done = is_local and obs.upper_bound < before
        if estimate.n_corrections == n_before or is_done or not left:
            break
        _mend(search, math.ceil(_MENDING * n_sweeps))
    search.recent.append(estimate.commitment)


def _mend(search: "Search", n_sweeps: int) -> None:
    """Anneal where cuts are broken. Elsewhere, a change could only bring new waste."""
    estimate, annealer = search.estimate, search.annealer
    on = estimate.commitment
    if best := search.obs.incumbent:  # or the new cuts might be more than any commitment meets
        estimate.relax_cuts(best)
        estimate.move_to(on)
    core = choose_core(estimate.switch_costs(), annealer.core_units)
    if not search.obs.instance.stores:  # whose cuts span many periods
        core &= estimate.short_periods()
    annealer.anneal(on, n_sweeps, heat=_MENDING_HEAT, core=core)
