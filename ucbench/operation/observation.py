"""What a policy sees."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.operation.course import View
from ucbench.operation.forecaster import Forecaster
from ucbench.operation.simulator import OperationState, Simulator
from ucbench.problem import FREE, Fleet, Instance, Stores, Weather
from ucbench.problem.arrays import Commitment, Floats, Ints, finite, frozen
from ucbench.problem.fields import whole
from ucbench.problem.limits import MAX_SCENARIOS

if TYPE_CHECKING:
    from ucbench.operation.operator import Operator

WINDOW = 36
"""The periods of a window, unless a policy asks for another length."""


class PolicyObservation:
    """All that a policy may know in one period. Arrays are read-only, and amounts are in MW.

    A series of the coming periods begins with the present one. It has 48 periods, or as many as
    the operation has left. Only ucbench builds one, from its `operator` and a period's `view`.

    Attributes
    ----------
    period
        The present period, counted from 0.
    state
        The `OperationState`, from which `simulator` can look ahead.
    actual, past_forecast
        The truth and its forecast, each as a `Weather`, from period 0 up to and including now.
    forecast
        The forecast for the coming periods, as it was issued.
    reserve, other_renewables
        For the coming periods: the reserve that is required, and the most that the renewables
        beside the wind can give. Both are certain.
    last_plan
        The statuses that the policy planned for the coming periods in its last answer, or None.
    """

    def __init__(self, operator: "Operator", view: View) -> None:
        self._operator, self._view = operator, view
        self.state: OperationState = view.state
        self.period = now = view.state.period
        self.actual = view.actual
        self.past_forecast = Weather(*(x[: now + 1] for x in view.forecast))
        self.forecast = Weather(*(x[now:] for x in view.forecast))
        coming = slice(now, len(view.forecast.demand))
        self.reserve: Floats = operator.system.reserve[coming]
        self.other_renewables: Floats = operator.system.other_renewables[coming]
        self.last_plan: Commitment | None = operator.planned(len(self.reserve))

    @property
    def fleet(self) -> Fleet:
        """The units. What they do now is in `state`, and not in their initial fields."""
        return self._operator.system.fleet

    @property
    def stores(self) -> Stores:
        """The stores, with their limits for every period of the operation."""
        return self._operator.system.stores

    @property
    def period_hours(self) -> float:
        """The length of a period."""
        return self._operator.system.period_hours

    @property
    def periods_left(self) -> int:
        """The periods that are still to be operated, this one included."""
        return self._operator.system.n_periods - self.period

    @property
    def notice(self) -> Ints:
        """The periods that each unit needs between the order to start or stop and the switch."""
        return self.simulator.notice

    @cached_property
    def settled(self) -> Commitment:
        """Units by the coming periods: 1 or 0 where a status is settled or fixed, else `FREE`."""
        statuses = self._operator.system.fixed[:, self.period :][:, : len(self.reserve)].copy()
        ordered = self.state.settled[:, : statuses.shape[1]]
        np.copyto(statuses[:, : ordered.shape[1]], ordered, where=ordered != FREE)
        return frozen(statuses, np.int8)

    @property
    def simulator(self) -> Simulator:
        """The rules of this operation, with which to try out answers and weather."""
        return self._operator.simulator

    @property
    def rng(self) -> np.random.Generator:
        """Seeded from the run's seed and the first forecast."""
        return self._operator.rng

    @property
    def time_left(self) -> float:
        """The seconds that the policy has for this period and all later ones."""
        return self._operator.time_left

    @property
    def forecaster(self) -> Forecaster:
        """The standard forecaster, which is fitted on the suite's ``train`` split."""
        return self._operator.forecaster

    @cached_property
    def expected(self) -> Weather:
        """The forecast, as the standard forecaster updates it. Its first period is the truth."""
        return Weather(*map(frozen, self.forecaster.update(self.actual, self._view.forecast)))

    def scenarios(self, count: int | None = None) -> Weather:
        """Equally likely paths for the coming periods, as scenarios by periods.

        Each adds to `expected` the errors that followed a similar period of the past.

        Parameters
        ----------
        count
            How many to draw at random. By default there is one for each similar period, which
            makes several hundred on the built-in suites.
        """
        donors = self.forecaster.similar(self.expected)
        if count is not None:
            count = whole(count, "the count of scenarios", 1, MAX_SCENARIOS)
            donors = self.rng.choice(donors, count, replace=count > len(donors))
        return self.forecaster.paths(self.expected, donors)

    def risk(self, chance: float, lead: int = 1) -> Floats:
        """The MW by which the net load of each coming period may rise above what is expected.

        It is zero for the present period, which is known.

        Parameters
        ----------
        chance
            How often the rise was larger in the past, when as much wind was expected.
        lead
            The rise is against what is expected so many periods before, when the policy will have
            planned again.
        """
        return self.forecaster.risk(self.expected, chance, lead)

    def window(
        self,
        demand: ArrayLike | None = None,
        wind: ArrayLike | None = None,
        *,
        length: int = WINDOW,
        extra_reserve: ArrayLike = 0.0,
        weights: ArrayLike | None = None,
    ) -> Instance:
        """The coming periods as an ordinary instance, from the present state.

        Its first period is the truth, and what is settled is fixed in it. Each store must end
        where it can still reach its last level of the operation.

        Parameters
        ----------
        demand, wind
            A path for the coming periods, or a table of scenarios by periods. By default each is
            the `expected` one.
        length
            The most periods that it has. It also ends where a path or the forecast does.
        extra_reserve
            MW that are added to the reserve of every period but the present: one number or a path.
        weights
            Those of the scenarios. By default they are equal.
        """
        system, extra = (
            self._operator.system,
            finite(np.atleast_1d(extra_reserve), "extra_reserve", 1),
        )
        paths = [
            expected if given is None else finite(given, what, 1, scenarios=True)
            for what, given, expected in zip(
                Weather._fields, (demand, wind), self.expected, strict=True
            )
        ]
        n = min(whole(length, "length", 1), len(self.reserve), *(x.shape[-1] for x in paths))
        if not n or 1 != len(extra) < n:
            raise InputError("a path needs a value for each coming period, from the present one")
        weather = Weather(*(x[..., :n].copy() for x in paths))
        for path, truth in zip(weather, self.actual, strict=True):
            path[..., 0] = truth[-1]
        if weather.wind.min() < 0:
            raise InputError(f"wind must not be negative, but falls to {weather.wind.min():g} MW")
        last = self.simulator.plant.stores[self.period + n - 1]
        return system.window(self.period, n, self.state.plant).variant(
            demand=weather.demand,
            reserve=self.reserve[:n] + extra[:n] * (np.arange(n) > 0),
            renewable_max=weather.wind + self.other_renewables[:n],
            weights=weights,
            fixed=self.settled[:, :n],
            last_min_level=last["low"] if self.stores else None,
            last_max_level=last["high"] if self.stores else None,
        )
