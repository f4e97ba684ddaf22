"""RTS-GMLC on one bus, with scenarios of wind from its own errors of forecast.

A scenario adds to the instance's forecast the errors of a *donor*: another day of the year, whose
forecast was much the same.

- The units, total load, reserve, other renewables, start days and splits are those of ``rts``.
- A day's errors are, for each of four farms and 48 hours, the hourly mean of ``REAL_TIME_wind.csv``
  less ``DAY_AHEAD_wind.csv``.
- The donors are the days that are at least two days from the start day. They are ordered by the sum
  of squared differences between their total forecast wind and the instance's, and then by day.
- The 50 equally likely scenarios take the donors at places 0, 2, ..., 98, and the hold-out takes
  those at 1, 3, ..., 99. A farm's wind is kept between zero and its capacity.
- Shedding and surplus cost 10,000 a MW, and missing reserve 1,000.

All splits draw their donors from the same year. So ``train`` shares no load and no forecast with
``test``, but it does share errors, those of the hold-outs included.
"""

from functools import cache

import numpy as np

from ucbench.formats.text import read_text
from ucbench.problem import Instance
from ucbench.problem.arrays import Floats, Ints, frozen
from ucbench.suites.downloads import fetch
from ucbench.suites.rts import CREDITS, LICENCE, N_PERIODS, RESERVE, RtsSuite, day_ahead, start_day
from ucbench.suites.wind import with_wind

REAL_TIME_WIND = "rts-gmlc/REAL_TIME_wind.csv"
_CAPACITY = {"309": 148.3, "317": 799.1, "303": 847.0, "122": 713.5}  # MW, in the files' order
_N_SCENARIOS = 50
_N_DAYS = 365  # on which 48 hours of the leap year 2020 start
_LEAST_DAYS_APART = 2  # so that a donor shares no hour with the instance
_READINGS_AN_HOUR = 12


class RtsWindSuite(RtsSuite):
    @property
    def has_holdouts(self) -> bool:
        return True

    def donors(self, split: str, index: int) -> Ints:
        """The days that may lend their errors, starting with the nearest in forecast wind."""
        split, index = self._canonical(split, index)
        forecast = np.sum(list(self._days(split, index).renewables["wind"].values()), axis=0)
        total = np.sum(list(day_ahead("wind").values()), axis=0)
        # Whole kilowatts add up exactly, so the order is the same on every machine.
        apart = np.subtract(_kilowatts(_windows(total)), _kilowatts(forecast))
        distance = (apart**2).sum(axis=1)
        days = np.argsort(distance, kind="stable")
        return days[np.abs(days - start_day(split, index)) >= _LEAST_DAYS_APART]

    def _instance(self, split: str, index: int, name: str) -> Instance:
        return self._with_errors(split, index, name, self.donors(split, index)[0::2])

    def _holdout(self, split: str, index: int, name: str) -> Instance:
        return self._with_errors(split, index, name, self.donors(split, index)[1::2])

    def _with_errors(self, split: str, index: int, name: str, donors: Ints) -> Instance:
        days = self._days(split, index)
        demand = sum(days.load.values(), np.zeros(N_PERIODS))
        known = [x for kind, at in days.renewables.items() if kind != "wind" for x in at.values()]
        farms = [
            (days.renewables["wind"][bus] + _errors()[bus][donors[:_N_SCENARIOS]]).clip(0, most)
            for bus, most in _CAPACITY.items()
        ]
        # All are free and on one bus, so their sum gives the same problem, with fewer variables.
        renewables = sum(farms, sum(known, np.zeros(N_PERIODS)))
        return with_wind(self.fleet, demand, RESERVE * demand, renewables, "pglib", name)


def rts_wind_suite() -> RtsWindSuite:
    return RtsWindSuite(
        "rts-wind",
        f"RTS-GMLC on one bus: 73 units, with {_N_SCENARIOS} scenarios of wind",
        CREDITS,
        LICENCE,
        (0.02, 0.01, 0.005),
        N_PERIODS,
    )


def _kilowatts(megawatts: Floats) -> Ints:
    return np.rint(1000 * megawatts).astype(np.int64)


def _windows(hours: Floats) -> Floats:
    """A year's series, as the 48 hours from the start of each day."""
    return hours[24 * np.arange(_N_DAYS)[:, None] + np.arange(N_PERIODS)]


@cache
def _errors() -> dict[str, Floats]:
    """What each farm gave less its forecast, as days by hours."""
    forecast = day_ahead("wind")
    return {bus: frozen(_windows(x - forecast[bus])) for bus, x in actual_wind().items()}


@cache
def actual_wind() -> dict[str, Floats]:
    """What each farm gave in each hour of the year: the mean of its readings."""
    lines = read_text(fetch(REAL_TIME_WIND)).splitlines()[1:]
    readings = np.loadtxt(lines, delimiter=",")[:, -len(_CAPACITY) :]
    sums = _kilowatts(readings).reshape(-1, _READINGS_AN_HOUR, len(_CAPACITY)).sum(axis=1)
    return dict(zip(_CAPACITY, frozen(sums.T / (1000 * _READINGS_AN_HOUR)), strict=True))
