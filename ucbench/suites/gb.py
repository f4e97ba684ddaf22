"""The paper's suites: OR-Library fleets with the demand of Great Britain.

The paper leaves the details below open. They follow its authors' code, except that the demand has a
constant scale and the test days carry no noise.

- The fleet is the units of the files in `_FILES`, joined in order. All are on before period 1 and
  free to stop at once, with no ramp limit into that period.
- The running cost is the line through the quadratic's values at `p_min` and `p_max`.
- The start-up cost is 12 × column 15 + column 16. That is the authors' reading: in the format
  itself, column 14 is the start-up cost and column 16 the initial output.
- The start-up and shut-down limits are ``max(ramp_up, p_min)`` and ``max(ramp_down, p_min)``.
- The demand is NESO's ``ND`` from the start day on, with half hours averaged in pairs, times 0.5 ×
  capacity / 36,500 MW. Output must be at least that, and the reserve is 10% of it.
- In ``train`` and ``validation``, the start day is seeded, and the demand is multiplied by 1 +
  smooth noise, with a standard deviation of 0.05 and a length of 12 hours. In every split it is
  capped at 90% of capacity, so that each instance is feasible.

``gb200-week`` is the same over 168 hours, with start days early enough to end within their year.
"""

import csv
import datetime
from functools import cache

import numpy as np

from ucbench.formats.orlib import parse_mod_units
from ucbench.formats.text import read_text
from ucbench.problem import Fleet
from ucbench.problem.arrays import Floats, Ints, frozen
from ucbench.suites.downloads import fetch
from ucbench.suites.paper import N_PERIODS, PaperSuite, paper_unit
from ucbench.suites.suite import tolerances_for

_FILES = {
    "gb20": ["20_0_1_w"],
    "gb200": ["200_0_1_w"],
    "gb600": [f"200_0_{k}_w" for k in range(2, 5)],
    "gb1000": [f"200_0_{k}_w" for k in range(5, 10)],
}
_HALF_LOAD = 36_500  # the national demand, in MW, that takes half of a fleet's capacity
_CREDITS = (
    "Fleets by A. Frangioni and C. Gentile (Operations Research 54(4), 2006), from J. E. "
    "Beasley's OR-Library. Demand: Supported by National Energy SO Open Data. Recipe after "
    "Sugishita, Grothey and McKinnon, 'Primal heuristics for Dantzig-Wolfe decomposition for "
    "unit commitment'."
)
_LICENCE = "MIT, copyright 2010 J E Beasley (fleets); NESO Open Data Licence (demand)"


class GbSuite(PaperSuite):
    @property
    def fleet(self) -> Fleet:
        return _fleet(self.name.removesuffix("-week"))

    def _demand(self, day: datetime.date, seed: int) -> Floats:
        national, midnights = _national_demand(day.year)
        first = midnights[day.timetuple().tm_yday - 1]
        halves = national[first : first + 2 * self.n_periods]
        return (halves[0::2] + halves[1::2]) / 2 * (0.5 * self.fleet.capacity / _HALF_LOAD)


def gb_suites() -> list[GbSuite]:
    return [
        GbSuite(
            name,
            f"The paper's fleet of {name[2:]} units, with real demand of Great Britain",
            _CREDITS,
            _LICENCE,
            tolerances_for(int(name[2:])),
            N_PERIODS,
        )
        for name in _FILES
    ]


@cache
def _fleet(name: str) -> Fleet:
    texts = [read_text(fetch(f"orlib/{stem}.mod")) for stem in _FILES[name]]
    rows = [row for text in texts for row in parse_mod_units(text)]
    return Fleet(
        paper_unit(
            index,
            (row.p_min, row.p_max),
            (row.cost(row.p_min), row.cost(row.p_max)),
            12 * row.column_15 + row.initial_output,  # the authors' reading, not the format's
            (row.ramp_up, row.ramp_down),
            (int(row.min_up), int(row.min_down)),
        )
        for index, row in enumerate(rows)
    )


@cache
def _national_demand(year: int) -> tuple[Floats, Ints]:
    """Each half hour's demand, and the row at which each day starts. The hash fixes the layout."""
    _, *rows = csv.reader(read_text(fetch(f"neso/demanddata_{year}.csv")).splitlines())
    return frozen([float(row[2]) for row in rows]), np.flatnonzero([row[1] == "1" for row in rows])
