"""`verify`: recompute what entries and results claim."""

import random
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.harness.plan import select
from ucbench.leaderboard.consistency import LEADERS_RUN, evident_problems
from ucbench.leaderboard.entry import Entry, load_entry
from ucbench.leaderboard.store import entry_files
from ucbench.problem import Instance
from ucbench.results.records import EntryRun
from ucbench.results.result import RESULT_FILE, by_track, first_fault, load_result
from ucbench.results.tracks import track_of
from ucbench.suites import load_instance


@dataclass(frozen=True)
class Verification:
    """What `verify` found.

    Attributes
    ----------
    problems
        For each file that was read, why it is rejected. Empty for one that passed.
    runs, recomputed
        The runs of the entries that agree with themselves, and how many of them were recomputed.
    """

    problems: dict[Path, list[str]]
    runs: int
    recomputed: int

    @property
    def passed(self) -> bool:
        """Whether no entry is rejected."""
        return not any(self.problems.values())

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        entries = [{"file": str(path), "problems": x} for path, x in self.problems.items()]
        counts = {"runs": self.runs, "recomputed": self.recomputed}
        return {"passed": self.passed, **counts, "entries": entries}


def verify(
    *files: PathLike,
    folder: PathLike | None = None,
    suite: str | None = None,
    sample: int | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Verification:
    """Check entries' rules, completeness and consistency, and recompute their costs and bounds.

    Parameters
    ----------
    files
        Entry files, or result files, which need not meet a board's rules. By default every entry
        of `folder`, or of `suite` alone.
    sample, seed
        Recompute only this many runs, drawn evenly from the entries. The checks that need no
        instance data still cover every run.
    progress
        Called with the number of runs recomputed, and the number to be.

    Raises
    ------
    InputError
        If a file is missing, or an instance's data cannot be had. That is no verdict on an entry.
    """
    if sample is not None and sample < 1:
        raise InputError(f"--sample must be at least 1, not {sample}")
    if files and (folder is not None or suite is not None):
        raise InputError("the files name the entries themselves: leave out --dir and --suite")
    for file in files:
        if not Path(file).is_file():
            raise InputError(f"{file} is not a file. For a folder of leaderboards, use --dir")
    places: dict[Path, str | None] = dict.fromkeys(map(Path, files))
    if not files:
        places = {path: place for place, path in entry_files(folder, suite).items()}
        if suite is not None and not places:
            raise InputError(f"there is no entry for a suite {suite!r}")
    problems: dict[Path, list[str]] = {}
    sound: dict[Path, list[_Claim]] = {}
    for path, place in places.items():
        if files and RESULT_FILE.includes(path):
            problems[path], sound[path] = [], list(_claims_of_result(path))
            continue
        entry, problems[path] = inspect(path, place)
        if entry:
            sound[path] = list(_claims_of_entry(path, entry))
    chosen = sorted(_draw(list(sound.values()), sample, seed), key=lambda x: x.run.instance)
    load = lru_cache(maxsize=1)(_instance)
    for done, claim in enumerate(chosen, 1):
        faults = claim.faults(load(claim.run.instance))
        problems[claim.path] += [f"{claim.name}: {fault}" for fault in faults]
        if progress:
            progress(done, len(chosen))
    return Verification(problems, sum(map(len, sound.values())), len(chosen))


@dataclass(frozen=True)
class _Claim:
    """A run of the file at `path`. One of a result has not been through `add`."""

    path: Path
    run: EntryRun
    protocol: Protocol
    is_entered: bool = True
    is_leaders: bool = False

    @property
    def name(self) -> str:
        return f"{LEADERS_RUN}: " * self.is_leaders + self.run.instance

    def faults(self, instance: Instance) -> list[str]:
        if self.is_entered:
            return list(_recomputed_faults(self.run, self.protocol, instance))
        return proved(self.run, self.protocol, instance)[1]


def _claims_of_entry(path: Path, entry: Entry) -> Iterator[_Claim]:
    yield from (_Claim(path, run, entry.protocol) for run in entry.runs)
    if entry.leader:
        yield from (_Claim(path, run, entry.protocol, is_leaders=True) for run in entry.leader.runs)


def _claims_of_result(path: Path) -> Iterator[_Claim]:
    for protocol, runs in by_track(load_result(path)).items():
        for run in (x for x in runs if x.status != "infeasible_instance"):
            try:
                stored = track_of(run).to_entry(run, protocol)
            except ValidationError as error:
                raise InputError(f"{path}: {first_fault(error)}") from None
            prices = run.prices if run.certified else None
            yield _Claim(path, stored.model_copy(update={"prices": prices}), protocol, False)


def _instance(name: str) -> Instance:
    """It draws a fresh one again, from the seed in its name."""
    if fresh := re.fullmatch(r"(.+)\+fresh(\d+)(/\d+)?", name):
        published = fresh[1] + (fresh[3] or "")
        return select(None, None, None, [published], False, int(fresh[2])).instances[0]
    return load_instance(name)


def proved(run: EntryRun, protocol: Protocol, instance: Instance) -> tuple[EntryRun, list[str]]:
    """A result's run with the rest of its proof, and all that is wrong with it."""
    track = track_of(protocol)
    with suppress(InputError):  # a damaged certificate, which is among the faults
        run = track.with_proof(run, instance)
    return run, [*_recomputed_faults(run, protocol, instance), *track.evident_faults(run, protocol)]


def inspect(path: Path, place: str | None) -> tuple[Entry | None, list[str]]:
    """The entry in a file, or else what is evidently wrong with it."""
    try:
        entry = load_entry(path)
    except InputError as error:
        return None, [str(error).removeprefix(f"{path}: ")]
    problems = evident_problems(entry)
    if place is not None and place != str(entry.place):
        problems.append(f"the file belongs at {entry.place}")
    return None if problems else entry, problems


def _recomputed_faults(run: EntryRun, protocol: Protocol, instance: Instance) -> Iterator[str]:
    """Where a run's figures differ from what its certificates prove."""
    if run.fingerprint != instance.fingerprint:
        yield "the fingerprint is not that of the instance of this name"
        return
    try:
        yield from track_of(protocol).certificate_faults(run, instance)
    except InputError as error:
        yield str(error)


def _draw(groups: Sequence[list[Any]], sample: int | None, seed: int) -> list[Any]:
    """One from each group in turn."""
    rng = random.Random(seed)
    shuffled = [rng.sample(group, len(group)) for group in rng.sample(groups, len(groups))]
    return [x for x in chain.from_iterable(zip_longest(*shuffled)) if x is not None][:sample]
