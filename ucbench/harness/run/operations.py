"""An operation, the view of a period and a policy's orders, as messages."""

import numpy as np

from ucbench.harness.run.messages import Message, pack_instance, unpack_instance
from ucbench.operation.course import View
from ucbench.operation.simulator import OperationState
from ucbench.operation.transition import Orders
from ucbench.problem import Instance, Operation, State, Weather


class _System(Instance):
    """An ordinary instance that may be as long as an operation."""

    _max_periods = Operation._max_periods


def pack_concealed(operation: Operation, seed: int) -> Message:
    """All that a policy may know in advance, which holds neither the weather nor its forecast."""
    system = operation.concealed()
    packed = pack_instance(system)
    arrays = packed.arrays | {"history": system.history}
    return Message("operation", packed.data | {"seed": seed}, arrays)


def unpack_concealed(message: Message) -> Operation:
    """The inverse of `pack_concealed`."""
    system = unpack_instance(message, _System)
    assert system.grid is not None  # which holds the penalties
    return Operation(
        system.fleet,
        system.demand,
        system.reserve,
        other_renewables=system.renewable_max,
        renewable_min=system.renewable_min,
        ramping=system.ramping,
        name=system.name,
        stores=system.stores,
        period_hours=system.period_hours,
        shed_penalty=system.grid.shed_penalty,
        surplus_penalty=system.grid.surplus_penalty,
        reserve_penalty=system.grid.reserve_penalty,
        history=message.arrays["history"],
    )


def pack_view(view: View, time_left: float, seed: int) -> Message:
    """The order to answer one period."""
    state, plant = view.state, view.state.plant
    arrays = {
        "units": np.array([plant.on, plant.periods, plant.output]),
        "level": plant.level,
        "settled": state.settled,
        "actual": np.array(view.actual),
        "forecast": np.array(view.forecast),
    }
    return Message("view", {"period": state.period, "time_left": time_left, "seed": seed}, arrays)


def unpack_view(message: Message) -> View:
    """The inverse of `pack_view`."""
    arrays = message.arrays
    on, periods, output = arrays["units"]
    plant = State(on.astype(bool), periods.astype(np.int64), output, arrays["level"])
    state = OperationState(message.data["period"], plant, arrays["settled"])
    return View(state, Weather(*arrays["actual"]), Weather(*arrays["forecast"]))


def unpack_orders(message: Message) -> Orders:
    """`Course.take` checks their shapes and values."""
    return Orders(*(message.get(name, np.ndarray) for name in Orders._fields))
