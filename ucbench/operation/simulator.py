"""The step of an operation, as a pure function of a state, an answer and one period's truth."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.operation.answers import as_orders
from ucbench.operation.plant import plant_of
from ucbench.operation.transition import (
    COST,
    N_TOTALS,
    RENEWABLES,
    SHED,
    SHORTFALL,
    SURPLUS,
    Account,
    Arrays,
    transition,
)
from ucbench.problem import FREE, Operation, State
from ucbench.problem.arrays import Commitment, Floats, Ints, frozen


@dataclass(frozen=True, eq=False)
class OperationState:
    """Where an operation stands before a period.

    Attributes
    ----------
    period
        The period that comes next, counted from 0.
    plant
        The `State` of the units and stores.
    settled
        Units by the periods from `period`, as far as the longest notice: 1 or 0 where the status
        can no longer be changed, and else `FREE`.
    """

    period: int
    plant: State
    settled: Commitment


@dataclass(frozen=True, eq=False)
class Step:
    """What one period did. Amounts are in MW.

    Attributes
    ----------
    state
        The state after it, which has the units' statuses and outputs.
    cost
        Of starts, running and stores, with all penalties.
    shed, surplus, reserve_shortfall
        The load that was not served, the output that was not used, and the reserve that lacked.
    renewables
        What was taken of all renewables.
    charge, discharge
        Of each store.
    low, high
        The range in which each unit's output had to lie.
    """

    state: OperationState
    cost: float
    shed: float
    surplus: float
    reserve_shortfall: float
    renewables: float
    charge: Floats
    discharge: Floats
    low: Floats
    high: Floats


class Simulator:
    """The rules of an operation. It holds nothing of the weather, and no state.

    Parameters
    ----------
    operation
        The system to operate.

    Attributes
    ----------
    initial_state
        The `OperationState` before the first period.
    notice
        The periods that each unit needs between the order to start or stop and the switch.

    Examples
    --------
    >>> from ucbench.problem import Fleet, Unit
    >>> fleet = Fleet([Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)])])
    >>> simulator = Simulator(Operation(fleet, [150, 180]))
    >>> simulator.step(simulator.initial_state, [1], demand=150, wind=40).cost
    2600.0
    """

    def __init__(self, operation: Operation) -> None:
        if not isinstance(operation, Operation):
            operation = Operation.from_instance(operation)
        self._system, self.plant = operation.concealed(), plant_of(operation)
        self.notice: Ints = frozen(self.plant.units["notice"], np.int64)
        unsettled = frozen(np.full((operation.n_units, self.notice.max()), FREE), np.int8)
        self.initial_state = OperationState(0, operation.state, unsettled)

    def step(self, state: OperationState, answer: Any, demand: float, wind: float = 0.0) -> Step:
        """Operate one period. Nothing is changed, so a policy can try out many futures.

        Parameters
        ----------
        state
            `initial_state`, or the state of an earlier step or of an observation.
        answer
            Statuses, a `Plan` or a `Schedule`, as a policy would return.
        demand, wind
            The period's truth, in MW.
        """
        self._require_own(state)
        if not (0 <= demand < math.inf and 0 <= wind < math.inf):
            raise InputError(f"demand and wind must be MW from 0, not {demand} and {wind}")
        orders, before = as_orders(answer, self._system), arrays_of(state)
        after = before.each(np.empty_like)
        units, stores = np.empty((2, len(before.on))), np.empty((2, len(before.level)))
        account = Account(units[0], units[1], stores[0], stores[1], np.empty(N_TOTALS))
        truth = float(demand), float(wind)
        transition(self.plant, state.period, before, orders, *truth, after, account)
        totals = account.totals.tolist()
        return Step(
            state_of(state.period + 1, after),
            cost=totals[COST],
            shed=totals[SHED],
            surplus=totals[SURPLUS],
            reserve_shortfall=totals[SHORTFALL],
            renewables=totals[RENEWABLES],
            charge=account.charge,
            discharge=account.discharge,
            low=account.low,
            high=account.high,
        )

    def _require_own(self, state: OperationState) -> None:
        """The compiled step checks no index."""
        first = self.initial_state
        if not (
            isinstance(state, OperationState)
            and state.settled.shape == first.settled.shape
            and state.plant.on.shape == first.plant.on.shape
            and state.plant.level.shape == first.plant.level.shape
        ):
            raise InputError("the state must be an OperationState of this simulator's operation")
        if not 0 <= state.period < self._system.n_periods:
            raise InputError(f"the operation has ended: it has {self._system.n_periods} periods")


def arrays_of(state: OperationState) -> Arrays:
    """Writable copies of a state's arrays, so that the step is compiled for one kind alone."""
    plant = state.plant
    return Arrays(plant.on, plant.periods, plant.output, plant.level, state.settled).each(np.array)


def state_of(period: int, arrays: Arrays) -> OperationState:
    """The inverse of `arrays_of`."""
    plant = State(arrays.on, arrays.periods, arrays.output, arrays.level)
    return OperationState(period, plant, frozen(arrays.settled, np.int8))
