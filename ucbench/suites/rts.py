"""RTS-GMLC: one grid, with a year of load and weather.

``rts`` has 73 buses, 120 lines and the day-ahead series of 2020, for 48 hours from midnight.

- The units are those of PGLib-UC's case for 27 January, with its initial state and its ramping. The
  first three digits of a name give the bus.
- Each area's load is shared among its buses in proportion to ``MW Load``. The reserve is 3% of the
  load, and is hard.
- Wind, solar, rooftop solar and hydro power are free, from zero up to their series. The plants of
  one kind at one bus form one injection.
- A line's susceptance is ``1 / X``, and its limits are ``Cont Rating`` and ``STE Rating``. Each
  line whose loss leaves the grid connected may fail, and there are no cut-offs.
- Shedding costs 10,000 a MW, and overflow 5,000.
- The DC line, concentrating solar power and storage are left out.
- Days count from 0. ``test/k`` starts on day 6 + 10 k, ``train`` on seeded days that end in 0 to 4,
  and ``validation`` on those that end in 8. In the last two, each series is multiplied by 1 +
  smooth noise, whose standard deviation is 0.03 for an area's load, 0.15 for wind and 0.05 for the
  other renewables. No renewable passes its highest value of the year.

``rts-storage`` is the same with the eight `batteries`.
"""

import csv
import datetime
from dataclasses import dataclass
from functools import cache

import numpy as np

from ucbench.formats.text import read_text
from ucbench.problem import Fleet, Grid, Injection, Instance, Line, Store
from ucbench.problem.arrays import Floats, frozen
from ucbench.suites.downloads import fetch
from ucbench.suites.draws import Draws, pick
from ucbench.suites.paper import FIRST_SEED, NOISY, SIZES
from ucbench.suites.published import read_case
from ucbench.suites.suite import Origin, Suite

CREDITS = (
    "Grid and series provided by DOE/NREL/ALLIANCE. Cite Barrows et al. (2019). Units from "
    "PGLib-UC v19.08, by the IEEE PES Task Force on Benchmarks."
)
LICENCE = (
    "NREL's Data Use Disclaimer Agreement, which must go with every copy of the data (grid "
    "and series); CC BY 4.0 (units)"
)
N_PERIODS = 48
FIRST_DAY = datetime.date(2020, 1, 1)
_START_DAYS = {  # a window covers its start day and the next, so no hour is in two splits
    "test": range(6, 365, 10),
    "train": [day for day in range(365) if day % 10 <= 4],
    "validation": range(8, 365, 10),
}
RESERVE = 0.03
_SHED_PENALTY, _OVERFLOW_PENALTY = 10_000, 5_000
_LOAD_NOISE, _NOISE_LENGTH = 0.03, 12  # standard deviation as a share, and hours
_RENEWABLE_NOISE = {"wind": 0.15, "pv": 0.05, "rtpv": 0.05, "hydro": 0.05}
_BATTERY_BUSES = ("101", "118", "122", "215", "303", "309", "313", "317")


@dataclass(frozen=True)
class Days:
    """An instance's series: the load of each area, and each kind of renewable at each bus."""

    load: dict[str, Floats]
    renewables: dict[str, dict[str, Floats]]


