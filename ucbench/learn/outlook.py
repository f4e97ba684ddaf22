"""What a guide learns of the weather: how to correct the standard forecaster, and how far it errs.

Every amount that the network takes or gives is a share of the fleet's capacity.
"""

from typing import NamedTuple

import numpy as np

from ucbench.operation.forecaster import standard_forecaster
from ucbench.operation.observation import PolicyObservation
from ucbench.problem import Operation, Weather
from ucbench.problem.arrays import Floats, Ints

LEADS = np.array([1, 2, 3, 4, 6, 9, 12, 18])
"""The periods ahead for which the network answers. Those in between are interpolated."""
CHANCES = (0.1, 0.02, 0.007, 0.003, 0.001)
"""The chances at which it predicts the rise of the net load."""
REACTION = 2
"""A rise is against what was expected so many periods before, since plans are made again."""
N_OUTPUTS = (2 + len(CHANCES)) * len(LEADS)
"""For each lead: two corrections, and what each chance adds to the rise at the one before."""

_FADED = 30  # the lead from which nothing is corrected
_N_BENDS, _N_WINDS, _N_FORECASTS = 6, 4, 2  # of the latest periods, which are inputs
_MEMORIES = (3, 8, 24)  # periods, over which the wind's unrest is averaged
_REMEMBERED = 48  # periods
_PRIOR = 0.3  # periods of calm, so that an average over no period is defined

OUTLOOK_FEATURES = (
    *(f"{x}_{what}" for what in ("error", "error_change") for x in Weather._fields),
    *(f"{x}_error_bend_{k}_ago" for x in Weather._fields for k in range(_N_BENDS)),
    *(f"wind_{k}_ago" for k in range(_N_WINDS)),
    *(f"wind_forecast_change_to_{k}" for k in (*range(1 - _N_FORECASTS, 1), *LEADS)),
    *(f"expected_wind_in_{k}" for k in LEADS),
    *(f"wind_{what}_over_{k}" for what in ("change", "bend", "periods") for k in _MEMORIES),
)
"""The columns of `outlook_features`.

An error is the truth less its forecast, and a bend is the change of a change. The last nine are
fading averages over the periods in which some wind blew: of the size of the error's change and of
its bend, and the share of such periods.
"""


class Outlook(NamedTuple):
    """The coming periods, from the present one, as a guide sees them.

    Attributes
    ----------
    expected
        The weather, for `PolicyObservation.window`.
    risk
        For each of some chances, the MW by which the net load may exceed that, for `Planner.plan`.
    """

    expected: Weather
    risk: dict[float, Floats]


def outlook_features(obs: PolicyObservation) -> Floats:
    """The `OUTLOOK_FEATURES` of the present period, from what the policy's `obs` shows."""
    forecast = np.hstack([np.array(obs.past_forecast)[:, :-1], obs.forecast])
    expected = obs.expected.wind.take(LEADS, mode="clip")[None]
    features = _features(np.array(obs.actual), forecast, expected, np.array([obs.period]))
    return _scaled(features, obs.fleet.capacity)[0]


def outlook_samples(week: Operation) -> tuple[Floats, Floats]:
    """For each period but the last, its features and what came.

    What came is, for each of the `LEADS`, the standard forecaster's error in demand, that in wind,
    and the rise of the net load. It is NaN where the lead lies past the end.
    """
    actual, forecast, n_periods = np.array(week.actual), np.array(week.forecast), week.n_periods
    forecaster, nows = standard_forecaster(week.concealed()), np.arange(n_periods - 1)
    ahead = np.arange(LEADS[-1] + 1)
    expected = np.zeros((len(nows), 2, len(ahead)))
    for now in nows:
        update = forecaster.update(Weather(*actual[:, : now + 1]), week.forecast)
        expected[now] = np.take(update, ahead, axis=1, mode="clip")
    padded = np.pad(actual, ((0, 0), (0, LEADS[-1])), constant_values=np.nan)
    errors = padded[:, nows[:, None] + ahead].swapaxes(0, 1) - expected
    net, near = errors[:, 0] - errors[:, 1], np.minimum(LEADS, REACTION)
    rises = np.pad(net, ((0, LEADS[-1]), (0, 0)), constant_values=np.nan)
    came = np.hstack(
        [*errors[:, :, LEADS].swapaxes(0, 1), rises[nows[:, None] + LEADS - near, near]]
    )
    features = _features(actual, forecast, expected[:, 1, LEADS], nows)
    return _scaled(features, week.fleet.capacity), came / week.fleet.capacity


def outlook_from(obs: PolicyObservation, outputs: Floats) -> Outlook:
    """What a network's `outputs` stand for. Only their size counts in those of the rises."""
    demand, wind, *steps = outputs.astype(float).reshape(-1, len(LEADS)) * obs.fleet.capacity
    periods, rises = np.arange(len(obs.reserve)), np.abs(steps).cumsum(axis=0)
    expected = (
        (path + np.interp(periods, [0, *LEADS, _FADED], [0, *change, 0])).clip(min=0.0)
        for path, change in zip(obs.expected, (demand, wind), strict=True)
    )
    risk = (np.interp(periods, [0, *LEADS], [0, *rise]) for rise in rises)
    return Outlook(Weather(*expected), dict(zip(CHANCES, risk, strict=True)))


def _features(actual: Floats, forecast: Floats, expected: Floats, nows: Ints) -> Floats:
    """In MW. Of `actual`, a row reads no period after its own."""
    past = (nows[:, None] - np.arange(_REMEMBERED + 2)).clip(min=0)  # the latest first
    errors, wind = actual[:, past] - forecast[:, past], actual[1, past]
    changes, bends = -np.diff(errors), np.diff(errors, 2)
    around = nows[:, None] + [*range(-_N_FORECASTS, 1), *LEADS]
    blew = (past[:, :-2] > 0) & (wind[:, :-2] > 0) & (wind[:, 1:-1] > 0)
    fading = np.exp(-np.arange(_REMEMBERED)[:, None] / _MEMORIES)
    counted = blew @ fading
    unrest = (
        (blew * np.abs(x)) @ fading / (counted + _PRIOR) for x in (changes[1, :, :-1], bends[1])
    )
    return np.column_stack(
        [
            *errors[..., 0],
            *changes[..., 0],
            *bends[..., :_N_BENDS],
            wind[:, :_N_WINDS],
            np.diff(forecast[1].take(around, mode="clip")),
            expected,
            *unrest,
            counted / _MEMORIES,
        ]
    )


def _scaled(features: Floats, capacity: float) -> Floats:
    """The shares of periods, which come last, are no amounts."""
    features[:, : -len(_MEMORIES)] /= capacity
    return features
