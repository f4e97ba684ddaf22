"""An operation under way, on the side that knows the truth."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ucbench.operation.forecaster import HORIZON
from ucbench.operation.simulator import OperationState, Simulator, Step
from ucbench.problem import Operation, Schedule, Weather
from ucbench.problem.arrays import frozen


@dataclass(frozen=True, eq=False)
class View:
    """All that a period reveals. Both series begin at the first period.

    `actual` ends with the present period, and `forecast` as far ahead as a policy may see.
    """

    state: OperationState
    actual: Weather
    forecast: Weather


class Course:
    """Takes an answer for each period, and keeps the steps that followed."""

    def __init__(self, operation: Operation) -> None:
        self.operation, self.simulator = operation, Simulator(operation)
        self.steps: list[Step] = []

    @property
    def state(self) -> OperationState:
        """Where the operation stands."""
        return self.steps[-1].state if self.steps else self.simulator.initial_state

    @property
    def ended(self) -> bool:
        """Whether every period has been operated."""
        return len(self.steps) == self.operation.n_periods

    def view(self) -> View:
        """What a policy may know now. Its series are copies, so they lead to nothing more."""
        now = len(self.steps)
        return View(
            self.state,
            Weather(*(frozen(x[: now + 1]) for x in self.operation.actual)),
            Weather(*(frozen(x[: now + HORIZON]) for x in self.operation.forecast)),
        )

    def take(self, answer: Any) -> Step:
        """Operate the next period. A malformed answer raises `InputError`, and changes nothing."""
        truth = (x[len(self.steps)] for x in self.operation.actual)
        self.steps.append(self.simulator.step(self.state, answer, *truth))
        return self.steps[-1]

    def schedule(self) -> Schedule:
        """The decisions of an operation that has ended, as a schedule of its truth."""
        steps, flexible = self.steps, self.operation.grid.flexible
        injection = np.zeros(flexible.low.shape)
        injection[flexible.declared] = [step.renewables for step in steps]
        injection[flexible.sheds] = [step.shed for step in steps]
        injection[flexible.spills] = [-step.surplus for step in steps]
        has_stores = bool(self.operation.stores)
        return Schedule(
            np.column_stack([step.state.plant.on for step in steps]),
            np.column_stack([step.state.plant.output for step in steps]),
            injection,
            np.column_stack([step.charge for step in steps]) if has_stores else None,
            np.column_stack([step.discharge for step in steps]) if has_stores else None,
        )


def shed_energy(operation: Operation, steps: Iterable[Step]) -> float:
    """The MWh of load that these steps did not serve."""
    return math.fsum(step.shed for step in steps) * operation.period_hours
