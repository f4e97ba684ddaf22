"""A whole case: its sections become a fleet, a grid, stores and a reserve."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.formats.text import brief
from ucbench.formats.ucjl.entry import JsonObject, Notes
from ucbench.formats.ucjl.lines import affected_lines, line, outages
from ucbench.formats.ucjl.renewable import has_varying_curve, renewable
from ucbench.formats.ucjl.storage import store
from ucbench.formats.ucjl.thermal import thermal_unit
from ucbench.formats.unmodelled import Ignored, remedy
from ucbench.problem import Fleet, Grid, Injection, Instance, Line
from ucbench.problem.grid import check_size
from ucbench.problem.limits import MAX_PERIODS, MAX_UNITS

ISF_CUTOFF, LODF_CUTOFF = 0.005, 0.001  # UnitCommitment.jl's defaults

_SECTIONS = (
    "Parameters",
    "Buses",
    "Generators",
    "Price-sensitive loads",
    "Storage units",
    "Transmission lines",
    "Branches",
    "Shunt devices",
    "Reserves",
    "Contingencies",
)
_LATEST_VERSION = (0, 5)
_HORIZONS = {"Time (h)": 60, "Time horizon (h)": 60, "Time horizon (min)": 1}  # in minutes
_BALANCE_PENALTY = "Power balance penalty ($/MW)"


@dataclass(frozen=True)
class _Reserve:
    """The spinning reserve. It has a name in the new spelling, and none in the old."""

    name: str | None = None
    amount: Any = 0.0
    penalty: float = -1.0  # negative if it must be met


def is_ucjl(document: dict[str, Any]) -> bool:
    """Whether a JSON document is meant to be in this format."""
    return "thermal_generators" not in document and not document.keys().isdisjoint(_SECTIONS)


def parse_ucjl(document: dict[str, Any], name: str, ignored: Ignored) -> Instance:
    """The instance in a UnitCommitment.jl document. Warns of what is ignored or repaired."""
    notes = Notes(ignored)
    instance = Case(document, notes).instance(name)
    notes.warn(name)
    return instance


class Case:
    """One file. What is ignored or repaired in reading it is added to `notes`."""

    def __init__(self, document: dict[str, Any], notes: Notes) -> None:
        self.notes = notes
        self._ignored = ignored = notes.unmodelled.ignored
        document = {key: value for key, value in document.items() if key not in ignored}
        self._sections = {key: _section(document, key) for key in _SECTIONS}
        for key in ("Reserves", "Contingencies"):  # of these, single entries can be done without
            self._sections[key] = {k: x for k, x in self._sections[key].items() if k not in ignored}
        unknown = {key: value for key, value in document.items() if key not in _SECTIONS}
        JsonObject("the top level", unknown, notes).finish()
        if self._sections["Branches"] and self._sections["Transmission lines"]:
            raise InputError("has both 'Branches' and 'Transmission lines': give only one")
        self._lines_key = "Branches" if self._sections["Branches"] else "Transmission lines"
        self._parameters = JsonObject("Parameters", self._sections["Parameters"], self.notes)
        self._is_0_5 = _version(self._parameters) >= (0, 5)
        self._n_periods, self._per_hour = _horizon(self._parameters)
        self._parameters.n_periods = self._n_periods
        size = {key: len(section) for key, section in self._sections.items()}
        if size["Generators"] > MAX_UNITS:
            raise InputError(
                f"has {size['Generators']:,} generators, past the limit of {MAX_UNITS:,}"
            )
        others = size["Generators"] + size["Price-sensitive loads"] + size["Storage units"]
        check_size(size["Buses"], size[self._lines_key], others, self._n_periods)

    def weight(self) -> float:
        """The case's weight among scenarios."""
        weight = float(self._parameters.number("Scenario weight", 1.0))
        if weight <= 0:
            self._parameters.refuse(f"'Scenario weight' must be positive, not {weight:g}")
        return weight

    def instance(self, name: str, curtailed: Collection[str] = ()) -> Instance:
        """The case as an ordinary instance.

        The buses in `curtailed` have a negative load in another scenario, and so get its injection.
        """
        reserve = self._reserve()
        units, unit_bus, holds_reserve, injections = [], [], [], []
        for key, entry in self._entries("Generators", "generator"):
            kind, bus = entry.text("Type", "Thermal"), self._bus(entry, "Bus")
            if kind.lower() == "thermal" and has_varying_curve(entry):
                holds = self._holds(entry, reserve) and bool(np.any(reserve.amount))
                injections.append(renewable(key, bus, entry, holds, self._is_0_5))
            elif kind.lower() == "thermal":
                units.append(thermal_unit(key, entry, self._is_0_5))
                unit_bus.append(bus)
                holds_reserve.append(self._holds(entry, reserve))
            elif kind.lower() == "profiled":
                low = entry.series("Minimum power (MW)", 0.0)
                high, price = entry.series("Maximum power (MW)"), entry.series("Cost ($/MW)")
                injections.append(Injection(key, bus, low=low, high=high, price=price))
            else:
                entry.refuse(f"ucbench does not model the 'Type' {brief(kind)}")
        if not units:
            raise InputError("has no thermal generator")
        taken = {injection.name for injection in injections}
        for key, entry in self._entries("Price-sensitive loads", "price-sensitive load"):
            bus, low = self._bus(entry, "Bus"), np.negative(entry.series("Demand (MW)"))
            unique = f"load:{key}" if key in taken else key
            injections.append(Injection(unique, bus, low=low, price=entry.series("Revenue ($/MW)")))
        load = {key: self._full(e.series("Load (MW)")) for key, e in self._entries("Buses", "bus")}
        penalty = self._shed_penalty()
        if self._is_0_5:
            injections += [
                Injection(f"curtail:{bus}", bus, low=mw.clip(max=0), price=np.negative(penalty))
                for bus, mw in load.items()
                if bus in curtailed or mw.min() < 0
            ]
        stores = [
            store(key, self._bus(entry, "Bus"), entry)
            for key, entry in self._entries("Storage units", "storage unit")
        ]
        lines = self._lines()
        contingencies = {
            key: affected_lines(e) for key, e in self._entries("Contingencies", "contingency")
        }
        for _, entry in self._entries("Shunt devices", "shunt device"):
            self._bus(entry, "Bus")  # one that has no conductance touches only reactive power
            entry.flags("Status")
        self._parameters.finish()
        self.notes.unmodelled.refuse()
        used = {*unit_bus, *(x.bus for x in injections), *(str(x.bus) for x in stores)}
        used |= {bus for bus, mw in load.items() if mw.any()}
        grid = Grid(
            load=load,
            unit_bus=unit_bus,
            lines=lines,
            injections=injections,
            outages=outages(contingencies, lines, load, used),
            shed_penalty=penalty,
            reserve_penalty=math.inf if reserve.penalty < 0 else reserve.penalty,
            holds_reserve=holds_reserve,
            isf_cutoff=ISF_CUTOFF,
            lodf_cutoff=LODF_CUTOFF,
        )
        # Without a shut-down limit, the rules of format 0.5 are the earlier ones.
        has_new_rule = self._is_0_5 and any(unit.shutdown_limit < unit.p_max for unit in units)
        return Instance(
            Fleet(units),
            reserve=self._full(reserve.amount),
            ramping="ucjl-0.5" if has_new_rule else "ucjl",
            name=name,
            grid=grid,
            stores=stores,
            period_hours=1 / self._per_hour,
        )

    def _entries(self, section: str, kind: str) -> Iterator[tuple[str, JsonObject]]:
        """Each entry of a section. When the caller is done with one, its unread keys are noted."""
        for key, values in self._sections[section].items():
            place = f"{kind} {brief(key)}"
            entry = JsonObject(place, values, self.notes, self._n_periods, self._per_hour)
            yield key, entry
            entry.finish()

    def _full(self, series: Any) -> np.ndarray:
        return np.full(self._n_periods, series)

    def _bus(self, entry: JsonObject, key: str) -> str:
        bus = entry.text(key)
        if bus not in self._sections["Buses"]:
            entry.refuse(f"{key!r} is the unknown bus {brief(bus)}")
        return bus

    def _lines(self) -> list[Line]:
        return [
            line(key, self._bus(entry, "Source bus"), self._bus(entry, "Target bus"), entry)
            for key, entry in self._entries(self._lines_key, "line")
        ]

    def _shed_penalty(self) -> Any:
        penalty = self._parameters.series(_BALANCE_PENALTY, 1000.0)
        if np.min(penalty) < 0:
            self._parameters.refuse(
                f"a negative {_BALANCE_PENALTY!r} forbids shedding, which ucbench does not model "
                "on a grid: give a large penalty"
            )
        return penalty

    def _reserve(self) -> _Reserve:
        section = self._sections["Reserves"]
        if not any(isinstance(value, dict) for value in section.values()):
            entry = JsonObject("Reserves", section, self.notes, self._n_periods)
            amount = entry.series("Spinning (MW)", 0.0)
            entry.finish()
            penalty = self._parameters.constant("Reserve shortfall penalty ($/MW)", -1.0)
            return _Reserve(None, amount, penalty)
        reserves = []
        for key, entry in self._entries("Reserves", "reserve"):
            if (kind := entry.text("Type").lower()) != "spinning":
                problem = f"ucbench models spinning reserves only, not {brief(kind)}"
                entry.refuse(f"{problem}. {remedy(key)}")
            penalty = entry.constant("Shortfall penalty ($/MW)", -1.0)
            reserves.append(_Reserve(key, entry.series("Amount (MW)"), penalty))
        if len(reserves) > 1:
            _, *others = section
            raise InputError(
                f"has several reserves, {brief(list(section))}, but ucbench models one. "
                + remedy(*others)
            )
        return reserves[0]

    def _holds(self, entry: JsonObject, reserve: _Reserve) -> bool:
        """Whether a unit holds reserve: by default in the old spelling, and not in the new."""
        eligible = [x for x in entry.names("Reserve eligibility") if x not in self._ignored]
        for name in eligible:
            if name != reserve.name and "Reserves" not in self._ignored:
                entry.refuse(f"'Reserve eligibility' names the unknown reserve {brief(name)}")
        provides = entry.flag("Provides spinning reserves?", True)
        return provides if reserve.name is None else bool(eligible)


