"""What a heuristic sees."""

from typing import Any

import numpy as np

from ucbench.episode.episode import Episode
from ucbench.episode.proposals import Outcome
from ucbench.errors import InputError
from ucbench.problem import FlowPrices, Instance, Prices, Schedule
from ucbench.problem.arrays import Floats
from ucbench.solvers.coupling import UnitPrices
from ucbench.solvers.master.pool import Pool
from ucbench.solvers.master.solutions import Master, Proximal
from ucbench.solvers.pricing.price import Priced


class Observation:
    """A live, read-only view of a run. The harness makes it from the run's `episode`.

    On the bound track, column generation starts when the heuristic first reads something that it
    gives, such as `iteration`, `converged`, `prices`, `pool`, `master`, `lower_bound` or `gap`.
    """

    __slots__ = ("_episode",)

    def __init__(self, episode: Episode) -> None:
        self._episode = episode

    @property
    def instance(self) -> Instance:
        """The problem."""
        return self._episode.instance

    @property
    def iteration(self) -> int:
        """Iterations of column generation so far: at least 1."""
        return self._episode.column_generation().iteration

    @property
    def converged(self) -> bool:
        """Whether column generation has finished. See also `stalled`."""
        return self._episode.column_generation().finished

    @property
    def stalled(self) -> bool:
        """Whether it finished because the bound stopped rising, with no proof that it cannot."""
        return self._episode.column_generation().stalled

    @property
    def predicted_bound(self) -> float:
        """The bound that the master expects of the next iteration: ``proximal.value``."""
        return self._episode.column_generation().predicted_bound

    @property
    def prices(self) -> Prices:
        """The prices with the best bound. With scenarios, their weighted mean."""
        return self._episode.column_generation().best.priced.prices

    @property
    def scenario_prices(self) -> Prices:
        """The prices that prove column generation's bound. With scenarios, each has its own."""
        return self._episode.column_generation().best.prices

    @property
    def unit_prices(self) -> UnitPrices:
        """What each unit is paid at `prices`. On a grid, that depends on its bus."""
        solver = self._episode.column_generation()
        return solver.coupling.mean_unit_prices(solver.best.vector_in(solver.coupling))

    @property
    def active_rows(self) -> FlowPrices:
        """The master's flow rows, each with its part of `scenario_prices`, which may be 0."""
        solver = self._episode.column_generation()
        return solver.coupling.active_rows(solver.best.vector_in(solver.coupling))

    @property
    def priced(self) -> Priced:
        """The latest iteration's pricing. ``priced.commitment`` need not meet demand."""
        return self._episode.column_generation().latest.priced

    @property
    def pool(self) -> Pool:
        """The master's columns."""
        return self._episode.column_generation().pool

    @property
    def proximal(self) -> Proximal:
        """The regularised master's solution. Unlike `master`, it costs nothing to read."""
        return self._episode.column_generation().proximal

    @property
    def master(self) -> Master:
        """The unregularised master's solution. Solved when read, on the heuristic's clock."""
        return self._episode.column_generation().master()

    @property
    def fractional(self) -> Floats:
        """The unregularised master's commitment: units by periods, from 0 to 1."""
        return self.master.commitment

    @property
    def lower_bound(self) -> float:
        """The best bound so far."""
        self._episode.column_generation()
        return self._episode.lower_bound

    @property
    def gap(self) -> float:
        """``(upper_bound - lower_bound) / upper_bound``, or infinity without a schedule."""
        self._episode.column_generation()
        return self._episode.gap

    @property
    def incumbent(self) -> Schedule | None:
        """The cheapest schedule so far."""
        return self._episode.incumbent

    @property
    def upper_bound(self) -> float:
        """The incumbent's cost, or infinity."""
        return self._episode.upper_bound

    @property
    def tolerance(self) -> float | None:
        """The gap at which the run ends. None on the bound track."""
        tolerances = self._episode.protocol.tolerances
        return tolerances[-1] if tolerances else None

    @property
    def budget(self) -> float:
        """Seconds that the heuristic may use before column generation goes on."""
        return self._episode.budget

    @property
    def time_left(self) -> float:
        """Seconds until the limit. Zero once the run is over for any reason."""
        return self._episode.time_left

    @property
    def rng(self) -> np.random.Generator:
        """Seeded from the run's seed and the instance."""
        return self._episode.rng

    @property
    def last(self) -> Outcome | None:
        """What became of the last proposal."""
        return self._episode.last

    def submit(self, proposal: Any) -> Outcome:
        """Do what yielding `proposal` does. For use inside another solver's callback."""
        return self._episode.submit(proposal)

    def record_move(self, name: str, seconds: float, gain: float) -> None:
        """Add a call of the move `name`, with its `seconds` and `gain`, to the run's record.

        `Search.move` does this for you, and ``evaluate --verbose`` shows the totals.
        """
        if not (0 <= seconds < 1e6 and abs(gain) < 1e100):
            raise InputError(f"a move cannot take {seconds} seconds and gain {gain}")
        self._episode.record_move(str(name), float(seconds), float(gain))

    def claim_bound(self, bound: float) -> None:
        """Report a solver's own lower `bound`. It is marked as uncertified wherever it is shown.

        The heuristic's file must set ``OWN_BOUND = True``.
        """
        self._episode.claim(bound)
