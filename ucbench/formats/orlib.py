"""The OR-Library's ``.mod`` format for thermal unit commitment.

A file is read by the format's own meaning:

- ``Loads`` and ``SpinningReserve`` are in MW. Output equals demand, and a running unit's reserve is
  its maximum less its output.
- Columns 2 to 4 give the cost ``a p² + b p + c``, which `piecewise_quadratic` approximates.
- Column 7 is the periods on, or off if negative, and column 16 is the initial output.
- Column 14 is the start-up cost.
- ``RampConstraints`` hold between running periods. There is no start-up or shut-down limit.

Hydro units, cascades and unknown sections are refused by name. So are the time-dependent start-up
costs of columns 10 and 11, which go by the name ``cooling costs``.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ucbench.errors import InputError
from ucbench.formats.quadratic import piecewise_quadratic
from ucbench.formats.text import brief, naming
from ucbench.formats.unmodelled import NOTHING, Ignored, remedy
from ucbench.problem import Fleet, Instance, Unit
from ucbench.problem.limits import MAX_PERIODS, MAX_UNITS

_Rows = list[tuple[int, list[str]]]  # line numbers, and the words on those lines

_KEYWORDS = (
    *("ProblemNum", "HorizonLen", "NumThermal", "NumHydro", "NumCascade", "LoadCurve"),
    *("MinSystemCapacity", "MaxSystemCapacity", "MaxThermalCapacity", "Loads", "SpinningReserve"),
    *("ThermalSection", "HydroSection", "HydroCascadeSection"),
)
_OTHER_KEYWORD = re.compile(r"(?!RampConstraints$|CascadeLen$)[A-Z][A-Za-z_]{3,}")
_COOLING = "cooling costs"


@dataclass(frozen=True)
class ModUnit:
    """A unit's columns as the file gives them, in order."""

    index: float
    a: float
    b: float
    c: float
    p_min: float
    p_max: float
    status: float
    min_up: float
    min_down: float
    cooling_cost: float
    banking_cost: float
    tau: float
    tau_max: float
    startup_cost: float
    column_15: float
    initial_output: float
    ramp_up: float = math.inf
    ramp_down: float = math.inf

    def cost(self, mw: float) -> float:
        return self.a * mw * mw + self.b * mw + self.c


def is_mod(text: str) -> bool:
    """Whether `text` starts like a ``.mod`` file."""
    return text.lstrip().startswith(_KEYWORDS)


def parse_mod(text: str, name: str, ignored: Ignored) -> Instance:
    """The instance in a ``.mod`` file, by the format's own meaning."""
    sections = _sections(text)
    n_periods = _count(sections, "HorizonLen", MAX_PERIODS)
    loads, reserve = _values(sections, "Loads"), _values(sections, "SpinningReserve")
    if len(loads) != 2 + n_periods or loads[0] * loads[1] != n_periods:
        raise InputError(f"Loads must give days, periods a day, and HorizonLen={n_periods} values")
    if len(reserve) - 1 not in (n_periods, loads[1]) or reserve[0] != len(reserve) - 1:
        raise InputError("SpinningReserve must give its length, and a value for each period")
    every_day = [reserve[1 + t % (len(reserve) - 1)] for t in range(n_periods)]
    fleet = parse_mod_fleet(text, ignored)
    return Instance(fleet, loads[2:], every_day, balance="exact", name=name)


def parse_mod_fleet(text: str, ignored: Ignored) -> Fleet:
    """The units of a ``.mod`` file, by the format's own meaning."""
    return Fleet(_unit(row, ignored) for row in parse_mod_units(text, ignored))


