"""An instance that is revealed one period at a time, with a forecast of the periods to come."""

from collections.abc import Iterable, Iterator
from functools import cached_property, wraps
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem.arrays import Floats, digest, finite, frozen, numbers
from ucbench.problem.fleet import Fleet
from ucbench.problem.grid import Grid, with_room_to_charge
from ucbench.problem.instance import Instance, Ramping
from ucbench.problem.limits import MAX_MAGNITUDE, MAX_OPERATED_PERIODS
from ucbench.problem.stores import Store

BALANCE_PENALTY, RESERVE_PENALTY = 10_000.0, 1_000.0  # for a MW in a period
SERIES = ("demand", "wind", "demand_forecast", "wind_forecast")
"""The uncertain series and their forecasts, in the order of the rows of a `history`."""
_STRETCH = 12  # periods: any 23 or more that two operations share hold one such block of each


class Weather(NamedTuple):
    """The two series that are uncertain, in MW. Scenarios have a row for each.

    Attributes
    ----------
    demand
        The load.
    wind
        The most that the renewables with an uncertain output can give, whatever their kind.
    """

    demand: Floats
    wind: Floats


class Operation(Instance):
    """A system on one bus that a policy operates, while its demand and wind are revealed.

    It is also the ordinary `Instance` of the truth, so it can be solved, bounded and checked with
    hindsight. Series are in MW, one value a period.

    Parameters
    ----------
    fleet, reserve, ramping, name, stores, period_hours
        As for an `Instance`. A policy knows all of these in advance.
    demand, wind
        The truth. `wind` stands for all renewables whose output is uncertain.
    demand_forecast, wind_forecast
        What was expected. By default the forecast is the truth.
    other_renewables, renewable_min
        The most that the remaining renewables can give, and the part of that which must be taken.
        A policy knows both in advance.
    shed_penalty, surplus_penalty, reserve_penalty
        The cost of a MW of load that is shed, of output that is not used, and of reserve that is
        missing. They are finite, so that every decision has a cost.
    history
        Other operations of the same system, on which the standard forecaster is fitted.

    Attributes
    ----------
    actual, forecast
        The truth and its forecast, each as a `Weather`.
    history
        Operations by series by periods: demand, wind, and then the forecast of each.

    Examples
    --------
    >>> from ucbench.problem import Unit
    >>> fleet = Fleet([Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)])])
    >>> Operation(fleet, [150, 180], wind=[40, 10], wind_forecast=[40, 60]).renewable_max
    array([40., 10.])
    """

    grid: Grid
    actual: Weather
    forecast: Weather
    other_renewables: Floats
    history: Floats
    _max_periods = MAX_OPERATED_PERIODS

    def __init__(
        self,
        fleet: Fleet,
        demand: ArrayLike,
        reserve: ArrayLike | None = None,
        *,
        wind: ArrayLike | None = None,
        demand_forecast: ArrayLike | None = None,
        wind_forecast: ArrayLike | None = None,
        other_renewables: ArrayLike | None = None,
        renewable_min: ArrayLike | None = None,
        ramping: Ramping = "paper",
        name: str = "operation",
        stores: Iterable[Store] = (),
        period_hours: float = 1.0,
        shed_penalty: ArrayLike = BALANCE_PENALTY,
        surplus_penalty: ArrayLike = BALANCE_PENALTY,
        reserve_penalty: float = RESERVE_PENALTY,
        history: "Iterable[Operation] | Floats" = (),
    ) -> None:
        nothing = np.zeros(len(finite(demand, "demand", 1)))
        actual = Weather(_series(demand, "demand", nothing), _series(wind, "wind", nothing))
        forecast = Weather(
            _series(demand_forecast, "demand_forecast", actual.demand),
            _series(wind_forecast, "wind_forecast", actual.wind),
        )
        other = _series(other_renewables, "other_renewables", nothing)
        if (_series(renewable_min, "renewable_min", nothing) > other).any():
            raise InputError("renewable_min must not be above other_renewables: wind is never due")
        super().__init__(
            fleet,
            actual.demand,
            reserve,
            renewable_min=renewable_min,
            renewable_max=actual.wind + other,
            ramping=ramping,
            name=name,
            stores=stores,
            period_hours=period_hours,
            shed_penalty=shed_penalty,
            surplus_penalty=surplus_penalty,
            reserve_penalty=reserve_penalty,
        )
        self._refuse_what_a_step_cannot_keep()
        grid = with_room_to_charge(self.grid, self.stores.max_charge.sum(axis=0, keepdims=True))
        self.__dict__.update(grid=grid, actual=actual, forecast=forecast, other_renewables=other)
        self.__dict__["history"] = _history(history, self.n_periods)

    @wraps(__init__)  # type: ignore[misc]  # so that the class shows that signature
    def __new__(cls, *arguments: Any, **named: Any) -> Any:
        if "_futures" in named:  # from `dataclasses.replace`, whose change the forecast lacks
            return Instance(**named)
        return super().__new__(cls)

    def _refuse_what_a_step_cannot_keep(self) -> None:
        if np.isinf(self.grid.surplus_penalty).any() or np.isinf(self.reserve_penalty):
            raise InputError("an operation needs a finite surplus_penalty and reserve_penalty")
        require_operable(self)

    @classmethod
    def from_instance(
        cls,
        instance: Instance,
        *,
        demand_forecast: ArrayLike | None = None,
        wind_forecast: ArrayLike | None = None,
    ) -> "Operation":
        """The operation whose truth is `instance`, with an exact balance and penalties.

        Parameters
        ----------
        instance
            It has one bus and one scenario. Penalties that it lacks get their defaults.
        demand_forecast, wind_forecast
            The wind is all that its renewables can give above their minimum.
        """
        if instance.n_scenarios > 1:
            raise InputError(f"{instance.name} has scenarios, but an operation has one truth")
        require_operable(instance)
        grid, penalties = instance.grid, {}
        for field in ("shed_penalty", "surplus_penalty", "reserve_penalty"):
            if grid is not None and np.isfinite(getattr(grid, field)).all():
                penalties[field] = getattr(grid, field)
        return cls(
            instance.fleet,
            instance.demand,
            instance.reserve,
            wind=instance.renewable_max - instance.renewable_min,
            demand_forecast=demand_forecast,
            wind_forecast=wind_forecast,
            other_renewables=instance.renewable_min,
            renewable_min=instance.renewable_min,
            ramping=instance.ramping,
            name=instance.name,
            stores=instance.stores,
            period_hours=instance.period_hours,
            **penalties,
        )

    def with_weather(
        self, actual: Weather, forecast: Weather, name: str | None = None
    ) -> "Operation":
        """The same system under another truth and forecast.

        Parameters
        ----------
        actual, forecast
            Each has a value for every period.
        name
            By default, that of this operation.
        """
        return self._with(actual, forecast, name or self.name, self.history)

    def concealed(self) -> "Operation":
        """All that a policy knows in advance: this operation, with no demand and no wind.

        Its history lacks each past operation that shares a day's forecast errors with this one.
        """
        nothing = Weather(*np.zeros((2, self.n_periods)))
        history = self.history
        if own := set(_stretches(np.subtract(self.actual, self.forecast), 1)):
            is_other = [own.isdisjoint(_stretches(x[:2] - x[2:], _STRETCH)) for x in history]
            history = history if all(is_other) else history[is_other]
        return self._with(nothing, nothing, self.name, history)

    def _with(self, actual: Weather, forecast: Weather, name: str, history: Floats) -> "Operation":
        return Operation(
            self.fleet,
            reserve=self.reserve,
            **dict(zip(SERIES, (*actual, *forecast), strict=True)),
            other_renewables=self.other_renewables,
            renewable_min=self.renewable_min,
            ramping=self.ramping,
            name=name,
            stores=self.stores,
            period_hours=self.period_hours,
            shed_penalty=self.grid.shed_penalty,
            surplus_penalty=self.grid.surplus_penalty,
            reserve_penalty=self.reserve_penalty,
            history=history,
        )

    def __repr__(self) -> str:
        return super().__repr__().replace("Instance", "Operation", 1)

    @cached_property
    def fingerprint(self) -> str:
        """Identifies the truth, its forecast and its history, and none of the names."""
        return digest([self.actual.wind, *self.forecast, self.history], super().fingerprint)


