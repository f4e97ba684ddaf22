"""Dantzig-Wolfe column generation: a master suggests prices, and pricing proves a bound there."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from ucbench.errors import InfeasibleError
from ucbench.problem import Instance, Prices
from ucbench.problem.arrays import Floats
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.flows.nodal import nodal_prices
from ucbench.solvers.master.columns import Columns
from ucbench.solvers.master.pool import Pool
from ucbench.solvers.master.relaxed import RelaxedMaster
from ucbench.solvers.master.solutions import Master, Proximal
from ucbench.solvers.master.stabilised import BundleMaster
from ucbench.solvers.pricing.price import Response, price_at
from ucbench.solvers.start import highest_cost, merit_order_prices

DEFAULT_TOLERANCE = 1e-5

Pricer = Callable[[Coupling, Floats], Response]


def _own_guesses(instance: Instance) -> list[Prices]:
    return [x for x in (merit_order_prices(instance), nodal_prices(instance)) if x]


class ColumnGeneration:
    """The state of one solve. The first iteration is made on construction.

    Parameters
    ----------
    start
        The first prices. Their flow rows are active from the start, even those priced at zero.
    guesses
        In place of `start`, several first prices, of which it takes those with the highest bound.
    splice
        Whether the master may join parts of different columns.
    tighten
        Whether flow rows are tightened with units' commitments.
    columns
        With a known future, columns that the master has from the start.

    Attributes
    ----------
    best, latest
        The pricing results with the best bound, and from the latest iteration.
    """

    def __init__(
        self,
        instance: Instance,
        start: Prices | None = None,
        tolerance: float = DEFAULT_TOLERANCE,
        pricer: Pricer = price_at,
        *,
        guesses: Sequence[Prices] = (),
        splice: bool = True,
        tighten: bool = True,
        columns: Columns | None = None,
    ) -> None:
        self.instance, self.tolerance = instance, tolerance
        self.iteration, self.pricing_seconds = 1, 0.0
        self._pricer, self._highest_cost = pricer, highest_cost(instance)
        tried = []
        for prices in guesses or ([start] if start else _own_guesses(instance)):
            coupling = Coupling.of(instance, prices)
            tried.append(self._price(coupling, coupling.vector(prices)))
        self.latest = self.best = first = max(tried, key=lambda priced: priced.lower_bound)
        self._master: BundleMaster | RelaxedMaster
        if instance.n_scenarios > 1:
            self._master = RelaxedMaster(first, self._slack)
        else:
            self._master = BundleMaster(first, self._slack, splice, tighten, columns)

    @property
    def lower_bound(self) -> float:
        """The best bound so far."""
        return self.best.lower_bound

    @property
    def predicted_bound(self) -> float:
        """The bound that the master expects next."""
        return self._master.predicted_bound

    @property
    def converged(self) -> bool:
        """Whether the master's value shows that it cannot raise the bound by `tolerance`."""
        return self._master.converged

    @property
    def stalled(self) -> bool:
        """Whether the bound has stopped rising without that proof."""
        return self._master.stalled

    @property
    def finished(self) -> bool:
        """Whether more iterations would bring nothing."""
        return self.converged or self.stalled

    @property
    def coupling(self) -> Coupling:
        """The rows that are active now."""
        return self._master.coupling

    @property
    def pool(self) -> Pool:
        """The present columns."""
        return self._master.pool

    @property
    def proximal(self) -> Proximal:
        """The regularised master's solution, for the present pool."""
        return self._master.proximal

    def master(self) -> Master:
        """The unregularised master's solution, found once an iteration."""
        return self._master.master()

    def iterate(self) -> None:
        """Price at the master's prices, and solve the master again."""
        self.iteration += 1
        self.latest = self._price(self.coupling, self._master.prices)
        if self.latest.lower_bound > self.lower_bound:
            self.best = self.latest
        self._master.step(self.latest, self.best, self._slack)

    def finish(
        self, on_iteration: Callable[[], object] = lambda: None, deadline: float = math.inf
    ) -> None:
        """Iterate until `finished`, or until `time.perf_counter` has passed the `deadline`."""
        while not self.finished and time.perf_counter() < deadline:
            self.iterate()
            on_iteration()

    def offer(self, prices: Prices) -> bool:
        """Evaluate the bound at `prices`, and recentre there if it is the best so far."""
        coupling = Coupling.of(self.instance, prices)
        priced = self._price(coupling, coupling.vector(prices))
        better = priced.lower_bound > self.lower_bound
        if better:
            self.best = priced
            self._master.absorb(priced, priced, self._slack)
        return better

    def could_reach(self, bound: float) -> bool:
        """Whether the master leaves room for the bound to rise to `bound`."""
        return not self.finished and self._master.could_reach(bound)

    def _price(self, coupling: Coupling, vector: Floats) -> Response:
        began = time.perf_counter()
        priced = self._pricer(coupling, coupling.with_best_levels(vector))
        self.pricing_seconds += time.perf_counter() - began
        if priced.lower_bound > self._highest_cost * (1 + 1e-6) + 1e-6:
            prices = coupling.mean_prices(vector)
            if len(prices.flows):  # overflow can cost that much, but never leaves no schedule
                plain = Coupling(self.instance)
                self._price(plain, priced.vector_in(plain))
                return priced
            raise InfeasibleError(
                f"{self.instance.name} is infeasible: no schedule meets demand and reserve around "
                f"period {np.argmax(np.abs(prices.energy) + prices.reserve) + 1}"
            )
        return priced

    @property
    def _slack(self) -> float:
        """How far the master's value may lie above the bound at convergence."""
        size = max(abs(self.lower_bound), 1e-9 * self._highest_cost, 1e-9)
        return self.tolerance * size
