"""One heuristic's runs on one track, whether from a result or an entry, and how to match them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

from ucbench.episode.protocol import HARNESS_VERSION, Protocol
from ucbench.errors import InputError
from ucbench.harness.heuristic.source import list_baselines
from ucbench.leaderboard.entry import Entry
from ucbench.results.records import Machine, Run
from ucbench.results.result import HeuristicRecord, Result, needs_control
from ucbench.results.tracks import Track, track_of

_NO_CONTROL = (
    "It has not had the control on fresh demand: evaluate it to the end, with this version of "
    "ucbench and without --no-control."
)
_OTHER_PROCESSOR = (
    "The processors differ. Calibration corrects for that only roughly, so evaluate a baseline "
    "here before you rely on a difference in time."
)
_baselines = cache(list_baselines)


@dataclass(frozen=True, eq=False)
class Contender:
    """A heuristic on one track.

    Attributes
    ----------
    runs, stored
        Its runs as they are ranked under `protocol`, and as they were made.
    entry
        None for the runs of a result.
    objection
        Why its figures may be too good, so that it earns no rank.
    leader
        The runs of the board's leader on this entry's machine, if it has them.
    """

    name: str
    protocol: Protocol
    runs: list[Run]
    stored: list[Run]
    machine: Machine
    harness_version: int
    heuristic: HeuristicRecord
    workers: int
    entry: Entry | None = None
    objection: str | None = None
    leader: "Contender | None" = None

    def __repr__(self) -> str:
        return f"Contender({self.name!r}, {self.protocol.track} track, {len(self.runs)} runs)"

    @classmethod
    def of_entry(cls, entry: Entry) -> Self:
        own = cls._of(entry, entry.about.name, entry.protocol, entry.records(), True)
        return replace(own, leader=cls.of_entry(entry.leader)) if entry.leader else own

    @classmethod
    def of_result(cls, result: Result, track: str) -> Self:
        runs, is_public = result.runs_on(track), needs_control(result)
        return cls._of(result, result.heuristic.name, result.protocols[track], runs, is_public)

    @classmethod
    def _of(
        cls, file: Result | Entry, name: str, protocol: Protocol, stored: list[Run], is_public: bool
    ) -> Self:
        track = track_of(protocol)
        runs = [track.as_ranked(run, protocol) for run in stored]
        objection = track.objection(runs) or untried(file, is_public and track.has_control)
        made = file.machine, file.harness_version, file.heuristic, file.workers
        entry = file if isinstance(file, Entry) else None
        return cls(name, protocol, runs, stored, *made, entry, objection)

    @property
    def track(self) -> Track:
        return track_of(self.protocol)

    @property
    def handicap(self) -> str | None:
        """Why its figures may be too poor, so that it earns no rank and loses to nobody."""
        return self.track.handicap(self.runs)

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
    def is_baseline(self) -> bool:
        """Whether it is one of ucbench's own, under its own name and with its default options."""
        is_plain = self.name == self.heuristic.name and not self.heuristic.params
        return is_plain and self.name in _baselines()

    @property
    def is_tuned_on_test(self) -> bool:
        return self.entry is not None and self.entry.about.tuned_on_test

    @property
    def certified(self) -> bool:
        return all(run.certified for run in self.runs)


def untried(file: Result | Entry, wants_control: bool) -> str | None:
    """Why it has not been tried as a board asks: by this harness, and by the control."""
    if file.harness_version != HARNESS_VERSION:
        return (
            f"It is from harness version {file.harness_version}, but ranks are for version "
            f"{HARNESS_VERSION}: evaluate it again."
        )
    if file.control and not file.control.passed:
        return file.control.reason or _NO_CONTROL
    return _NO_CONTROL if wants_control and not file.control else None


def matched(first: Contender, others: Sequence[Contender]) -> tuple[list[Contender], list[str]]:
    """All of them on the instances and limits that they share, with a note on each difference.

    Raises InputError if they share no instance or no tolerance.
    """
    everyone, track = [first, *others], first.track
    shared = first.fingerprints.intersection(*(x.fingerprints for x in others))
    if not shared:
        raise InputError("they have no instance in common")
    protocol = track.shared_protocol([x.protocol for x in everyone])

    notes = []
    if len(shared) < (most := max(len(x.fingerprints) for x in everyone)):
        notes.append(f"Only shared instances count: {len(shared)} of {most}.")
    notes += track.narrowing([x.protocol for x in everyone])
    if len(names := sorted({x.protocol.name for x in everyone})) > 1:
        notes.append(f"The protocols differ ({' and '.join(names)}), and so do their clocks.")
    if len(versions := sorted({x.harness_version for x in everyone})) > 1:
        listed = " and ".join(map(str, versions))
        notes.append(f"The harness versions differ ({listed}), so the times are not comparable.")
    if len({(run.machine or x.machine).processor for x in everyone for run in x.runs}) > 1:
        notes.append(_OTHER_PROCESSOR)

    def narrowed(each: Contender) -> Contender:
        runs = [track.as_ranked(run, protocol) for run in each.runs if run.fingerprint in shared]
        stored = [run for run in each.stored if run.fingerprint in shared]
        leader = narrowed(each.leader) if each.leader else None
        return replace(each, protocol=protocol, runs=runs, stored=stored, leader=leader)

    return [narrowed(each) for each in everyone], notes
