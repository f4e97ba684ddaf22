"""A solution that UnitCommitment.jl wrote, as a schedule.

Only its decisions are read. The checker works out costs, flows, reserves and levels for itself.
"""

import logging
import os
from pathlib import Path
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.formats.jsonfile import read_json
from ucbench.formats.table.cells import listed
from ucbench.formats.table.unit_names import UnitIndex
from ucbench.formats.text import brief, naming
from ucbench.formats.ucjl.entry import JsonObject, Notes
from ucbench.problem import Instance, Schedule, as_commitment
from ucbench.problem.arrays import Commitment, Floats

# Each section's names, from the oldest version to the latest.
_IS_ON = ("Is on", "Thermal: Is on")
_THERMAL = ("Production (MW)", "Thermal production (MW)", "Thermal: Production (MW)")
_PROFILED = ("Profiled production (MW)", "Profiled: Production (MW)")
_LOADS = ("Price-sensitive loads (MW)", "Price-sensitive load: Demand served (MW)")
_SHED = ("Load curtail (MW)", "Bus: Load curtail (MW)")
_CHARGE = ("Storage charging rates (MW)", "Storage: Charging rate (MW)")
_DISCHARGE = ("Storage discharging rates (MW)", "Storage: Discharging rate (MW)")

_DISPATCH = {*_THERMAL, *_PROFILED, *_LOADS, *_SHED, *_CHARGE, *_DISCHARGE}

_ROUNDING = 2e-5  # it writes five decimals, and its solvers take 0.99999 for 1

_Rows = dict[str, Floats]


def is_solution(document: dict[str, Any]) -> bool:
    """Whether a JSON document is a solution, of one scenario or of several."""
    return any(map(_is_scenario, [document, *document.values()]))


def parse_solution(document: dict[str, Any], instance: Instance) -> Schedule | Commitment:
    """The schedule in a solution of `instance`, or its commitment if it has no output."""
    document = _with_own_commitments(document)
    if _is_scenario(document) and instance.n_scenarios > 1:
        logging.getLogger("ucbench").warning(
            "The solution has one scenario, and %s has %d: only its commitment is read.",
            *(instance.name, instance.n_scenarios),
        )
        return _Scenario(document, instance.scenarios[0]).commitment
    parts = {"": document} if _is_scenario(document) else _matched(document, instance)
    read = []
    for (name, part), scenario in zip(parts.items(), instance.scenarios, strict=True):
        with naming(f"scenario {brief(name)}" if name else "the solution"):
            read.append(_Scenario(part, scenario))
            if not np.array_equal(read[-1].commitment, read[0].commitment):
                raise InputError("its commitment is not that of the first, but one must serve all")
            if (read[-1].power is None) != (read[0].power is None):
                raise InputError("it and the first must both give their output, or neither")

    def stacked(field: str) -> Any:
        arrays = [getattr(each, field) for each in read]
        if any(array is None for array in arrays):
            return None
        return np.stack(arrays) if len(arrays) > 1 else arrays[0]

    commitment, power = read[0].commitment, stacked("power")
    if power is None:
        return commitment
    return Schedule(commitment, power, *map(stacked, ("injection", "charge", "discharge")))


def _is_scenario(part: Any) -> bool:
    return isinstance(part, dict) and not part.keys().isdisjoint(_IS_ON)


def _with_own_commitments(document: dict[str, Any]) -> dict[str, Any]:
    """Progressive hedging writes one commitment at the top, and each scenario's dispatch below."""
    shared = {key: document[key] for key in _IS_ON if key in document}
    parts = {
        name: shared | part
        for name, part in document.items()
        if isinstance(part, dict) and not _DISPATCH.isdisjoint(part)
    }
    return parts if shared and parts else document


def _matched(document: dict[str, Any], instance: Instance) -> dict[str, dict[str, Any]]:
    """The part of each of the instance's scenarios, in their order."""
    parts = {name: part for name, part in document.items() if _is_scenario(part)}
    if len(parts) == instance.n_scenarios == 1:
        return parts
    names = [_scenario_name(each) for each in instance.scenarios]
    if len(set(names)) < len(names) or not parts.keys() >= set(names):
        raise InputError(
            f"has the scenarios {listed(parts)}, but those of {instance.name} are {listed(names)}. "
            "They are matched by 'Scenario name', or without it by their files' names"
        )
    if others := [name for name in parts if name not in set(names)]:
        logging.getLogger("ucbench").warning(
            "The solution's scenarios %s are not in %s, and are not checked.",
            *(listed(others), instance.name),
        )
    return {name: parts[name] for name in names}


