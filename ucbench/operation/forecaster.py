"""The standard forecaster: a regression on the latest errors, with its past errors as scenarios."""

from functools import lru_cache
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.problem import Operation, Weather
from ucbench.problem.arrays import Floats, Ints
from ucbench.problem.fields import whole

HORIZON = 48
"""The periods for which a policy has a forecast, the present one included."""

_SIMILAR_SHARE, _FEWEST_SIMILAR = 0.15, 50  # of the past periods, which may lend their errors
_COMPARED_LEADS = (0, 2, 6)  # at which the expected wind of a similar period is near today's
_N_WIND_CLASSES = 5  # of the past periods by their expected wind, each with its own risk
_RIDGE = 1e-8  # relative: it settles terms that the history does not tell apart


class Forecaster:
    """Updates a forecast by what has just happened, and says how far that update may err.

    For each lead, the forecast's error is regressed on its last two errors, and on the forecast for
    now and for that lead. With no history it changes nothing, and knows of no errors.

    Parameters
    ----------
    history
        That of an `Operation`.
    """

    def __init__(self, history: Floats) -> None:
        if not len(history):
            history = np.zeros((1, *history.shape[1:]))
        n_periods = history.shape[2]
        nows = np.arange(max(n_periods - HORIZON, n_periods // 2, 1))[:, None]
        leads = np.minimum(nows + np.arange(HORIZON), n_periods - 1)

        def at(series: Floats, periods: Ints) -> Floats:
            """Demand and wind, by the past periods of all operations, by `periods` from each."""
            return series[:, :, periods].swapaxes(0, 1).reshape(2, -1, periods.shape[1])

        errors, coming = history[:, :2] - history[:, 2:], at(history[:, 2:], leads)
        terms = _terms(at(errors, nows), at(errors, np.maximum(nows - 1, 0)), coming)
        self._highest_wind = history[:, 1::2].max()
        self._weights = _least_squares(terms, at(errors, leads))
        actual = at(history[:, :2], leads)
        expected = coming + np.einsum("splk,slk->spl", terms, self._weights)
        expected[..., 0] = actual[..., 0]
        self._expected = self._possible(expected, 0.0)
        self._errors = actual - np.array(self._expected)
        self._rises = lru_cache(maxsize=64)(self._rises_by_wind)

    def update(self, actual: Weather, forecast: Weather) -> Weather:
        """What is expected from now on. Its first period is the truth.

        Parameters
        ----------
        actual
            The truth from the first period up to and including now.
        forecast
            The forecast from the first period up to as far as it is known.
        """
        seen, given, now = np.array(actual), np.array(forecast), len(actual.demand) - 1
        errors, coming = seen - given[:, : now + 1], given[:, now : now + HORIZON]
        terms = _terms(errors[:, -1:], errors[:, max(now - 1, 0), None], coming)
        expected = coming + (terms * self._weights[:, : coming.shape[1]]).sum(axis=-1)
        expected[:, 0] = seen[:, -1]
        return self._possible(expected, max(seen[1, -1], coming[1].max()))

    def paths(self, expected: Weather, donors: Ints) -> Weather:
        """`expected`, with the errors that followed each of the past periods `donors`.

        Parameters
        ----------
        expected
            As `update` gives it.
        donors
            Some of `similar`.
        """
        errors = self._errors[:, donors, : len(expected.wind)]
        return self._possible(np.array(expected)[:, None] + errors, expected.wind.max())

    def similar(self, expected: Weather) -> Ints:
        """The past periods in which the expected wind was most like this, the nearest first.

        Parameters
        ----------
        expected
            As `update` gives it.
        """
        leads = np.minimum(_COMPARED_LEADS, len(expected.wind) - 1)
        distance = ((self._expected.wind[:, leads] - expected.wind[leads]) ** 2).sum(axis=1)
        count = max(round(_SIMILAR_SHARE * len(distance)), _FEWEST_SIMILAR)
        return np.argsort(distance, kind="stable")[:count]

    def risk(self, expected: Weather, chance: float, lead: int) -> Floats:
        """The MW by which the net load of each coming period may exceed what is expected of it.

        Parameters
        ----------
        expected
            As `update` gives it.
        chance
            How often the errors of the past were larger, where as much wind was expected.
        lead
            The errors are those of an update that was made so many periods before, or now if that
            is later.
        """
        if not 0 < chance < 1:
            raise InputError(f"a chance must lie between 0 and 1, not {chance!r}")
        rises = np.zeros(len(expected.wind))
        for ahead in range(1, whole(lead, "lead", 1, HORIZON - 1) + 1):
            rises[ahead:] = np.interp(expected.wind[ahead:], *self._rises(chance, ahead))
        return rises

    def _rises_by_wind(self, chance: float, lead: int) -> tuple[Floats, Floats]:
        """The mean expected wind of each class, and the quantile of its errors."""
        wind, errors = self._expected.wind[:, lead], -np.diff(self._errors[:, :, lead], axis=0)[0]
        classes = np.array_split(np.argsort(wind, kind="stable"), min(_N_WIND_CLASSES, len(wind)))
        table = [(wind[each].mean(), np.quantile(errors[each], 1 - chance)) for each in classes]
        winds, rises = np.transpose(table)
        return winds, rises.clip(min=0.0)

    def _possible(self, series: Floats, highest_wind: float) -> Weather:
        most = max(self._highest_wind, highest_wind)
        return Weather(series[0].clip(min=0.0), series[1].clip(0.0, most))


def standard_forecaster(operation: Operation) -> Forecaster:
    """The forecaster of the operation's history, which is fitted once for a whole suite."""
    return _fitted(operation.history.tobytes(), operation.history.shape)


@lru_cache(maxsize=4)
def _fitted(history: bytes, shape: tuple[int, ...]) -> Forecaster:
    return Forecaster(np.frombuffer(history).reshape(shape))


def _terms(latest: Floats, before: Floats, coming: Floats) -> Floats:
    """What an error is regressed on, along a last axis. `coming` is the forecast from now."""
    return np.stack(np.broadcast_arrays(1.0, latest, before, coming[..., :1], coming), axis=-1)


def _least_squares(terms: Floats, errors: Floats) -> Floats:
    """The weights of the terms, for each series and lead, over all past periods."""
    terms = terms.transpose(0, 2, 3, 1)
    products = terms @ terms.swapaxes(-1, -2)
    diagonal = np.einsum("...ii->...i", products)
    diagonal += _RIDGE * diagonal + _RIDGE
    weights: Any = np.linalg.solve(products, terms @ errors.swapaxes(1, 2)[..., None])
    return weights[..., 0]