def parse_mod_units(text: str, ignored: Ignored = NOTHING) -> list[ModUnit]:
    """The rows of ``ThermalSection``."""
    sections = _sections(text)
    if unmodelled := [keyword for keyword in _unmodelled(sections) if keyword not in ignored]:
        raise InputError(
            f"has data in {' and '.join(unmodelled)}, which ucbench does not model. "
            + remedy(*unmodelled)
        )
    n_units = _count(sections, "NumThermal", MAX_UNITS)
    units: list[ModUnit] = []
    for line, words in _section(sections, "ThermalSection")[1:]:
        if words[0] != "RampConstraints":
            if len(words) != 16:
                raise InputError(f"line {line}: a unit has 16 columns, not {len(words)}")
            units.append(ModUnit(*_numbers(line, words)))
        elif len(words) != 3 or not units or units[-1].ramp_up < math.inf:
            raise InputError(f"line {line}: RampConstraints takes two numbers, once after a unit")
        else:
            up, down = _numbers(line, words[1:])
            units[-1] = replace(units[-1], ramp_up=up, ramp_down=down)
    if len(units) != n_units:
        raise InputError(f"NumThermal is {n_units}, but ThermalSection has {len(units)} units")
    _section(sections, "HydroSection")  # without it, the file may be cut off within the last unit
    return units


def _unmodelled(sections: dict[str, _Rows]) -> Iterator[str]:
    counts = [
        x for key in ("NumHydro", "NumCascade") if key in sections for x in _values(sections, key)
    ]
    if any(counts) or any(words for _, words in sections.get("HydroSection", [])):
        yield "HydroSection"  # and the cascades of its units
    yield from (keyword for keyword in sections if keyword not in _KEYWORDS)


def _unit(row: ModUnit, ignored: Ignored) -> Unit:
    name = f"{row.index:g}"
    with naming(f"unit {name!r}"):
        if (row.cooling_cost or row.banking_cost) and _COOLING not in ignored:
            raise InputError(
                "time-dependent start-up costs (columns 10 and 11) are not modelled. "
                + remedy(_COOLING)
            )
        if row.status == 0:
            raise InputError("column 7 is 0: it must be the periods on (positive) or off")
        curve = piecewise_quadratic(row.a, row.b, row.c, row.p_min, row.p_max)
    return Unit(
        name,
        row.p_min,
        row.p_max,
        cost_curve=curve,
        startup_costs=((1, row.startup_cost),),
        ramp_up=row.ramp_up,
        ramp_down=row.ramp_down,
        min_up=_whole(row.min_up, name, "min_up"),
        min_down=_whole(row.min_down, name, "min_down"),
        initially_on=row.status > 0,
        initial_periods=_whole(abs(row.status), name, "column 7"),
        initial_output=row.initial_output,
    )


def _whole(value: float, unit: str, field: str) -> int:
    if not value.is_integer():
        raise InputError(f"unit {unit!r}: {field} must be a whole number of periods, not {value}")
    return int(value)


def _sections(text: str) -> dict[str, _Rows]:
    """Each keyword's rows. The first is the rest of the keyword's own line."""
    sections: dict[str, _Rows] = {}
    rows: _Rows | None = None
    for line, content in enumerate(text.splitlines(), 1):
        if line > 10 * MAX_UNITS:
            raise InputError(f"has more lines than the limit of {MAX_UNITS:,} units could need")
        words = content.split()
        if not words:
            continue
        if words[0] in sections and words[0] in _KEYWORDS:
            raise InputError(f"line {line}: {words[0]} appears twice")
        if words[0] in _KEYWORDS or _OTHER_KEYWORD.fullmatch(words[0]):
            rows = sections[words.pop(0)] = []
        if rows is None:
            raise InputError(f"line {line}: {brief(words[0])} is no keyword of the .mod format")
        rows.append((line, words))
    return sections


def _section(sections: dict[str, _Rows], keyword: str) -> _Rows:
    if keyword not in sections:
        raise InputError(f"{keyword} is missing")
    return sections[keyword]


def _values(sections: dict[str, _Rows], keyword: str) -> list[float]:
    return [value for row in _section(sections, keyword) for value in _numbers(*row)]


def _count(sections: dict[str, _Rows], keyword: str, limit: int) -> int:
    values = _values(sections, keyword)
    if len(values) != 1 or not values[0].is_integer() or not 1 <= values[0] <= limit:
        raise InputError(f"{keyword} must be one whole number from 1 to {limit:,}")
    return int(values[0])


def _numbers(line: int, words: list[str]) -> list[float]:
    values = []
    for column, word in enumerate(words, 1):
        try:
            values.append(float(word))
        except ValueError:
            values.append(math.nan)
        if not math.isfinite(values[-1]):
            raise InputError(f"line {line}, column {column}: {brief(word)} is not a finite number")
    return values
