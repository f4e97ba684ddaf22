"""An operation under way, on the side of the policy, which knows only what has been revealed."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.operation.answers import as_orders
from ucbench.operation.course import View
from ucbench.operation.forecaster import HORIZON, standard_forecaster
from ucbench.operation.observation import PolicyObservation
from ucbench.operation.simulator import Simulator
from ucbench.operation.transition import Orders
from ucbench.problem import Operation
from ucbench.problem.arrays import Commitment, digest, frozen

Policy = Callable[[PolicyObservation], Any]


class MalformedAnswer(InputError):
    """A policy's answer is no plan."""


class Operator:
    """Makes the observations of one run, and checks the policy's answers.

    Building it does all the work that no policy should pay for, compiling included.
    """

    def __init__(self, system: Operation, seed: int = 0) -> None:
        self.system = system.concealed()
        self.simulator, self.forecaster = Simulator(self.system), standard_forecaster(self.system)
        self.simulator.step(self.simulator.initial_state, np.ones(system.n_units), 0.0)
        self._seed, self._deadline = seed, math.inf
        self._last_plan: Commitment | None = None
        self.rng = np.random.default_rng(seed)

    @property
    def time_left(self) -> float:
        """The seconds that the policy has for the rest of the operation."""
        return max(self._deadline - time.perf_counter(), 0.0)

    def observe(self, view: View, time_left: float = math.inf) -> PolicyObservation:
        """The observation of a period, for whose answer and all later ones `time_left` remains."""
        self._deadline = time.perf_counter() + time_left
        if view.state.period == 0:
            self.rng = np.random.default_rng([self._seed, int(digest(view.forecast), 16)])
        return PolicyObservation(self, view)

    def answer(self, policy: Policy, view: View, time_left: float = math.inf) -> Orders:
        """Call `policy` for one period. Raises `MalformedAnswer`, or whatever the policy does."""
        answer = policy(self.observe(view, time_left))
        try:
            orders = as_orders(answer, self.system)
        except InputError as error:
            raise MalformedAnswer(str(error)) from None
        self._last_plan = orders.commitment[:, : HORIZON + 1]
        settling = int(self.simulator.notice.max()) + 1  # no step reads a later column
        return orders._replace(commitment=orders.commitment[:, :settling])

    def planned(self, n_periods: int) -> Commitment | None:
        """The last answer's statuses for so many periods after its own."""
        if self._last_plan is None:
            return None
        return frozen(
            self._last_plan.take(np.arange(1, n_periods + 1), axis=1, mode="clip"), np.int8
        )