def _stretches(errors: Floats, step: int) -> Iterator[bytes]:
    """The errors of each series in `_STRETCH` periods from every `step`-th, where they vary."""
    if errors.shape[1] >= _STRETCH:
        stretches = sliding_window_view(errors, _STRETCH, axis=1)[:, ::step]
        yield from (x.tobytes() for x in stretches[np.ptp(stretches, axis=2) > 0])


def _series(values: ArrayLike | None, what: str, default: Floats) -> Floats:
    series = finite(default if values is None else values, what, 1)
    if len(series) != len(default):
        raise InputError(f"{what} has {len(series)} periods, but demand has {len(default)}")
    if (series < 0).any():
        period = int(np.argmax(series < 0))
        raise InputError(f"{what} is negative in period {period + 1}: {series[period]:g} MW")
    return series


def _history(given: Any, n_periods: int) -> Floats:
    if not isinstance(given, np.ndarray):
        given = [(*x.actual, *x.forecast) if isinstance(x, Operation) else x for x in given]
    if not len(given):
        return frozen(np.zeros((0, len(SERIES), n_periods)))
    history = numbers(given, "history")
    in_range = ((history >= 0) & (history <= MAX_MAGNITUDE)).all()
    if history.ndim != 3 or history.shape[1] != len(SERIES) or not (in_range and history.size):
        raise InputError("history must be a list of operations that all have the same length")
    return frozen(history) if history.flags.writeable else history


def require_operable(instance: Instance) -> None:
    """Refuse by name each part of `instance` that the rules of an operation do not model."""
    if not isinstance(instance, Instance):
        raise InputError(f"an Instance is needed, not {type(instance).__name__}")
    grid, stores, parts = instance.grid, instance.stores, {}
    if grid is not None:
        parts["a grid with lines"] = grid.n_lines > 0
        parts["injections with a price"] = bool(grid.flexible.price[grid.flexible.declared].any())
        parts["units that hold no reserve"] = not grid.holds_reserve.all()
    for name, rates in zip(stores.names, stores.min_charge + stores.min_discharge, strict=True):
        parts[f"a min_charge or min_discharge of store {name!r}"] = rates.any()
    if found := [part for part, has in parts.items() if has]:
        raise InputError(
            f"{instance.name} has {' and '.join(found)}, which an operation does not model"
        )
