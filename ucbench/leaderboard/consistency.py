"""Whether an entry agrees with itself: traces, times and summary. Needs no instance data."""

import math
from typing import Any

from ucbench.leaderboard.eligibility import rule_problems
from ucbench.leaderboard.entry import Entry
from ucbench.results.records import FAULTS
from ucbench.results.tracks import track_of

LEADERS_RUN = "the leader's run"


def evident_problems(entry: Entry) -> list[str]:
    """Everything that can be found wrong without solving anything."""
    if problems := list(rule_problems(entry)):
        return problems
    protocol, track = entry.protocol, track_of(entry.protocol)
    for run in entry.runs:
        problems += [f"{run.instance}: {fault}" for fault in track.evident_faults(run, protocol)]
    if not problems and not _agrees(entry.summary, track.summarise(entry.records(), protocol)):
        problems.append("its summary does not follow from its runs")
    if entry.leader:
        problems += [f"{LEADERS_RUN}: {x}" for x in _leader_problems(entry, entry.leader)]
    return problems


def _leader_problems(entry: Entry, leader: Entry) -> list[str]:
    """A leader that did worse than it can would flatter the entry."""
    if leader.leader or (leader.board, leader.harness_version) != (
        entry.board,
        entry.harness_version,
    ):
        return ["it is not one of the same board and harness version"]
    if problems := evident_problems(leader):
        return problems
    if leader.processors != entry.processors:
        own, other = (" and ".join(x.processors) for x in (entry, leader))
        return [f"it was made on {other}, but the entry on {own}"]
    track, stored = track_of(leader.protocol), leader.records()
    if failed := sum(run.status in FAULTS for run in stored):
        return [f"{failed} of its runs failed"]
    runs = [track.as_ranked(run, leader.protocol) for run in stored]
    return [x for x in (track.objection(runs), track.handicap(runs)) if x]


def _agrees(stated: Any, computed: Any) -> bool:
    """Figures that an entry does not state are no fault, so that a summary can gain new ones."""
    if isinstance(stated, dict) and isinstance(computed, dict):
        return all(key in computed and _agrees(x, computed[key]) for key, x in stated.items())
    if isinstance(stated, list) and isinstance(computed, list):
        return len(stated) == len(computed) and all(map(_agrees, stated, computed))
    if isinstance(stated, float) and isinstance(computed, float):
        return math.isclose(stated, computed, rel_tol=1e-9, abs_tol=1e-12)
    return bool(stated == computed)
