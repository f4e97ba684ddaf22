"""A user's suite: a folder whose ``suite.json`` holds the plant, the series and the splits.

Version 2 added stores, fixed statuses and periods under an hour, and version 3 added operations.
"""

import datetime
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ucbench.errors import InputError
from ucbench.formats.jsonfile import read_json, require_version
from ucbench.formats.schema import Number, Record, Series, validated
from ucbench.formats.text import naming
from ucbench.problem import Fleet, Instance, Operation, Store, Unit
from ucbench.problem.arrays import Floats, frozen
from ucbench.problem.instance import Balance, Ramping
from ucbench.problem.limits import MAX_OPERATED_PERIODS, MAX_UNITS
from ucbench.problem.operation import SERIES
from ucbench.problem.stores import Stores, place_stores
from ucbench.suites.draws import pick, with_noise
from ucbench.suites.operation import OperationSuite
from ucbench.suites.paper import FIRST_SEED, NOISY, SIZES
from ucbench.suites.splits import Days, apart, window
from ucbench.suites.suite import SUITE_FILE, Origin, Suite

FORMAT, VERSION = "ucbench-suite", 3
PERIOD_MINUTES = tuple(minutes for minutes in range(60, 0, -1) if 60 % minutes == 0)

OtherSeries = Literal["demand_forecast", "wind", "wind_forecast", "other_renewables"]
_Days = Annotated[list[datetime.date], Field(min_length=1)]


class _Unit(Record):
    name: str
    p_min: Number
    p_max: Number
    cost_curve: list[Series]
    startup_costs: list[Series]
    ramp_up: Number
    ramp_down: Number
    startup_limit: Number
    shutdown_limit: Number
    min_up: int
    min_down: int
    initially_on: bool
    initial_periods: int
    initial_output: Number | None
    must_run: bool
    fixed: list[bool | None] | None = None


class _Store(Record):
    name: str
    initial_level: Number
    min_level: Number | Series
    max_level: Number | Series
    min_charge: Number | Series
    max_charge: Number | Series
    min_discharge: Number | Series
    max_discharge: Number | Series
    charge_efficiency: Number | Series
    discharge_efficiency: Number | Series
    loss: Number | Series
    charge_cost: Number | Series
    discharge_cost: Number | Series
    simultaneous: bool | list[bool]


class _Operation(Record):
    shed_penalty: Number  # for a MWh
    reserve_penalty: Number
    series: dict[OtherSeries, dict[datetime.date, Series]]


class _File(Record):
    description: str
    credits: str
    licence: str
    tolerances: Annotated[list[Annotated[Number, Field(gt=0, lt=1)]], Field(min_length=1)]
    n_periods: Annotated[int, Field(ge=1, le=MAX_OPERATED_PERIODS)]
    reserve: Annotated[Number, Field(ge=0, le=1)]
    balance: Balance
    ramping: Ramping
    start_days: dict[Literal["test", "train", "validation"], _Days]
    units: Annotated[list[_Unit], Field(max_length=MAX_UNITS)]
    demand: dict[datetime.date, Series]
    period_minutes: int = 60
    stores: Annotated[list[_Store], Field(max_length=MAX_UNITS)] = []  # noqa: RUF012 (it is copied)
    operation: _Operation | None = None


