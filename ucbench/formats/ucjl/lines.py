"""Lines and their outages, which format 0.5 calls branches."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.formats.table.cells import listed
from ucbench.formats.ucjl.entry import JsonObject
from ucbench.formats.unmodelled import remedy
from ucbench.problem import Line
from ucbench.problem.topology import explore

_PENALTY = "Flow limit penalty ($/MW)"
_MOST_NAMED = 12


def line(name: str, source: str, target: str, entry: JsonObject) -> Line:
    """The line that `entry` describes, in any version's spelling."""
    penalty = entry.series(_PENALTY, 5000.0)
    if (min(penalty) if isinstance(penalty, list) else penalty) < 0:
        entry.refuse(f"a negative {_PENALTY!r} forbids overflow, which ucbench does not model")
    return Line(
        name,
        source,
        target,
        susceptance=_susceptance(entry),
        normal_limit=_limit(entry, "Normal"),
        emergency_limit=_limit(entry, "Emergency"),
        overflow_penalty=penalty,
    )


def affected_lines(entry: JsonObject) -> set[str]:
    """The lines that fail in a contingency."""
    return {*entry.names("Affected lines"), *entry.names("Affected branches")}


def outages(
    contingencies: Mapping[str, set[str]],
    lines: Sequence[Line],
    buses: Iterable[str],
    used: Iterable[str],
) -> list[str]:
    """The lines that may fail, but for those that would cut off none of the `used` buses."""
    if several := [name for name, failing in contingencies.items() if len(failing) > 1]:
        raise _refusal(several, "several lines fail at once")
    if not contingencies:
        return []
    index = {bus: b for b, bus in enumerate(buses)}
    ends = [(index[each.source], index[each.target]) for each in lines]
    # With a path of its own between any two used buses, only the lines to unused ones are bridges.
    hub = [(len(index), index[bus]) for bus in used]
    bridges, idle = (_bridges(lines, len(index) + 1, edges) for edges in (ends, ends + hub))
    cutting = bridges - idle
    if splitting := [name for name, failing in contingencies.items() if failing & cutting]:
        names = listed(line for name in splitting for line in contingencies[name])
        raise _refusal(splitting, f"the outage of {names} would split the grid")
    return [line for failing in contingencies.values() for line in failing - idle]


def _bridges(lines: Sequence[Line], n_buses: int, edges: list[tuple[int, int]]) -> set[str]:
    is_bridge = explore(n_buses, *np.array(edges, int).reshape(-1, 2).T)[1]
    return {each.name for each, bridge in zip(lines, is_bridge, strict=False) if bridge}


def _refusal(contingencies: list[str], problem: str) -> InputError:
    names = contingencies if len(contingencies) <= _MOST_NAMED else ["Contingencies"]
    return InputError(
        f"in {len(contingencies):,} of its contingencies, {listed(contingencies)}, {problem}, "
        f"which ucbench does not model. {remedy(*names)}"
    )


def _limit(entry: JsonObject, kind: str) -> Any:
    key = entry.spelling(f"{kind} flow limit (MW)", f"{kind} flow limit (MVA)")
    return entry.series(key, math.inf)


def _susceptance(entry: JsonObject) -> float:
    """As in UnitCommitment.jl, an impedance that is given comes before a susceptance."""
    resistance, reactance = (entry.number(f"{x} (p.u.)", 0.0) for x in ("Resistance", "Reactance"))
    given = entry.number(entry.spelling("Susceptance (S)", "Susceptance (p.u.)"), None)
    if square := reactance**2:
        return float(reactance / (resistance**2 + square))
    if given is None:
        entry.refuse("give 'Susceptance (S)', 'Susceptance (p.u.)' or a 'Reactance (p.u.)'")
    return float(given)
