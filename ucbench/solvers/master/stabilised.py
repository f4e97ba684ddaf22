"""The master for a known future: a proximal bundle method over the columns that pricing finds."""

import math

import numpy as np

from ucbench.problem.arrays import Floats
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.master.bundle import Bundle
from ucbench.solvers.master.columns import Columns
from ucbench.solvers.master.pool import Pool
from ucbench.solvers.master.proximal import Trial, solve_proximal
from ucbench.solvers.master.solutions import Master, Proximal
from ucbench.solvers.master.steps import Steps
from ucbench.solvers.master.upkeep import Upkeep
from ucbench.solvers.master.vertex import Vertex, solve_vertex
from ucbench.solvers.master.view import PoolView
from ucbench.solvers.pricing.price import Response
from ucbench.solvers.start import typical_price

_MAX_FRUITLESS = 200  # iterations in a row without a better bound, after which there is no more
_ACCURACY = 0.2  # the master's duality gap, as a share of the gain that it predicts
_LONGEST_WAIT = 5  # iterations between attempts to prove convergence, which cost several each
_HOPE = 4  # the bound is taken to rise by no more than so many predicted gains
_PROOF_ROUNDS = 10  # of new flow rows, in one such attempt
_PENALTY = 1e3  # in the unregularised master, a MW of imbalance costs this many typical prices


class BundleMaster:
    """Suggests the best prices near those of the best bound, by the columns so far.

    `slack` is how far the master's value may lie above the bound at convergence.

    Attributes
    ----------
    converged
        Whether a mix of columns proves that no bound exceeds the best by the slack.
    """

    def __init__(
        self, first: Response, slack: float, splice: bool, tighten: bool, known: Columns | None
    ) -> None:
        self.converged = self.stalled = False
        self._splice, self._best, self._slack = splice, first, slack
        self._fruitless, self._ceiling = 0, math.inf
        self._iteration, self._n_proofs, self._next_proof = 1, 0, 0
        self._master: Master | None = None
        self._steps = Steps(first.coupling)
        self._upkeep = Upkeep(splice, tighten)
        self._solve(self._upkeep.first_bundle(first.coupling, first, known))

    @property
    def coupling(self) -> Coupling:
        """The rows that are active now."""
        return self.bundle.coupling

    @property
    def prices(self) -> Floats:
        """Those of the next iteration, one for each row."""
        return self._trial.prices

    @property
    def predicted_bound(self) -> float:
        """The bound that the columns predict at those prices."""
        return self._trial.value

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
            if self._splice and not (self.converged or self.stalled):
                self._master = self._view().master_of_pool(self._penalty)
            else:
                self._master = self._view().master(self._vertex())
        return self._master

    def could_reach(self, bound: float) -> bool:
        """Whether the master's value leaves room for the bound to rise to `bound`.

        With flow rows the unregularised master can take as long as fifty iterations. So there the
        gain that the next step predicts decides, with a wide margin.
        """
        if not len(self.coupling.flows):
            return not self._rules_out(bound)
        best = self._best.lower_bound
        return min(self._ceiling, best + _HOPE * (self._trial.value - best)) >= bound

    def step(self, priced: Response, best: Response, slack: float) -> None:
        """Learn from the answer to `prices` how long the next step may be, and absorb it."""
        self._iteration += 1
        trial, before = self._trial, self._best.lower_bound
        gain = priced.lower_bound - before
        self._fruitless = 0 if gain > 0 else self._fruitless + 1
        self._steps.judge(trial.prices - self._centre, gain, trial.value - before)
        self._renew(priced, best, slack)

    def absorb(self, priced: Response, best: Response, slack: float) -> None:
        """Recentre on the answer to prices from elsewhere."""
        self._upkeep.want(priced.coupling.flows.names)
        self._renew(priced, best, slack)

    def _renew(self, priced: Response, best: Response, slack: float) -> None:
        """Bring the columns and rows up to date, and solve the master."""
        self._best, self._slack, weights = best, slack, self._trial.weights
        self._solve(
            self._upkeep.next_bundle(self.bundle, weights, priced, best, slack, self._fruitless)
        )

    @property
    def _penalty(self) -> float:
        typical = typical_price(self.coupling.instance)
        return max(_PENALTY * typical, 10 * np.abs(self._centre).max())

    def _regularised(self, share: float, loose: bool = False) -> Trial:
        weight = self._steps.weights(self.coupling, self._centre, loose)
        return solve_proximal(self.bundle, self._centre, weight, 0.02 * self._slack, share)

    def _solve(self, bundle: Bundle) -> None:
        self.bundle, self._centre = bundle, self._best.vector_in(bundle.coupling)
        self._master = None
        self._loosened: Trial | None = None
        self._solved: Vertex | None = None
        self._seen: PoolView | None = None
        self._trial = self._regularised(_ACCURACY)
        to_gain = self._trial.value - self._best.lower_bound
        if to_gain <= self._slack:
            if self._iteration >= self._next_proof:
                self.converged = self._rules_out(self._best.lower_bound + self._slack)
                self._n_proofs += 1
                self._next_proof = self._iteration + min(self._n_proofs, _LONGEST_WAIT)
            if to_gain <= 0.2 * self._slack:
                self._steps.lengthen()
        self.stalled = not self.converged and self._fruitless >= _MAX_FRUITLESS

    def _view(self) -> PoolView:
        if self._seen is None:
            final = self._vertex() if self.converged or self.stalled else None
            self._seen = PoolView(self.bundle, self._splice, self._trial, final)
        return self._seen

    def _loose(self) -> Trial:
        """The master with next to no regularisation."""
        if self._loosened is None:
            self._loosened = self._regularised(0.01, loose=True)
        return self._loosened

    def _vertex(self) -> Vertex:
        """The master with none."""
        if self._solved is None:
            self._solved = solve_vertex(self.bundle, self._loose().weights, self._penalty)
        return self._solved

    def _rules_out(self, bound: float) -> bool:
        """Whether a feasible mix of columns costs less than `bound`, so no prices can prove it.

        Only the unregularised master shows that. The cheaper ones, of lower value, go first.
        """
        if self._ceiling >= bound and self._trial.value < bound and self._loose().value < bound:
            bundle, vertex = self.bundle, self._vertex()
            # Many mixes cost the same, and most break rows that have no price. Adding those here
            # finds one that breaks none, which whole iterations would take far longer to do.
            for _ in range(_PROOF_ROUNDS):
                if not vertex.feasible:
                    break
                if not len(names := self._upkeep.broken(bundle, vertex.weights)):
                    self._ceiling = min(self._ceiling, vertex.value)
                if not len(names) or vertex.value >= bound:
                    break
                known, bundle = bundle.first_slack, bundle.widened(names)
                guess = np.append(vertex.weights[:known], np.zeros(len(bundle.cost) - known))
                guess[:known] += self._loose().weights[:known]
                vertex = solve_vertex(bundle, guess, self._penalty)
        return self._ceiling < bound
