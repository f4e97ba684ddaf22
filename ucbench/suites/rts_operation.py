"""RTS-GMLC on one bus, operated for a week against the wind that really blew."""

import datetime
from dataclasses import dataclass, replace
from functools import cache

from ucbench.problem import Fleet, Operation
from ucbench.problem.arrays import Floats, frozen
from ucbench.problem.limits import MAX_DURATION
from ucbench.suites import rts
from ucbench.suites.operation import OperationSuite
from ucbench.suites.paper import WEEK
from ucbench.suites.rts_wind import actual_wind
from ucbench.suites.suite import Origin

_WEEKS = {
    "test": range(1, 52, 2),
    "train": [week for week in range(0, 52, 2) if week % 8 != 2],
    "validation": range(2, 52, 8),
}
_KNOWN_RENEWABLES = ("pv", "rtpv", "hydro")
_TOLERANCES = (0.02, 0.01, 0.005)  # for a solve with hindsight


@dataclass(frozen=True, eq=False, repr=False)
class RtsOperationSuite(OperationSuite):
    _has_batteries: bool

    @property
    def fleet(self) -> Fleet:
        return _running_fleet()

    def _sizes(self) -> dict[str, int]:
        return {split: len(x) if split == "test" else len(x) ** 2 for split, x in _WEEKS.items()}

    def _origin(self, split: str, index: int) -> Origin:
        return Origin(rts.FIRST_DAY + datetime.timedelta(weeks=_weeks(split, index)[0]))

    def _instance(self, split: str, index: int, name: str) -> Operation:
        week, windy_week = _weeks(split, index)
        demand = _hours(_total("regional_Load"), week)
        return Operation(
            self.fleet,
            demand,
            rts.RESERVE * demand,
            wind=_hours(_total_wind(), windy_week),
            wind_forecast=_hours(_total("wind"), windy_week),
            other_renewables=sum(_hours(_total(kind), week) for kind in _KNOWN_RENEWABLES),
            ramping="pglib",
            name=name,
            stores=rts.batteries() if self._has_batteries else (),
            history=_history(),
        )


def rts_operation_suites() -> list[RtsOperationSuite]:
    plain = RtsOperationSuite(
        "rts-operation",
        "RTS-GMLC on one bus, operated for a week against the wind that really blew",
        rts.CREDITS,
        rts.LICENCE,
        _TOLERANCES,
        WEEK,
        False,
    )
    with_storage = replace(
        plain,
        name="rts-operation-storage",
        description="The weeks of rts-operation, with eight batteries",
        credits=f"{rts.CREDITS} The batteries are ucbench's addition.",
        _has_batteries=True,
    )
    return [plain, with_storage]


def _weeks(split: str, index: int) -> tuple[int, int]:
    """The week of the load and sun, and that of the wind. A split's real weeks come first."""
    weeks = _WEEKS[split]
    turn, place = divmod(index, len(weeks))
    return weeks[place], weeks[(place + turn) % len(weeks)]


def _hours(year: Floats, week: int) -> Floats:
    return year[WEEK * week : WEEK * (week + 1)]


@cache
def _total(kind: str) -> Floats:
    return frozen(sum(rts.day_ahead(kind).values()))


@cache
def _total_wind() -> Floats:
    return frozen(sum(actual_wind().values()))


@cache
def _history() -> Floats:
    series = _total("regional_Load"), _total_wind(), _total("regional_Load"), _total("wind")
    return frozen([[_hours(year, week) for year in series] for week in _WEEKS["train"]])


@cache
def _running_fleet() -> Fleet:
    """Every unit begins on, for long enough to stop, at whichever output suits."""
    running = {"initially_on": True, "initial_periods": MAX_DURATION, "initial_output": None}
    return Fleet(replace(unit, **running) for unit in rts.rts_fleet())  # type: ignore[arg-type]
