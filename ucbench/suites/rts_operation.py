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
# RTS-GMLC gives 1 to 7 March the wind of 23 to 29 February again, so all the wind of week 8 also
# blows in two test weeks. In ``train`` it gives way to that of week 6.
_REPEATED, _STAND_IN = 8, 6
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
            history=_history(split == "test"),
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
    windy_week = weeks[(place + turn) % len(weeks)]
    return weeks[place], _STAND_IN if windy_week == _REPEATED else windy_week


def _hours(year: Floats, week: int) -> Floats:
    return year[WEEK * week : WEEK * (week + 1)]


@cache
def _total(kind: str) -> Floats:
    return frozen(sum(rts.day_ahead(kind).values()))


@cache
def _total_wind() -> Floats:
    return frozen(sum(actual_wind().values()))


@cache
def _history(is_test: bool) -> Floats:
    """That of ``test`` has the repeated week, which `Operation.concealed` hides where it recurs."""
    weeks = [week for week in _WEEKS["train"] if is_test or week != _REPEATED]
    series = _total("regional_Load"), _total_wind(), _total("regional_Load"), _total("wind")
    return frozen([[_hours(year, week) for year in series] for week in weeks])


@cache
def _running_fleet() -> Fleet:
    """Every unit begins on, for long enough to stop, at whichever output suits."""
    running = {"initially_on": True, "initial_periods": MAX_DURATION, "initial_output": None}
    return Fleet(replace(unit, **running) for unit in rts.rts_fleet())  # type: ignore[arg-type]