def _scenario_name(scenario: Instance) -> str:
    """What UnitCommitment.jl calls a scenario. One that was read from a file has its path."""
    if not os.path.isfile(scenario.name):  # noqa: PTH113 (never raises)
        return scenario.name
    parameters = read_json(scenario.name).get("Parameters")
    stated = parameters.get("Scenario name") if isinstance(parameters, dict) else None
    return str(stated or Path(scenario.name).name.partition(".")[0])


class _Scenario:
    """One scenario's decisions as arrays. Those that the solution leaves out are None."""

    def __init__(self, part: dict[str, Any], instance: Instance) -> None:
        self._instance, self._entry = instance, JsonObject("its keys", part, Notes())
        flexible = None if instance.grid is None else instance.grid.flexible
        self._injections = {} if flexible is None else {x: k for k, x in enumerate(flexible.names)}
        on, output = self._by_unit(self._section(_IS_ON))[0], self._section(_THERMAL)
        self.commitment = as_commitment(_snapped(on, np.rint(on), np.rint(on)))
        self.power = self.injection = None
        if output:
            power, renewables = self._by_unit(output)
            self.power = np.where(self.commitment, power, _snapped(power, 0.0, 0.0))
            self.injection = self._injection(renewables)
        self.charge = self._by_store(_CHARGE, instance.stores.max_charge)
        self.discharge = self._by_store(_DISCHARGE, instance.stores.max_discharge)

    def _section(self, spellings: tuple[str, ...]) -> _Rows:
        key, n_periods = self._entry.spelling(*spellings), self._instance.n_periods
        section = self._entry.take(key, {})
        entry = JsonObject(repr(key), section, Notes(), n_periods)
        return {name: np.full(n_periods, entry.series(name)) for name in section}

    def _by_unit(self, rows: _Rows) -> tuple[Floats, _Rows]:
        """Units by periods, and the rows of the generators that were read as injections."""
        names = set(self._instance.fleet.names)
        others = {x: row for x, row in rows.items() if x in self._injections and x not in names}
        index = UnitIndex(self._instance)
        units = [(index[name], row) for name, row in rows.items() if name not in others]
        index.require_each_once([g for g, _ in units])
        return np.array([row for _, row in sorted(units, key=lambda pair: pair[0])]), others

    def _injection(self, renewables: _Rows) -> Floats | None:
        """None unless the solution gives them all, which leaves them to be chosen."""
        if self._instance.grid is None:
            return None
        rows = renewables | self._section(_PROFILED)
        for name, served in self._section(_LOADS).items():
            rows[f"load:{name}" if f"load:{name}" in self._injections else name] = -served
        for bus, shed in self._section(_SHED).items():
            if f"curtail:{bus}" in self._injections:  # what is taken off a negative load
                rows[f"curtail:{bus}"], shed = shed.clip(max=0), shed.clip(min=0)
            if f"shed:{bus}" in self._injections or _snapped(shed, 0.0, 0.0).any():
                rows[f"shed:{bus}"] = shed
        if unknown := [name for name in rows if name not in self._injections]:
            raise InputError(f"{self._instance.name} has no injection {listed(unknown)}")
        if len(rows) < len(self._injections):
            return None
        flexible = self._instance.grid.flexible
        array = np.array([rows[name] for name in flexible.names]).reshape(flexible.low.shape)
        return _snapped(array, flexible.low, flexible.high)

    def _by_store(self, spellings: tuple[str, ...], most: Floats) -> Floats | None:
        rows, names = self._section(spellings), self._instance.stores.names
        if not rows:
            return None
        if rows.keys() != set(names):
            raise InputError(
                f"has the stores {listed(rows)}, but {self._instance.name} has "
                f"{listed(names) or 'none'}"
            )
        rates = _snapped(np.array([rows[name] for name in names]), 0.0, most)
        return _snapped(rates, 0.0, 0.0)


def _snapped(values: Floats, low: Any, high: Any) -> Floats:
    """`values`, with those that miss their range only by rounding moved into it."""
    inside = np.clip(values, low, high)
    return np.where(np.abs(values - inside) <= _ROUNDING, inside, values)