class RtsSuite(Suite):
    @property
    def fleet(self) -> Fleet:
        return rts_fleet()

    def _sizes(self) -> dict[str, int]:
        return {"test": len(_START_DAYS["test"])} | {split: SIZES[split] for split in NOISY}

    def _origin(self, split: str, index: int) -> Origin:
        seed = FIRST_SEED[split] + index if split in NOISY else None
        return Origin(FIRST_DAY + datetime.timedelta(start_day(split, index)), seed)

    def _instance(self, split: str, index: int, name: str) -> Instance:
        days = self._days(split, index)
        injections = [
            Injection(f"{kind}:{bus}", bus, high=available)
            for kind, at in days.renewables.items()
            for bus, available in at.items()
        ]
        grid = Grid(
            load={bus: share * days.load[area] for bus, area, share in _buses()},
            unit_bus=[unit[:3] for unit in self.fleet.names],
            lines=_lines(),
            injections=injections,
            outages="all",
            shed_penalty=_SHED_PENALTY,
        )
        reserve, stores = RESERVE * grid.load.sum(axis=0), self._stores()
        return Instance(
            self.fleet, reserve=reserve, ramping="pglib", name=name, grid=grid, stores=stores
        )

    def _days(self, split: str, index: int) -> Days:
        first, seed = 24 * start_day(split, index), self._origin(split, index).seed
        draws = None if seed is None else Draws(4, seed)

        def window(series: Floats, spread: float) -> Floats:
            hours = series[first : first + N_PERIODS]
            if draws is None:
                return hours
            return hours * np.maximum(1 + spread * draws.smooth(N_PERIODS, _NOISE_LENGTH), 0)

        load = {area: window(x, _LOAD_NOISE) for area, x in day_ahead("regional_Load").items()}
        renewables = {
            kind: {b: np.minimum(window(x, spread), x.max()) for b, x in day_ahead(kind).items()}
            for kind, spread in _RENEWABLE_NOISE.items()
        }
        return Days(load, renewables)

    def _stores(self) -> list[Store]:
        return []


class RtsStorageSuite(RtsSuite):
    def _stores(self) -> list[Store]:
        return batteries()


def batteries() -> list[Store]:
    """The eight batteries that ucbench adds to RTS-GMLC."""
    return [
        Store(
            f"battery:{bus}",
            bus,
            max_level=600,
            max_charge=150,
            max_discharge=150,
            initial_level=300,
            last_min_level=300,
            charge_efficiency=0.92,
            discharge_efficiency=0.92,
            loss=0.001,
            discharge_cost=2,
        )
        for bus in _BATTERY_BUSES
    ]


def rts_suite() -> RtsSuite:
    return RtsSuite(
        "rts",
        "RTS-GMLC on its grid: 73 units, 73 buses and a year of weather",
        CREDITS,
        LICENCE,
        (0.01, 0.005, 0.0025),
        N_PERIODS,
    )


def rts_storage_suite() -> RtsStorageSuite:
    return RtsStorageSuite(
        "rts-storage",
        "The grid and days of rts, with eight batteries",
        f"{CREDITS} The batteries are ucbench's addition.",
        LICENCE,
        (0.01, 0.005, 0.004),
        N_PERIODS,
    )


def start_day(split: str, index: int) -> int:
    """Counted from 0 on 1 January 2020."""
    days = _START_DAYS[split]
    return days[pick(len(days), FIRST_SEED[split] + index) if split in NOISY else index]


def _table(name: str) -> list[dict[str, str]]:
    """The rows of a file, whose hash fixes its layout."""
    return list(csv.DictReader(read_text(fetch(f"rts-gmlc/{name}.csv")).splitlines()))


@cache
def rts_fleet() -> Fleet:
    return read_case("pglib-uc/rts_gmlc/2020-01-27.json").fleet


@cache
def _buses() -> list[tuple[str, str, float]]:
    """Each bus with its area, and its share of that area's load."""
    rows = [(row["Bus ID"], row["Area"], float(row["MW Load"])) for row in _table("bus")]
    total = {area: sum(mw for _, other, mw in rows if other == area) for _, area, _ in rows}
    return [(bus, area, mw / total[area]) for bus, area, mw in rows]


@cache
def _lines() -> list[Line]:
    return [
        Line(
            row["UID"],
            row["From Bus"],
            row["To Bus"],
            susceptance=1 / float(row["X"]),
            normal_limit=float(row["Cont Rating"]),
            emergency_limit=float(row["STE Rating"]),
            overflow_penalty=_OVERFLOW_PENALTY,
        )
        for row in _table("branch")
    ]


@cache
def day_ahead(kind: str) -> dict[str, Floats]:
    """The year's hours for each area, or for each bus, with its plants of this kind summed."""
    rows = _table(f"DAY_AHEAD_{kind}")
    sums: dict[str, Floats] = {}
    for column in list(rows[0])[4:]:  # after the year, month, day and hour
        hours = np.array([float(row[column]) for row in rows])
        sums[column[:3]] = frozen(sums.get(column[:3], 0.0) + hours)
    return dict(sorted(sums.items()))
