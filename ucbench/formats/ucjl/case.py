"""A whole case: its sections become a fleet, a grid and a reserve."""

import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.formats.text import brief
from ucbench.formats.ucjl.entry import Entry, Notes
from ucbench.formats.ucjl.renewable import has_varying_curve, renewable
from ucbench.formats.ucjl.thermal import thermal_unit
from ucbench.problem import Fleet, Grid, Injection, Instance, Line
from ucbench.problem.grid import check_size
from ucbench.problem.limits import MAX_PERIODS, MAX_UNITS

ISF_CUTOFF, LODF_CUTOFF = 0.005, 0.001  # UnitCommitment.jl's defaults

_SECTIONS = (
    "Parameters",
    "Buses",
    "Generators",
    "Price-sensitive loads",
    "Transmission lines",
    "Reserves",
    "Contingencies",
)
_CREDITS = ("SOURCE", "LICENSE")
_LATEST_VERSION = (0, 4)
_HORIZONS = {"Time (h)": 1, "Time horizon (h)": 1, "Time horizon (min)": 60}  # and units an hour
_OLD_FLEXIRAMP = ("Up-flexiramp (MW)", "Down-flexiramp (MW)")


@dataclass(frozen=True)
class _Reserve:
    """The spinning reserve. It has a name in the new spelling, and none in the old."""

    name: str | None = None
    amount: Any = 0.0
    penalty: float = -1.0  # negative if it must be met


def is_ucjl(document: dict[str, Any]) -> bool:
    """Whether a JSON document is meant to be in this format."""
    return "thermal_generators" not in document and not document.keys().isdisjoint(_SECTIONS)


def parse_ucjl(document: dict[str, Any], name: str) -> Instance:
    """The instance in a UnitCommitment.jl document. Warns of what is ignored or repaired."""
    case = _Case(document)
    instance = case.instance(name)
    for note in case.notes:
        logging.getLogger("ucbench").warning("%s: %s.", name, note)
    return instance


class _Case:
    def __init__(self, document: dict[str, Any]) -> None:
        self.notes = Notes()
        self._sections = {key: _section(document, key) for key in _SECTIONS}
        for key, value in document.items():
            if key in _SECTIONS or key in _CREDITS:
                continue
            if value and isinstance(value, dict | list):
                raise InputError(f"has the section {brief(key)}, which ucbench does not model")
            self.notes.add(f"{brief(key)} is ignored", "at the top level")
        self._parameters = Entry("Parameters", self._sections["Parameters"], self.notes)
        self._n_periods = self._parameters.n_periods = _horizon(self._parameters)
        size = {key: len(section) for key, section in self._sections.items()}
        if size["Generators"] > MAX_UNITS:
            raise InputError(
                f"has {size['Generators']:,} generators, past the limit of {MAX_UNITS:,}"
            )
        others = size["Generators"] + size["Price-sensitive loads"]
        check_size(size["Buses"], size["Transmission lines"], others, self._n_periods)

    def instance(self, name: str) -> Instance:
        reserve = self._reserve()
        units, unit_bus, holds_reserve, injections = [], [], [], []
        for key, entry in self._entries("Generators", "generator"):
            kind, bus = entry.text("Type", "Thermal"), self._bus(entry, "Bus")
            if kind.lower() == "thermal" and has_varying_curve(entry):
                holds = _holds(entry, reserve) and bool(np.any(reserve.amount))
                injections.append(renewable(key, bus, entry, holds))
            elif kind.lower() == "thermal":
                units.append(thermal_unit(key, entry))
                unit_bus.append(bus)
                holds_reserve.append(_holds(entry, reserve))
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
        grid = Grid(
            load={
                key: self._full(e.series("Load (MW)")) for key, e in self._entries("Buses", "bus")
            },
            unit_bus=unit_bus,
            lines=self._lines(),
            injections=injections,
            outages=self._outages(),
            shed_penalty=self._parameters.series("Power balance penalty ($/MW)", 1000.0),
            reserve_penalty=math.inf if reserve.penalty < 0 else reserve.penalty,
            holds_reserve=holds_reserve,
            isf_cutoff=ISF_CUTOFF,
            lodf_cutoff=LODF_CUTOFF,
        )
        self._parameters.finish("Scenario name", "Scenario weight")
        amount = self._full(reserve.amount)
        return Instance(Fleet(units), reserve=amount, ramping="ucjl", name=name, grid=grid)

    def _entries(self, section: str, kind: str) -> Iterator[tuple[str, Entry]]:
        """Each entry of a section. When the caller is done with one, its unread keys are noted."""
        for key, values in self._sections[section].items():
            entry = Entry(f"{kind} {brief(key)}", values, self.notes, self._n_periods)
            yield key, entry
            entry.finish("Reactance (ohms)")  # the flows follow from the susceptance alone

    def _full(self, series: Any) -> np.ndarray:
        return np.full(self._n_periods, series)

    def _bus(self, entry: Entry, key: str) -> str:
        bus = entry.text(key)
        if bus not in self._sections["Buses"]:
            entry.refuse(f"{key!r} is the unknown bus {brief(bus)}")
        return bus

    def _lines(self) -> list[Line]:
        return [
            Line(
                key,
                self._bus(entry, "Source bus"),
                self._bus(entry, "Target bus"),
                susceptance=entry.number("Susceptance (S)"),
                normal_limit=entry.series("Normal flow limit (MW)", math.inf),
                emergency_limit=entry.series("Emergency flow limit (MW)", math.inf),
                overflow_penalty=entry.series("Flow limit penalty ($/MW)", 5000.0),
            )
            for key, entry in self._entries("Transmission lines", "line")
        ]

    def _outages(self) -> list[str]:
        outages: list[str] = []
        for _, entry in self._entries("Contingencies", "contingency"):
            if entry.names("Affected generators") or entry.names("Affected units"):
                entry.refuse("ucbench does not model generator outages")
            lines = set(entry.names("Affected lines"))
            if len(lines) > 1:
                entry.refuse("ucbench does not model the outage of several lines at once")
            outages += lines
        return outages

    def _reserve(self) -> _Reserve:
        section = self._sections["Reserves"]
        if not any(isinstance(value, dict) for value in section.values()):
            entry = Entry("Reserves", section, self.notes, self._n_periods)
            for key in _OLD_FLEXIRAMP:
                if np.any(entry.series(key, 0.0)):
                    entry.refuse(f"ucbench does not model flexiramp reserves ({key!r})")
            amount = entry.series("Spinning (MW)", 0.0)
            entry.finish()
            penalty = self._parameters.constant("Reserve shortfall penalty ($/MW)", -1.0)
            return _Reserve(None, amount, penalty)
        reserves = []
        for key, entry in self._entries("Reserves", "reserve"):
            if (kind := entry.text("Type").lower()) != "spinning":
                entry.refuse(f"ucbench models spinning reserves only, not {brief(kind)}")
            penalty = entry.constant("Shortfall penalty ($/MW)", -1.0)
            reserves.append(_Reserve(key, entry.series("Amount (MW)"), penalty))
        if len(reserves) > 1:
            raise InputError(f"has several reserves, {brief(list(section))}: ucbench models one")
        return reserves[0]