@dataclass(frozen=True, eq=False, repr=False)
class FolderSuite(Suite):
    _file: _File
    _fleet: Fleet
    _stores: Stores

    @property
    def fleet(self) -> Fleet:
        return self._fleet

    @property
    def stores(self) -> Stores:
        """The stores that all instances share, which may be none."""
        return self._stores

    @property
    def period_minutes(self) -> int:
        """The length of a period."""
        return self._file.period_minutes

    @cached_property
    def start_days(self) -> dict[str, tuple[datetime.date, ...]]:
        """The days on which each split's instances can start."""
        return {split: tuple(days) for split, days in self._file.start_days.items()}

    def _sizes(self) -> dict[str, int]:
        return {x: SIZES[x] if x in NOISY else len(days) for x, days in self.start_days.items()}

    def _origin(self, split: str, index: int) -> Origin:
        days = self.start_days[split]
        if split not in NOISY:
            return Origin(days[index])
        seed = FIRST_SEED[split] + index
        return Origin(days[pick(len(days), seed)], seed)

    def _instance(self, split: str, index: int, name: str) -> Instance:
        file, origin = self._file, self._origin(split, index)
        assert origin.start_day is not None
        demand = self._window(file.demand, origin.start_day)
        if origin.seed is not None:
            most = self.fleet.capacity / (1 + file.reserve)
            demand = with_noise(demand, origin.seed, 60 // file.period_minutes).clip(max=most)
        with naming(name):
            return Instance(
                self.fleet,
                demand,
                file.reserve * demand,
                balance=file.balance,
                ramping=file.ramping,
                name=name,
                stores=self._stores,
                period_hours=self._stores.period_hours,
            )

    def _window(self, series: Days, day: datetime.date) -> Floats:
        values = window(series, day, self.n_periods)
        if values is None:
            raise InputError(f"{self.name}: {SUITE_FILE} lacks values from {day} on")
        return values


@dataclass(frozen=True, eq=False, repr=False)
class FolderOperationSuite(OperationSuite, FolderSuite):
    """Each start day gives one operation, as it was recorded."""

    def _sizes(self) -> dict[str, int]:
        return {split: len(days) for split, days in self.start_days.items()}

    def _origin(self, split: str, index: int) -> Origin:
        return Origin(self.start_days[split][index])

    def _instance(self, split: str, index: int, name: str) -> Operation:
        file, hours = self._file, self._stores.period_hours
        assert file.operation is not None
        series: dict[str, Any] = self._weather(self.start_days[split][index])
        with naming(name):
            return Operation(
                self.fleet,
                reserve=file.reserve * series["demand_forecast"],  # the truth's would give it away
                ramping=file.ramping,
                name=name,
                stores=self._stores,
                period_hours=hours,
                shed_penalty=hours * file.operation.shed_penalty,
                surplus_penalty=hours * file.operation.shed_penalty,
                reserve_penalty=hours * file.operation.reserve_penalty,
                history=self._history,
                **series,
            )

    @cached_property
    def _history(self) -> Floats:
        """The operations of ``train`` that do not overlap."""
        days = apart(self._file.demand, self.start_days.get("train", ()), self.n_periods)
        return frozen([[weather[name] for name in SERIES] for weather in map(self._weather, days)])

    def _weather(self, day: datetime.date) -> dict[str, Floats]:
        """All the series from `day` on. Demand without a forecast is known in advance."""
        assert self._file.operation is not None
        demand = self._window(self._file.demand, day)
        given = {name: self._window(x, day) for name, x in self._file.operation.series.items()}
        calm = dict.fromkeys(("wind", "wind_forecast"), np.zeros(self.n_periods))
        return {"demand": demand, "demand_forecast": demand} | calm | given


def read_suite(folder: Path) -> FolderSuite:
    """The suite in `folder`. The file is parsed again only after it changes."""
    stat = (folder / SUITE_FILE).stat()
    return _read(folder.resolve(), (stat.st_ino, stat.st_size, stat.st_mtime_ns))


@lru_cache(maxsize=8)
def _read(folder: Path, edition: tuple[int, ...]) -> FolderSuite:
    document = read_json(folder / SUITE_FILE)
    with naming(folder / SUITE_FILE):
        return parse_suite(document, str(folder))


def parse_suite(document: dict[str, Any], name: str) -> FolderSuite:
    require_version(document, FORMAT, *range(1, VERSION + 1))
    file = validated(_File, document)
    if "test" not in file.start_days:
        raise InputError("start_days.test is missing")
    if any(loose <= tight for loose, tight in pairwise(file.tolerances)):
        raise InputError("tolerances must fall, from the loosest to the tightest")
    if file.period_minutes not in PERIOD_MINUTES:
        raise InputError(f"period_minutes must divide 60, but is {file.period_minutes}")
    per_hour = 60 // file.period_minutes
    for day, values in file.demand.items():
        if len(values) / per_hour not in (23, 24, 25):
            raise InputError(f"demand has {len(values)} values on {day}, which are no whole day")
    fleet = Fleet(Unit(**dict(unit)) for unit in file.units)
    stores = place_stores((Store(**dict(x)) for x in file.stores), (), file.n_periods, 1 / per_hour)
    texts = (file.description, file.credits, file.licence)
    kind = FolderSuite if file.operation is None else FolderOperationSuite
    return kind(name, *texts, tuple(file.tolerances), file.n_periods, file, fleet, stores)
