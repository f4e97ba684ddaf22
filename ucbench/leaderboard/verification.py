"""`verify`: recompute what entries claim."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.leaderboard.consistency import evident_problems
from ucbench.leaderboard.entry import Entry, load_entry
from ucbench.leaderboard.store import entry_files
from ucbench.problem import Instance
from ucbench.results.records import EntryRun
from ucbench.results.tracks import Track, track_of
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
        Entry files. By default every entry of `folder`, or of `suite` alone.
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
    problems, sound = {}, {}
    for path, place in places.items():
        entry, problems[path] = inspect(path, place)
        if entry:
            sound[path] = [(path, run, track_of(entry.protocol)) for run in entry.runs]
    chosen = _draw(list(sound.values()), sample, seed)
    instance = None
    for done, (path, run, track) in enumerate(sorted(chosen, key=lambda x: x[1].instance), 1):
        if instance is None or instance.name != run.instance:
            instance = load_instance(run.instance)
        problems[path] += [f"{run.instance}: {x}" for x in recomputed_faults(track, run, instance)]
        if progress:
            progress(done, len(chosen))
    return Verification(problems, sum(map(len, sound.values())), len(chosen))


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


def recomputed_faults(track: Track, run: EntryRun, instance: Instance) -> Iterator[str]:
    """Where a run's figures differ from what its certificates prove."""
    if run.fingerprint != instance.fingerprint:
        yield "the fingerprint is not that of the published instance"
        return
    try:
        yield from track.certificate_faults(run, instance)
    except InputError as error:
        yield str(error)


def _draw(groups: Sequence[list[Any]], sample: int | None, seed: int) -> list[Any]:
    """One from each group in turn."""
    rng = random.Random(seed)
    shuffled = [rng.sample(group, len(group)) for group in rng.sample(groups, len(groups))]
    return [x for x in chain.from_iterable(zip_longest(*shuffled)) if x is not None][:sample]
