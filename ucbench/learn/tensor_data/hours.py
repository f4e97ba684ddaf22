"""An operation hour by hour, as arrays: what a policy sees, and what hindsight did from then on."""

import numpy as np

from ucbench.learn.features import price_scale
from ucbench.learn.tensor_data.arrays import Arrays, single
from ucbench.operation.answers import Plan
from ucbench.operation.course import Course
from ucbench.operation.forecaster import HORIZON
from ucbench.operation.observation import PolicyObservation
from ucbench.operation.operator import Operator
from ucbench.problem import FREE, Operation, Prices, Schedule
from ucbench.problem.arrays import Floats

PAST_FEATURES = ("demand", "wind", "demand_forecast", "wind_forecast")
COMING_FEATURES = (
    *("demand_forecast", "wind_forecast", "expected_demand", "expected_wind"),
    *("reserve", "other_renewables"),
)
STATE_FEATURES = ("on", "output", "time_in_status")

_DAY = 24  # hours
_TINY = 1e-9


def observation_arrays(obs: PolicyObservation) -> Arrays:
    """The inputs of a sample. Each has the same shape in every period of an operation."""
    fleet, plant, n_coming = obs.fleet, obs.state.plant, len(obs.reserve)
    n_past, capacity = min(obs.period + 1, HORIZON), max(fleet.capacity, _TINY)
    past = np.zeros((HORIZON, len(PAST_FEATURES)))
    past.T[:, -n_past:] = [x[-n_past:] for x in (*obs.actual, *obs.past_forecast)]
    coming = np.zeros((HORIZON, len(COMING_FEATURES)))
    coming.T[:, :n_coming] = [*obs.forecast, *obs.expected, obs.reserve, obs.other_renewables]
    settled = np.full((len(fleet), HORIZON), FREE, np.int8)
    settled[:, :n_coming] = obs.settled
    output = np.fmax(plant.output, 0.0) / np.maximum(fleet.p_max, _TINY)  # it may begin as NaN
    days = plant.periods * obs.period_hours / _DAY
    arrays = {
        "period": np.array(obs.period),
        "past": past / capacity,
        "past_mask": np.arange(HORIZON) >= HORIZON - n_past,
        "coming": coming / capacity,
        "coming_mask": np.arange(HORIZON) < n_coming,
        "units": np.column_stack([plant.on, output, days / (1 + days)]),
        "settled": settled,
    }
    if obs.stores:
        arrays["levels"] = plant.level / _largest(obs.stores.max_level)[:, 0]
    return {name: single(x) for name, x in arrays.items()}


def week_arrays(week: Operation, hindsight: Schedule, prices: Prices) -> tuple[Arrays, Arrays]:
    """Operate `week` by the `hindsight` schedule.

    Returns
    -------
    inputs
        The `observation_arrays` of every period, along a first axis.
    labels
        Series along a last axis, with enough zeros after them that every period has a horizon.
    """
    course, operator, seen = Course(week), Operator(week), []
    reach = int(course.simulator.notice.max()) + 1  # no step reads a later status
    outputs = hindsight.power, hindsight.charge, hindsight.discharge
    for t in range(week.n_periods):
        seen.append(observation_arrays(operator.observe(course.view())))
        wishes = (None if x is None else x[:, t] for x in outputs)
        course.take(Plan(hindsight.commitment[:, t : t + reach], *wishes))
    inputs = {name: np.stack([each[name] for each in seen]) for name in seen[0]}
    series = _label_series(week, course.schedule(), prices)
    return inputs, {name: single(_with_room(x)) for name, x in series.items()}


def _label_series(week: Operation, done: Schedule, prices: Prices) -> Arrays:
    capacity, scale = max(week.fleet.capacity, _TINY), price_scale(week)
    series = {
        "commitment": done.commitment.astype(float),
        "power": done.power / _largest(week.fleet.p_max[:, None]),
        "energy_price": prices.energy / scale,
        "reserve_price": prices.reserve / scale,
        "true_demand": week.actual.demand / capacity,
        "true_wind": week.actual.wind / capacity,
    }
    if done.charge is not None and done.discharge is not None:
        series["charge"] = done.charge / _largest(week.stores.max_charge)
        series["discharge"] = done.discharge / _largest(week.stores.max_discharge)
    return series


def _largest(limits: Floats) -> Floats:
    """That of each row, as a column by which to divide."""
    return limits.max(axis=1, keepdims=True, initial=_TINY)


def _with_room(series: Floats) -> Floats:
    return np.concatenate([series, np.zeros((*series.shape[:-1], HORIZON - 1))], axis=-1)
