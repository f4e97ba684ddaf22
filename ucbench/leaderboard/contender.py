"""One heuristic's runs on one track, whether from a result or an entry, and how to match them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ucbench.episode.protocol import Protocol, Track
from ucbench.errors import InputError
from ucbench.leaderboard.entry import Entry
from ucbench.results.records import Control, Machine, Run
from ucbench.results.result import HeuristicRecord, Result, needs_control
from ucbench.results.traces import calibrated, cut

_ALIKE = 1.25  # calibration times within this factor say nothing: one machine varies as much
FIRST_WITH_CONTROL = 2  # the harness version
NO_CONTROL = Control(
    passed=False,
    reason="It has not had the control on fresh demand: evaluate it to the end, with this version "
    "of ucbench and without --no-control.",
)
_OTHER_PROCESSOR = (
    "The processors differ. Calibration corrects for that only roughly, so evaluate a baseline "
    "here before you rely on a difference in time."
)
_CLAIMS = "Its lower bounds are claims, which no prices prove."
_NO_BOUND = "None of its runs has a lower bound that prices prove."
_MULTI_CORE = "Most of its runs used more than one core."


@dataclass(frozen=True, eq=False)
class Contender:
    """`entry` is None for the runs of a result. `objection` is why they earn no rank, if any."""

    name: str
    protocol: Protocol
    runs: list[Run]
    machine: Machine
    harness_version: int
    heuristic: HeuristicRecord
    entry: Entry | None = None
    objection: str | None = None

    def __repr__(self) -> str:
        return f"Contender({self.name!r}, {self.protocol.track} track, {len(self.runs)} runs)"

    @classmethod
    def of_entry(cls, entry: Entry) -> Self:
        runs = [run.to_run(entry.protocol) for run in entry.runs]
        name, version = entry.about.name, entry.harness_version
        control = entry.control or (NO_CONTROL if version >= FIRST_WITH_CONTROL else None)
        objection = _objection(runs, entry.protocol, control)
        return cls(
            name, entry.protocol, runs, entry.machine, version, entry.heuristic, entry, objection
        )

    @classmethod
    def of_result(cls, result: Result, track: Track) -> Self:
        name, protocol = result.heuristic.name, result.protocols[track]
        runs, control = result.runs_on(track), result.control
        if control is None and needs_control(result):
            control = NO_CONTROL
        objection = _objection(runs, protocol, control)
        made = result.machine, result.harness_version, result.heuristic
        return cls(name, protocol, runs, *made, None, objection)

    @cached_property
    def calibrated(self) -> list[Run]:
        """The runs in calibrated seconds. One without a calibration is as it was timed."""
        return [calibrated(run, self.protocol) for run in self.runs]

    @property
    def instances(self) -> list[str]:
        return list(dict.fromkeys(run.instance for run in self.runs))

    @property
    def seeds(self) -> list[int]:
        return sorted({run.seed for run in self.runs})

    @property
    def fingerprints(self) -> set[str]:
        return {run.fingerprint for run in self.runs}

    @property
    def certified(self) -> bool:
        return all(run.certified for run in self.runs)


def _objection(runs: Sequence[Run], protocol: Protocol, control: Control | None) -> str | None:
    """`control` is None where none is asked for."""
    if protocol.track == "tolerance":
        if not all(run.certified for run in runs):
            return _CLAIMS
        if all(run.lower_bound is None for run in runs):
            return _NO_BOUND
    if control and not control.passed:
        return control.reason or NO_CONTROL.reason
    if 2 * sum("multi_core" in run.flags for run in runs) > len(runs):
        return _MULTI_CORE
    return None


def matched(first: Contender, others: Sequence[Contender]) -> tuple[list[Contender], list[str]]:
    """All of them on the instances and limits that they share, with a note on each difference.

    Raises InputError if they share no instance or no tolerance.
    """
    everyone = [first, *others]
    shared = first.fingerprints.intersection(*(x.fingerprints for x in others))
    if not shared:
        raise InputError("they have no instance in common")
    protocol = min((x.protocol for x in everyone), key=lambda x: x.time_limit)
    tolerances = tuple(
        x for x in protocol.tolerances if all(x in each.protocol.tolerances for each in everyone)
    )
    if protocol.track == "tolerance" and not tolerances:
        raise InputError("they have no tolerance in common")
    protocol = replace(protocol, tolerances=tolerances)

    notes = []
    if len(shared) < (most := max(len(x.fingerprints) for x in everyone)):
        notes.append(f"Only shared instances count: {len(shared)} of {most}.")
    if len(limits := sorted({x.protocol.time_limit for x in everyone})) > 1:
        notes.append(
            f"The time limits differ: runs of {limits[-1]:g} s are read as they stood at "
            f"{limits[0]:g} s. A heuristic that plans for its limit may lose by that."
        )
    if any(x.protocol.tolerances != tolerances for x in everyone):
        notes.append("The tolerances differ: only the shared ones count.")
    if len(names := sorted({x.protocol.name for x in everyone})) > 1:
        notes.append(f"The protocols differ ({' and '.join(names)}), and so do their clocks.")
    if len(versions := sorted({x.harness_version for x in everyone})) > 1:
        listed = " and ".join(map(str, versions))
        notes.append(f"The harness versions differ ({listed}), so the times are not comparable.")
    notes += machine_notes(first, others)

    def narrowed(each: Contender) -> Contender:
        runs = [run for run in each.runs if run.fingerprint in shared]
        if each.protocol != protocol:
            runs = [cut(run, protocol) for run in runs]
        return replace(each, protocol=protocol, runs=runs)

    return [narrowed(each) for each in everyone], notes


def machine_notes(first: Contender, others: Sequence[Contender]) -> list[str]:
    """A note if any run was made on another processor, or on one that was clearly slower."""
    own = first.machine
    machines = [run.machine or x.machine for x in (first, *others) for run in x.runs]
    same_processor = all(x.processor == own.processor for x in machines)
    if all(run.calibration_seconds for x in (first, *others) for run in x.runs):
        return [] if same_processor else [_OTHER_PROCESSOR]
    times = [x.calibration_seconds for x in machines]
    if same_processor and max(times) <= _ALIKE * min(times):
        return []
    theirs = [x.calibration_seconds for x in machines if x != own] or times
    span = " to ".join(dict.fromkeys(f"{1000 * x:.0f}" for x in (min(theirs), max(theirs))))
    return [
        "The machines differ, or their load did, and not all times are calibrated: a fixed LP "
        f"took {1000 * own.calibration_seconds:.0f} ms for {first.name}, and {span} ms elsewhere."
    ]