def _section(document: dict[str, Any], key: str) -> dict[str, Any]:
    section = document.get(key)
    if section is None and key in ("Parameters", "Buses", "Generators"):
        raise InputError(f"is not a whole UnitCommitment.jl case: {key!r} is missing")
    if section is not None and not isinstance(section, dict):
        raise InputError(f"{key!r} must be an object, not {brief(section)}")
    return section or {}


def _require_known_version(parameters: Entry) -> None:
    """The spelling itself is told from the keys, so any earlier version will do."""
    version = str(parameters.take("Version", 0))
    parts = re.fullmatch(r"v?(\d{1,9})(?:\.(\d{1,9}))?(?:[.+-].*)?", version.strip())
    if parts is None or (int(parts[1]), int(parts[2] or 0)) > _LATEST_VERSION:
        latest = ".".join(map(str, _LATEST_VERSION))
        parameters.refuse(f"'Version' is {brief(version)}, but ucbench reads up to {latest}")


def _horizon(parameters: Entry) -> int:
    """The number of periods, which are hours."""
    _require_known_version(parameters)
    if (step := parameters.number("Time step (min)", 60)) != 60:
        parameters.refuse(
            f"'Time step (min)' is {step:g}, but ucbench models steps of an hour only"
        )
    given = {key: parameters.number(key, None) for key in _HORIZONS}
    hours = {value / _HORIZONS[key] for key, value in given.items() if value is not None}
    if len(hours) != 1:
        parameters.refuse("give one of 'Time horizon (h)' and 'Time horizon (min)'")
    horizon = hours.pop()
    if not horizon.is_integer() or not 1 <= horizon <= MAX_PERIODS:
        parameters.refuse(f"the horizon must be 1 to {MAX_PERIODS:,} whole hours, not {horizon:g}")
    return int(horizon)


def _holds(entry: Entry, reserve: _Reserve) -> bool:
    """Whether a unit counts towards the reserve: by default in the old spelling, not in the new."""
    eligible = entry.names("Reserve eligibility")
    for name in eligible:
        if name != reserve.name:
            entry.refuse(f"'Reserve eligibility' names the unknown reserve {brief(name)}")
    if reserve.name is None:
        return entry.flag("Provides spinning reserves?", True)
    return bool(eligible)
