"""Many operations of one suite, which take each period together in one compiled call."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import gymnasium
import numpy as np

from ucbench.env import operation_features as features
from ucbench.env.operation_features import DEMAND, WIND, Scales, encode
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.operation.course import View
from ucbench.operation.forecaster import HORIZON
from ucbench.operation.plant import Plant, Records, known_series
from ucbench.operation.simulator import Simulator, arrays_of, state_of
from ucbench.operation.transition import (
    COST,
    N_TOTALS,
    SHED,
    SHORTFALL,
    SURPLUS,
    Account,
    Arrays,
    Orders,
    transition,
)
from ucbench.problem import Weather
from ucbench.problem.arrays import Floats, frozen
from ucbench.problem.fields import whole
from ucbench.solvers.jit import borrowing_kernel
from ucbench.suites import Suite, load_suite
from ucbench.suites.operation import OperationSuite

_REMEMBERED = 1024  # operations, since building one takes as long as a few hundred steps
_FORECASTS = features.DEMAND_FORECAST, features.WIND_FORECAST
_HEADROOM = N_TOTALS  # its place, after an account's own totals
_INFO = {
    "cost": COST,
    "shed": SHED,
    "surplus": SURPLUS,
    "reserve_shortfall": SHORTFALL,
    "headroom": _HEADROOM,
}


class Batch:
    """The state of `size` environments. A suite's operations share their plant and length."""

    def __init__(
        self,
        suite: PathLike | Suite,
        split: str | None,
        size: int,
        dispatch: bool,
        n_instances: int | None,
    ) -> None:
        loaded = load_suite(suite)
        if not isinstance(loaded, OperationSuite):
            raise InputError(f"{loaded.name} is not a suite of operations, such as synth-operation")
        self.suite = loaded
        self.split = split or ("train" if "train" in self.suite.splits else "test")
        self.size, self.n_instances = size, self.suite.size(self.split)
        if n_instances is not None:
            self.n_instances = min(whole(n_instances, "n_instances", 1), self.n_instances)
        self.system = self.suite.instance(self.split, 0).concealed()
        self.simulator, self.scales = Simulator(self.system), features.scales_of(self.system)
        self.actions = (features.DispatchActions if dispatch else features.StatusActions)(
            self.system
        )
        self.parts = features.observation_parts(self.system, int(self.simulator.notice.max()))
        self.space = features.observation_space(self.parts)
        self.cost_scale = float(np.abs(self.system.fleet.curve_cost[:, -1]).sum()) or 1.0
        self.period = self.system.n_periods
        # Zeros, since `evaluate` knows a policy by the hash of all that it holds.
        units, stores = np.zeros((2, self.system.n_units)), np.zeros((2, len(self.system.stores)))
        self._scratch = Account(units[0], units[1], stores[0], stores[1], np.empty(0))

    @property
    def ended(self) -> bool:
        """Whether no period is left to operate."""
        return self.period == self.system.n_periods

    def draw(self, rng: np.random.Generator) -> list[int]:
        """An index for each environment, from `n_instances` that are spread over the split."""
        drawn = rng.integers(self.n_instances, size=self.size).tolist()
        return [k * self.suite.size(self.split) // self.n_instances for k in drawn]

    def view(self, e: int) -> View:
        """What a policy would know now in the environment `e`."""
        now, series = self.period, self._series[e]
        return View(
            state_of(now, self._state.each(lambda part: part[e].copy())),
            Weather(*(frozen(series[row, : now + 1]) for row in (DEMAND, WIND))),
            Weather(*(frozen(series[row, : now + HORIZON]) for row in _FORECASTS)),
        )

    def reset(self, indices: Sequence[int]) -> Any:
        """Begin the operations at `indices` of the split, and return the observations."""
        series, known = zip(*(_week(self.suite, self.split, k) for k in indices), strict=True)
        self._series, self._known, self.period = np.stack(series), np.stack(known), 0
        first = arrays_of(self.simulator.initial_state)
        self._state = first.each(lambda part: np.repeat(part[None], self.size, axis=0))
        self._next = self._state.each(np.empty_like)
        observations = np.empty((self.size, *self.space.shape), np.float32)
        _encode_all(self.scales, 0, self._state, self._series, observations)
        return observations

    def require_under_way(self) -> None:
        """Raise Gymnasium's error unless a period is left to operate."""
        if self.ended:
            raise gymnasium.error.ResetNeeded("no operation is under way: call reset()")

    def step(self, orders: Orders) -> tuple[Any, Floats, dict[str, Floats]]:
        """Operate a period of each. Returns the observations, the rewards and the accounts."""
        t, plant, totals = self.period, self.simulator.plant, np.empty((self.size, _HEADROOM + 1))
        states, weeks = (self._state, self._next), (self._series, self._known)
        _step_all(plant, t, *states, orders, *weeks, self._scratch, totals)
        self._state, self._next, self.period = self._next, self._state, t + 1
        observations = np.empty((self.size, *self.space.shape), np.float32)
        _encode_all(self.scales, t + 1, self._state, self._series, observations)
        info = {name: totals[:, place] for name, place in _INFO.items()}
        return observations, -info["cost"] / self.cost_scale, info


@lru_cache(_REMEMBERED)
def _week(suite: OperationSuite, split: str, index: int) -> tuple[Floats, Records]:
    week = suite.instance(split, index)
    series = [*week.actual, *week.forecast, week.other_renewables, week.reserve]
    return np.array(series), known_series(week)


@borrowing_kernel
def _row(states: Arrays, e: int) -> Arrays:
    return Arrays(
        states.on[e], states.periods[e], states.output[e], states.level[e], states.settled[e]
    )


@borrowing_kernel
def _step_all(
    plant: Plant,
    t: int,
    states: Arrays,
    after: Arrays,
    orders: Orders,
    series: Floats,
    known: Records,
    scratch: Account,
    totals: Floats,
) -> None:
    for e in range(len(totals)):
        own = Plant(
            plant.units, plant.pieces, plant.starts, plant.last_exit, plant.stores, known[e]
        )
        given = Orders(orders.commitment[e], orders.power[e], orders.charge[e], orders.discharge[e])
        account = Account(scratch.low, scratch.high, scratch.charge, scratch.discharge, totals[e])
        demand, wind = series[e, DEMAND, t], series[e, WIND, t]
        transition(own, t, _row(states, e), given, demand, wind, _row(after, e), account)
        headroom = wind + known[e, t].other_renewables - demand
        for g in range(len(scratch.high)):
            headroom += scratch.high[g]
        for k in range(len(scratch.charge)):
            headroom += scratch.discharge[k] - scratch.charge[k]
        totals[e, _HEADROOM] = headroom


@borrowing_kernel
def _encode_all(scales: Scales, t: int, states: Arrays, series: Floats, observations: Any) -> None:
    for e in range(len(observations)):
        encode(scales, t, _row(states, e), series[e], observations[e])
