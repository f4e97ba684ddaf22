"""Whether an entry agrees with itself: traces, times and summary. Needs no instance data."""

import math
from typing import Any

from ucbench.leaderboard.eligibility import rule_problems
from ucbench.leaderboard.entry import Entry
from ucbench.results.tracks import track_of


def evident_problems(entry: Entry) -> list[str]:
    """Everything that can be found wrong without solving anything."""
    if problems := list(rule_problems(entry)):
        return problems
    protocol, track = entry.protocol, track_of(entry.protocol)
    for run in entry.runs:
        problems += [f"{run.instance}: {fault}" for fault in track.evident_faults(run, protocol)]
    if not problems and not _agrees(entry.summary, track.summarise(entry.records(), protocol)):
        problems.append("its summary does not follow from its runs")
    return problems


def _agrees(stated: Any, computed: Any) -> bool:
    """Figures that an entry does not state are no fault, so that a summary can gain new ones."""
    if isinstance(stated, dict) and isinstance(computed, dict):
        return all(key in computed and _agrees(x, computed[key]) for key, x in stated.items())
    if isinstance(stated, list) and isinstance(computed, list):
        return len(stated) == len(computed) and all(map(_agrees, stated, computed))
    if isinstance(stated, float) and isinstance(computed, float):
        return math.isclose(stated, computed, rel_tol=1e-9, abs_tol=1e-12)
    return bool(stated == computed)
