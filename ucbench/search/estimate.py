"""An estimate of any commitment's cost that needs no dispatch. See docs/architecture.md.

Each cell produces what a price pays for. Each period then adds the cost of rebalancing, for which
`quadratic.py` and `ladder.py` have the models.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ucbench.problem import FREE, Instance, Prices, Schedule
from ucbench.problem.arrays import Bools, Commitment, Floats, Ints
from ucbench.search import cuts, kernels
from ucbench.search.dispatching import is_plain
from ucbench.search.inputs import Observed, lawful, periods_in
from ucbench.search.rounding import FRACTIONAL, master_mix, round_master
from ucbench.search.state import blank_state
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.envelope import envelope

_LEAST_RESERVE_PRICE = 0.02  # as a share of a typical unit's cost a MW
_OWN_PRICE, _MEAN_PRICE = 1.3, 0.65  # a shortage's least penalty, in reserve prices
_BLOCK_HOURS, _NOISE_HOURS = 48, 12
_TINY = 1e-6


class Style(NamedTuple):
    """How to anneal on one kind of estimate."""

    shapes: Ints  # of switches, and of their partners, each as often as it is to be tried
    cutoff: float  # a switch gets partners if it loses fewer scales than this at the prices
    firmness: float = 1.0  # the share of the rungs' curvature that counts in the first sweep
    core: int = 1  # this and the next three are factors on the settings
    tries: float = 1.0
    partners: int = 1
    heat: float = 1.0
    mending: int | None = None  # extra sweeps stay within so many periods of a shortage


class Estimate(ABC):
    """An estimate of cost, which stands at one commitment at a time. The manual derives it.

    Each model of the cost of rebalancing is a subclass, and an `Annealer` makes the one that
    `supports` its instance.

    Parameters
    ----------
    obs
        The heuristic's observation, whose prices and master it is built around.
    price_step
        As in `AnnealParams`.

    Attributes
    ----------
    fractional, rounded, undecided
        The master's mix, that mix rounded at random, and the cells in which the two differ.
    marginal
        The cells whose output a small change of price moves.
    scale
        The unit of temperature: the value of a typical unit's reserve for one period. With
        scenarios or stores, it is a share of the cost of a typical unit's start and shortest run.
    error
        About how far it errs in a difference between two good commitments.
    is_close
        Whether no dispatch need correct it. Otherwise dispatches add cuts to it.
    errs_low
        Whether it errs low, so that a commitment which seems no better than another is not.
    least_penalty
        The least cost of a MW of shortage, in each period.
    block
        The periods in two days. On a longer horizon, moves work on so many at a time.
    n_corrections
        How many dispatches have added cuts.
    """

    style: Style
    marginal: Bools
    errs_low = False

    def __init__(self, obs: Observed, price_step: float) -> None:
        self.instance = instance = obs.instance
        self.is_close, self.n_corrections = is_plain(instance), 0
        self.block = periods_in(instance, _BLOCK_HOURS)
        self.seed = obs.rng.integers(2**63, size=1, dtype=np.uint64)
        self._prices, self._bonus = obs.scenario_prices, obs.unit_prices.running
        self._cut_margin = 0.0  # MW

        self.rounded, self.fractional = round_master(obs), master_mix(obs, obs.pool.commitment)
        full, costless = envelope(instance, np.ones(instance.shape)), _costless(instance)
        self._fullest = full.commitment
        self.rounded[costless] = self.fractional[costless] = full.commitment[costless]
        self.undecided: Bools = np.abs(self.fractional - self.rounded) > FRACTIONAL

        self._unit_size, self._unit_cost = _typical_unit(instance, self.undecided)
        reserve_prices = obs.prices.reserve
        reserve_price = max(reserve_prices.mean(), _LEAST_RESERVE_PRICE * self._unit_cost)
        self.scale = self.error = float(reserve_price * self._unit_size)
        self.least_penalty = _OWN_PRICE * reserve_prices + _MEAN_PRICE * reserve_price

        self.state = state = blank_state(instance, full, self.rounded.copy(), self.block)
        state.units["first_free"][costless] = instance.n_periods
        state.cells["bonus"], state.periods["reserve_price"] = self._bonus, reserve_prices
        self._add_rebalancing(obs, price_step * self._unit_cost)
        kernels.score_all(self.state)

    @staticmethod
    @abstractmethod
    def supports(instance: Instance) -> bool:
        """Whether this is the model for `instance`."""

    @abstractmethod
    def _add_rebalancing(self, obs: Observed, step: float) -> None:
        """Price the cells, and fill in the model's part of the state. `step` is a small price."""

    def _rebalancing(self) -> float:
        """The cost of rebalancing the present commitment."""
        return self.state.periods["cost"].sum()

    @cached_property
    def _expected(self) -> cuts.Expected:
        coupling = Coupling.of(self.instance, self._prices)
        return coupling, coupling.vector(self._prices)

    @property
    def commitment(self) -> Commitment:
        """A copy of the commitment at which it stands."""
        return self.state.on.copy()

    @property
    def power(self) -> Floats:
        """The output that it assumes there, as units by periods. It need not meet demand."""
        return self.state.cells["power"].copy()

    def cost(self, commitment: ArrayLike) -> float:
        """Move to a `commitment`, and give its `value`, or infinity if some period is short."""
        self.move_to(commitment)
        return np.inf if self.short_periods().any() else self.value()

    def move_to(self, commitment: ArrayLike) -> None:
        """Stand at a `commitment` that keeps each unit's own rules."""
        self.state.on[:] = lawful(self.instance, commitment)
        kernels.score_all(self.state)

    def value(self) -> float:
        """The estimated cost, up to a constant."""
        return float(self.state.cells["cost"].sum() + self._rebalancing())

    def short_periods(self) -> Bools:
        """Where capacity is too little, or the least output too much."""
        breaks_cuts = (self.state.cuts.violation > _TINY).any(axis=1)
        return (self.state.periods["shortage"] > _TINY) | breaks_cuts

    def learn(self, schedule: Schedule, prices: Prices, periods: Bools | None = None) -> None:
        """Add the cuts of the present commitment's best `schedule`, and that dispatch's `prices`.

        If output was held, `periods` says where it was not.
        """
        if self.is_close:
            return
        found = cuts.separate(self._expected, schedule, prices)
        found = [cut for cut in found if periods is None or periods[cut.periods].all()]
        for cut in found:
            cuts.add(self.state, cut, self._cut_margin)
        self.n_corrections += bool(found)

    def relax_cuts(self, schedule: Schedule) -> None:
        """Weaken the cuts that would rule out a good `schedule`, and stand at its commitment."""
        self.move_to(schedule.commitment)
        violation = self.state.cuts.violation
        if (violation > 0).any():
            sound = cuts.waste(self._expected, schedule) == 0
            sound = sound.reshape(len(violation), -1).all(axis=1)
            violation[sound] = violation[sound].clip(max=0.0)

    def perturb(self, rng: np.random.Generator, spread: float) -> None:
        """Put noise from `rng` on running costs, from the next `move_to`. `spread` is in errors."""
        (n_units, n), span = self.instance.shape, periods_in(self.instance, _NOISE_HOURS)
        noise = rng.normal(0.0, spread * self.error, (n_units, n // span + 1))
        self.state.cells["bonus"] = self._bonus + noise.repeat(span, axis=1)[:, :n]

    def switch_costs(self, window: slice = slice(None)) -> Floats:
        """The rise of reduced cost for switching each cell. Infinite outside the `window`."""
        first, last, _ = window.indices(self.instance.n_periods)
        costs = np.full(self.instance.shape, np.inf)
        kernels.fill_switch_costs(self.state, self.seed, first, last, costs)
        costs[:, :first] = costs[:, last:] = np.inf
        return costs


def _costless(instance: Instance) -> Bools:
    """The units that can stay on for nothing. The master is torn over them, to no purpose."""
    fleet = instance.fleet
    idles = (fleet.p_min == 0) & (fleet.curve_cost[:, 0] <= 0) & fleet.initially_on
    return idles & (instance.fixed == FREE).all(axis=1)


def _typical_unit(instance: Instance, undecided: Bools) -> tuple[float, float]:
    """The capacity and cost a MW of a typical undecided unit, or of any if all are decided."""
    fleet = instance.fleet
    typical = undecided.any(axis=1) if undecided.any() else np.ones(len(fleet), bool)
    size = max(float(np.median(fleet.p_max[typical])), 1e-3)
    return size, max(float(np.median(np.abs(fleet.curve_cost[typical, -1]))) / size, _TINY)
