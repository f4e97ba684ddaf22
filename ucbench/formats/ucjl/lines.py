"""Lines and their outages, which format 0.5 calls branches."""

import math
from typing import Any

from ucbench.formats.ucjl.entry import JsonObject
from ucbench.problem import Line

_PENALTY = "Flow limit penalty ($/MW)"


def line(name: str, source: str, target: str, entry: JsonObject) -> Line:
    """The line that `entry` describes, in any version's spelling."""
    penalty = entry.series(_PENALTY, 5000.0)
    if (min(penalty) if isinstance(penalty, list) else penalty) < 0:
        entry.refuse(f"a negative {_PENALTY!r} forbids overflow, which ucbench does not model")
    entry.take("Reactance (ohms)", None)  # older files' flows follow from the susceptance alone
    return Line(
        name,
        source,
        target,
        susceptance=_susceptance(entry),
        normal_limit=_limit(entry, "Normal"),
        emergency_limit=_limit(entry, "Emergency"),
        overflow_penalty=penalty,
    )


def outage(entry: JsonObject) -> list[str]:
    """The line that fails in a contingency, if any does."""
    if entry.names("Affected generators") or entry.names("Affected units"):
        entry.refuse("ucbench does not model generator outages")
    lines = {*entry.names("Affected lines"), *entry.names("Affected branches")}
    if len(lines) > 1:
        entry.refuse("ucbench does not model the outage of several lines at once")
    return list(lines)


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
