"""Dantzig-Wolfe column generation, stabilised as a proximal bundle method."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from ucbench.errors import InfeasibleError
from ucbench.problem import Instance, Prices
from ucbench.problem.arrays import Floats
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.master.bundle import Bundle
from ucbench.solvers.master.pool import Pool
from ucbench.solvers.master.proximal import Trial, solve_proximal
from ucbench.solvers.master.solutions import Master, Proximal
from ucbench.solvers.master.steps import Steps
from ucbench.solvers.master.upkeep import Upkeep
from ucbench.solvers.master.vertex import Vertex, solve_vertex
from ucbench.solvers.master.view import PoolView
from ucbench.solvers.pricing.price import Response, price_at
from ucbench.solvers.start import highest_cost, merit_order_prices, typical_price

DEFAULT_TOLERANCE = 1e-5
_MAX_FRUITLESS = 200  # iterations in a row without a better bound, after which there is no more
_ACCURACY = 0.2  # the master's duality gap, as a share of the gain that it predicts
_LONGEST_WAIT = 5  # iterations between attempts to prove convergence, which cost several each
_PENALTY = 1e3  # in the unregularised master, a MW of imbalance costs this many typical prices

Pricer = Callable[[Coupling, Floats], Response]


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

    Attributes
    ----------
    best, latest
        The pricing results with the best bound, and from the latest iteration.
    converged
        Whether a mix of columns proves that no bound exceeds the best by `tolerance`.
    stalled
        Whether the bound has stopped rising without that proof.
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
    ) -> None:
        self.instance, self.tolerance = instance, tolerance
        self.iteration, self.pricing_seconds = 1, 0.0
        self.converged = self.stalled = False
        self._pricer, self._splice = pricer, splice
        self._highest_cost = highest_cost(instance)
        self._fruitless, self._ceiling = 0, math.inf
        self._n_proofs = self._next_proof = 0
        self._master: Master | None = None
        tried = []
        for prices in guesses or [start or merit_order_prices(instance)]:
            coupling = Coupling.of(instance, prices)
            tried.append((coupling, self._price(coupling, coupling.vector(prices))))
        coupling, self.best = max(tried, key=lambda pair: pair[1].lower_bound)
        self.latest = self.best
        self._steps = Steps(coupling)
        self._upkeep = Upkeep(splice, tighten)
        self._solve_master(self._upkeep.first_bundle(coupling, self.best))

    @property
    def lower_bound(self) -> float:
        """The best bound so far."""
        return self.best.lower_bound

    @property
    def predicted_bound(self) -> float:
        """The bound that the columns predict at the next prices."""
        return self._trial.value

    @property
    def finished(self) -> bool:
        """Whether more iterations would bring nothing."""
        return self.converged or self.stalled

    @property
    def coupling(self) -> Coupling:
        """The rows that are active now."""
        return self._bundle.coupling

    @property
    def pool(self) -> Pool:
        """The present columns."""
        return self._view().pool

    @property
    def proximal(self) -> Proximal:
        """The regularised master's solution, for the present pool."""
        return self._view().proximal

    def master(self) -> Master:
        """The unregularised master's solution, found once an iteration."""
        if self._master is None:
            if self._splice and not self.finished:
                self._master = self._view().master_of_pool(self._penalty)
            else:
                self._master = self._view().master(self._vertex())
        return self._master

    def iterate(self) -> None:
        """Price at the master's prices, and solve the master again."""
        trial = self._trial
        self.iteration += 1
        self.latest = self._price(self.coupling, trial.prices)
        gain = self.latest.lower_bound - self.lower_bound
        self._fruitless = 0 if gain > 0 else self._fruitless + 1
        self._steps.judge(trial.prices - self._centre, gain, trial.value - self.lower_bound)
        self._absorb(self.latest)

    def finish(self, on_iteration: Callable[[], object] = lambda: None) -> None:
        """Iterate until `finished`."""
        while not self.finished:
            self.iterate()
            on_iteration()

    def offer(self, prices: Prices) -> bool:
        """Evaluate the bound at `prices`, and recentre there if it is the best so far."""
        coupling = Coupling.of(self.instance, prices)
        priced = self._price(coupling, coupling.vector(prices))
        better = priced.lower_bound > self.lower_bound
        if better:
            self._upkeep.want(coupling.flows.names)
            self._absorb(priced)
        return better

    def could_reach(self, bound: float) -> bool:
        """Whether the master's value leaves room for the bound to rise to `bound`.

        With flow rows the unregularised master costs many iterations, so the loose one decides.
        """
        if self.finished:
            return False
        if not self.coupling.system.n_lines:
            return not self._rules_out(bound)
        return self._ceiling >= bound and (
            self._trial.value >= bound or self._loose().value >= bound
        )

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

    def _absorb(self, priced: Response) -> None:
        """Bring the columns and rows up to date, and solve the master."""
        if priced.lower_bound > self.lower_bound:
            self.best = priced
        self._solve_master(
            self._upkeep.next_bundle(
                self._bundle, self._trial.weights, priced, self.best, self._slack, self._fruitless
            )
        )

    @property
    def _slack(self) -> float:
        """How far the master's value may lie above the bound at convergence."""
        size = max(abs(self.lower_bound), 1e-9 * self._highest_cost, 1e-9)
        return self.tolerance * size

    @property
    def _penalty(self) -> float:
        return max(_PENALTY * typical_price(self.instance), 10 * np.abs(self._centre).max())

    def _regularised(self, share: float, loose: bool = False) -> Trial:
        weight = self._steps.weights(self.coupling, self._centre, loose)
        return solve_proximal(self._bundle, self._centre, weight, 0.02 * self._slack, share)

    def _solve_master(self, bundle: Bundle) -> None:
        self._bundle, self._centre = bundle, self.best.vector_in(bundle.coupling)
        self._master = None
        self._loosened: Trial | None = None
        self._solved: Vertex | None = None
        self._seen: PoolView | None = None
        self._trial = self._regularised(_ACCURACY)
        to_gain = self._trial.value - self.lower_bound
        if to_gain <= self._slack:
            if self.iteration >= self._next_proof:
                self.converged = self._rules_out(self.lower_bound + self._slack)
                self._n_proofs += 1
                self._next_proof = self.iteration + min(self._n_proofs, _LONGEST_WAIT)
            if to_gain <= 0.2 * self._slack:
                self._steps.lengthen()
        self.stalled = not self.converged and self._fruitless >= _MAX_FRUITLESS

    def _view(self) -> PoolView:
        if self._seen is None:
            final = self._vertex() if self.finished else None
            self._seen = PoolView(self._bundle, self._splice, self._trial, final)
        return self._seen

    def _loose(self) -> Trial:
        """The master with next to no regularisation."""
        if self._loosened is None:
            self._loosened = self._regularised(0.01, loose=True)
        return self._loosened

    def _vertex(self) -> Vertex:
        """The master with none. If its mix is a feasible one, no bound exceeds its cost."""
        if self._solved is None:
            self._solved = vertex = solve_vertex(self._bundle, self._loose().weights, self._penalty)
            if vertex.feasible and not self._upkeep.needs_rows(self._bundle, vertex.weights):
                self._ceiling = min(self._ceiling, vertex.value)
        return self._solved

    def _rules_out(self, bound: float) -> bool:
        """Whether a feasible mix of columns costs less than `bound`, so no prices can prove it.

        Only the unregularised master shows that. The cheaper ones, of lower value, go first.
        """
        if self._ceiling >= bound and self._trial.value < bound and self._loose().value < bound:
            self._vertex()
        return self._ceiling < bound