def _section(document: dict[str, Any], key: str) -> dict[str, Any]:
    section = document.get(key)
    if section is None and key in ("Parameters", "Buses", "Generators"):
        raise InputError(f"is not a whole UnitCommitment.jl case: {key!r} is missing")
    if section is not None and not isinstance(section, dict):
        raise InputError(f"{key!r} must be an object, not {brief(section)}")
    return section or {}


def _version(parameters: JsonObject) -> tuple[int, int]:
    """The spelling itself is told from the keys, so any earlier version will do."""
    version = str(parameters.take("Version", 0))
    parts = re.fullmatch(r"v?(\d{1,9})(?:\.(\d{1,9}))?(?:[.+-].*)?", version.strip())
    if parts is None or (int(parts[1]), int(parts[2] or 0)) > _LATEST_VERSION:
        latest = ".".join(map(str, _LATEST_VERSION))
        parameters.refuse(f"'Version' is {brief(version)}, but ucbench reads up to {latest}")
    return int(parts[1]), int(parts[2] or 0)


def _horizon(parameters: JsonObject) -> tuple[int, int]:
    """The number of periods, and how many of them make an hour."""
    step = float(parameters.number("Time step (min)", 60))
    if step <= 0 or not step.is_integer() or 60 % step:
        parameters.refuse(f"'Time step (min)' must divide 60, but is {step:g}")
    given = {key: parameters.number(key, None) for key in _HORIZONS}
    minutes = {value * _HORIZONS[key] for key, value in given.items() if value is not None}
    if len(minutes) != 1:
        parameters.refuse("give one of 'Time horizon (h)' and 'Time horizon (min)'")
    count = minutes.pop() / step
    if not count.is_integer() or not 1 <= count <= MAX_PERIODS:
        steps = "hours" if step == 60 else f"steps of {step:g} minutes"
        parameters.refuse(f"the horizon must be 1 to {MAX_PERIODS:,} whole {steps}, not {count:g}")
    return int(count), 60 // int(step)
