"""Simulated annealing on the estimate of cost."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from ucbench.problem.arrays import Bools, Commitment, Floats, Ints
from ucbench.search import kernels
from ucbench.search.core import cheapest_units
from ucbench.search.estimate import Estimate
from ucbench.search.inputs import Observed, as_mask, require_count, require_kind, require_number
from ucbench.search.ladder import LadderEstimate
from ucbench.search.params import DEFAULT_ANNEAL, AnnealParams
from ucbench.search.quadratic import GridEstimate, QuadraticEstimate

ESTIMATES: tuple[type[Estimate], ...] = (QuadraticEstimate, GridEstimate, LadderEstimate)

_GUARD = 100  # the factor on a settled block's penalties
_EXTRA_GROWTH = 1.5  # of a penalty, in the extra sweeps
_MOST_PENALTY = 1e30  # so that a shortage that cannot be mended overflows nothing
CUTOFF_DEGREES = 3  # temperatures, on top of a style's cutoff
_SOFT_SHARE = 0.75  # of the sweeps
_WIDENINGS, _MOST_HEAT, _CUTOFFS = (1, 2, 4), 10.0, (1.0, 16.0)  # factors of a varied style
_TRIMS = 0.67  # the share of varied styles that mostly move the ends of runs


class Annealer:
    """Simulated annealing that solves no dispatch, at the prices of the moment of its making.

    It minimises an `Estimate`, in which shortages carry penalties that grow until they are gone.

    Parameters
    ----------
    obs
        The heuristic's observation. Its `rng` seeds the annealer.
    params
        The settings.

    Attributes
    ----------
    estimate
        The `Estimate` that it minimises. After an anneal, that stands at the result, or at the last
        commitment if there is none.
    """

    def __init__(self, obs: Observed, params: AnnealParams = DEFAULT_ANNEAL) -> None:
        require_kind("params", params, AnnealParams)
        model = next(x for x in ESTIMATES if x.supports(obs.instance))
        self.params, self.estimate = params, model(obs, params.price_step)

    @property
    def core_units(self) -> int:
        """The units in each period of its own core."""
        n_units = self.estimate.instance.n_units
        return min(self.estimate.style.core * usual_core(self.params, n_units), n_units)

    @contextmanager
    def varied(self, rng: np.random.Generator) -> Iterator[None]:
        """Within this block, anneal with a core, a heat and switches that are drawn by `rng`.

        The usual narrow, cool anneal is the quickest to a good schedule. But it seldom exchanges a
        large unit for several others, and no one setting does that best on every instance.
        """
        usual, widening = self.estimate.style, int(rng.choice(_WIDENINGS))
        self.estimate.style = usual._replace(
            shapes=kernels.TRIMMING if rng.random() < _TRIMS else usual.shapes,
            cutoff=usual.cutoff * rng.choice(_CUTOFFS),
            core=usual.core * widening,
            tries=usual.tries / widening,
            heat=usual.heat * _MOST_HEAT ** rng.random(),
        )
        try:
            yield
        finally:
            self.estimate.style = usual

    def switch_costs(self, commitment: ArrayLike) -> Floats:
        """What it costs at the prices to switch each cell, along with any that must follow.

        Each figure is the least among a few switches tried, and is infinite if none was allowed.

        Parameters
        ----------
        commitment
            Units by periods. It must keep each unit's own rules.
        """
        self.estimate.move_to(commitment)
        return self.estimate.switch_costs()

    def anneal(
        self,
        start: ArrayLike,
        n_sweeps: int = 40,
        *,
        core: ArrayLike | None = None,
        heat: float = 1.0,
    ) -> Commitment | None:
        """The best commitment met that seems to have enough capacity, or None if none did.

        Parameters
        ----------
        start
            The first commitment. It must keep each unit's own rules, and may lack capacity.
        n_sweeps
            The amount of work.
        core
            Units by periods: True where a switch may begin. By default, each period's units that
            are cheapest to switch. A unit with no such cell keeps its commitment.
        heat
            A factor on the first temperature. With less, more of `start` is kept.
        """
        require_count("n_sweeps", n_sweeps, 1)
        require_number("heat", heat, 0, 1e6)
        params, estimate, instance = self.params, self.estimate, self.estimate.instance
        if core is None and self.core_units < instance.n_units:
            table = cheapest_units(self.switch_costs(start), self.core_units)
        else:
            mask = np.ones(instance.shape) if core is None else core
            table = _listed(as_mask("core", mask, instance.shape))
            estimate.move_to(start)
        hot = max(heat * estimate.style.heat * params.hot, params.cold)
        temperatures = estimate.scale * np.geomspace(hot, params.cold, n_sweeps)
        return self._cool(table, temperatures, estimate.style.firmness ** min(heat, 1.0))

    def _cool(self, table: Ints, temperatures: Floats, firmness: float) -> Commitment | None:
        params, estimate, style = self.params, self.estimate, self.estimate.style
        state, n_sweeps = estimate.state, len(temperatures)
        weight = state.periods["weight"]
        n_cells = table.shape[1] * max(len(table), estimate.block)
        n_tries = max(round(style.tries * params.tries * n_cells), 1)
        n_partners = style.partners * int(params.partners)
        weight[:] = estimate.least_penalty
        best, least, searched = None, np.inf, table.copy()
        for k in range(n_sweeps + params.extra_sweeps):
            if k >= n_sweeps and best is not None:
                break
            temperature = temperatures[min(k, n_sweeps - 1)]
            state.periods["softness"] = 1 - firmness_at(k, n_sweeps, firmness)
            cutoff = style.cutoff * estimate.scale + CUTOFF_DEGREES * temperature
            kernels.sweep(
                state,
                estimate.seed,
                searched,
                style.shapes,
                n_tries,
                n_partners,
                temperature,
                cutoff,
            )
            short = estimate.short_periods()
            growth = params.penalty_growth if k < n_sweeps else _EXTRA_GROWTH
            weight *= np.where(short, growth, params.penalty_decay)
            weight.clip(estimate.least_penalty, _MOST_PENALTY, out=weight)
            if k >= n_sweeps - 1:
                searched = _settle(estimate, short, table)
            if not short.any() and (value := estimate.value()) < least:
                best, least = estimate.commitment, value
        if best is not None:
            estimate.move_to(best)
        return best


def usual_core(params: AnnealParams, n_units: int) -> int:
    """The units of the core in each period, before a style widens it."""
    return max(params.core_units, round(params.core_share * n_units))


def firmness_at(k: int, n_sweeps: int, first: float) -> float:
    """At first the prices do most of the judging, so that large units can pass each other."""
    return float(first ** max(1 - (k + 1) / (_SOFT_SHARE * n_sweeps), 0))


def _settle(estimate: Estimate, short: Bools, table: Ints) -> Ints:
    """The core without the blocks that have no shortage, whose penalty is raised to keep it so.

    Shortages come and go, so a long horizon is seldom free of them everywhere at the same time.
    """
    block, weight = np.arange(len(short)) // estimate.block, estimate.state.periods["weight"]
    settled = np.bincount(block, short)[block] == 0
    np.maximum(weight, settled * _GUARD * estimate.least_penalty, out=weight)
    if estimate.style.mending is not None:
        settled |= ~maximum_filter1d(short, 2 * estimate.style.mending + 1)
    return np.where(settled[:, None], kernels.NO_UNIT, table)


def _listed(core: Bools) -> Ints:
    """Each period's units in the core, filled up to one length."""
    width = max(core.sum(axis=0).max(), 1)
    units = np.argsort(~core.T, axis=1, kind="stable")[:, :width]
    listed = np.where(np.take_along_axis(core.T, units, axis=1), units, kernels.NO_UNIT)
    return np.ascontiguousarray(listed)
