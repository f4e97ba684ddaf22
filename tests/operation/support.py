"""Small operations that are full of corner cases, and answers to them."""

import numpy as np
from hypothesis import reject
from hypothesis import strategies as st

from tests.varied_strategies import varied_cases
from ucbench import InfeasibleError, InputError
from ucbench.operation.answers import Plan
from ucbench.operation.course import Course
from ucbench.operation.simulator import Simulator
from ucbench.problem import Fleet, Operation, Store, Unit

seeds = st.integers(0, 2**32)


@st.composite
def operations(draw):
    """An operation, with stores, fixed statuses and any unit rules, and a commitment for it."""
    sizes = {"max_periods": 9, "max_cells": 27}
    instance, commitment = draw(varied_cases(("penalties",), (1,), rules=(False,), **sizes))
    rng = np.random.default_rng(draw(seeds))
    stores = [
        Store(**vars(store) | {"simultaneous": rng.random(instance.n_periods) < 0.5})
        for store in instance.stores
    ]
    truth = Operation.from_instance(instance)
    try:
        operation = Operation(
            instance.fleet,
            instance.demand,
            instance.reserve,
            wind=truth.actual.wind,
            demand_forecast=instance.demand * rng.uniform(0.7, 1.3, instance.n_periods),
            wind_forecast=rng.uniform(0, 15, instance.n_periods),
            other_renewables=truth.other_renewables,
            renewable_min=truth.renewable_min,
            ramping=instance.ramping,
            stores=stores,
            period_hours=instance.period_hours,
            shed_penalty=truth.grid.shed_penalty,
            surplus_penalty=truth.grid.surplus_penalty,
            reserve_penalty=truth.reserve_penalty,
        )
        Simulator(operation)
    except (InfeasibleError, InputError):
        reject()
    return operation, commitment


def wild_answer(rng, system):
    """Any statuses, and wishes that are missing, out of range, or within it."""

    def wishes(count):
        if rng.random() < 0.3:
            return None
        return np.where(rng.random(count) < 0.2, np.nan, rng.uniform(-10, 70, count))

    statuses = rng.random((system.n_units, rng.integers(1, 6))) < rng.choice([0.1, 0.5, 0.9])
    n_stores = len(system.stores)
    return Plan(statuses, wishes(system.n_units), wishes(n_stores), wishes(n_stores))


def operated(operation, answer_at):
    """The course in which `answer_at(t)` is the answer of each period."""
    course = Course(operation)
    for t in range(operation.n_periods):
        course.take(answer_at(t))
    return course


def town(n_periods=12, seed=0, **changes):
    """A slow and cheap unit, a middle one and a quick one, under a wind that is badly forecast."""
    fleet = Fleet(
        [
            Unit("coal", 60, 200, cost_curve=[(60, 1500), (200, 4300)], ramp_up=50, ramp_down=50,
                 startup_limit=60, shutdown_limit=60, min_up=4, min_down=3,
                 startup_costs=[(1, 2000)]),
            Unit("gas", 30, 120, cost_curve=[(30, 1200), (120, 4350)], ramp_up=60, ramp_down=60,
                 startup_limit=60, shutdown_limit=30, min_up=2, startup_costs=[(1, 500)]),
            Unit("oil", 5, 80, cost_curve=[(5, 600), (80, 6600)]),
        ]
    )  # fmt: skip
    rng, hours = np.random.default_rng(seed), np.arange(n_periods)
    demand, forecast = 200 + 70 * np.sin(hours / 2), 60 + 40 * np.cos(hours / 3)
    wind = (forecast + rng.normal(0, 8, n_periods).cumsum()).clip(0, 150)
    series = {"demand": demand, "reserve": 0.05 * demand, "wind": wind, "wind_forecast": forecast}
    return Operation(fleet, **series | {"ramping": "pglib"} | changes)
