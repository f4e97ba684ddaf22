"""`add`: from a result to entries, which are verified before they are written."""

import os
from pathlib import Path

from pydantic import ValidationError

from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError, UcbenchError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.outputs import require_output
from ucbench.leaderboard.consistency import evident_problems
from ucbench.leaderboard.contender import untried
from ucbench.leaderboard.eligibility import public_suite
from ucbench.leaderboard.entry import ENTRY_FILE, About, Entry
from ucbench.leaderboard.store import entry_files, home
from ucbench.leaderboard.verification import proved
from ucbench.results.result import Result, first_fault, load_result
from ucbench.results.settings import without_folders
from ucbench.results.tracks import chosen_tracks, track_of
from ucbench.suites import load_instance

_SHOWN = 8


class EntryRejected(UcbenchError):
    """A result cannot go on a board. `problems` says why. Exit code 1."""

    def __init__(self, problems: list[str]) -> None:
        self.problems = problems
        more = [f"and {len(problems) - _SHOWN} more"] * (len(problems) > _SHOWN)
        super().__init__("\n  ".join(["the result cannot be entered:", *problems[:_SHOWN], *more]))


def add(
    result: PathLike | Result,
    folder: PathLike | None = None,
    *,
    name: str | None = None,
    author: str = "",
    description: str = "",
    url: str = "",
    track: str | None = None,
    replace: bool = False,
) -> list[Path]:
    """Write an entry for each track of a result, or for `track` alone, and return their paths.

    Parameters
    ----------
    result
        An evaluation, or its file.
    folder
        By default ``leaderboards``.
    name, author, description, url
        What the board shows. The name is by default the heuristic's.
    track
        The name of one track. By default each that the result has.
    replace
        Whether another entry of that name on the same board may be overwritten.

    Raises
    ------
    EntryRejected
        If any of the entries would not pass `verify`. Nothing is written then.
    """
    given, result = result, result if isinstance(result, Result) else load_result(result)
    try:
        name = result.heuristic.name if name is None else name
        about = About(name=name, author=author, description=description, url=url)
    except ValidationError as error:
        raise InputError(f"--{first_fault(error)}") from None
    protocols = [x for x in result.protocols.values() if track_of(x) in chosen_tracks(track)]
    if not protocols:
        raise InputError(f"the result has no track {track!r}: it has {', '.join(result.protocols)}")
    if problem := _refusal(result):
        raise EntryRejected([problem])

    files = {}
    taken = entry_files(folder) if folder is None or os.path.isdir(folder) else {}  # noqa: PTH112
    for protocol in protocols:
        entry = _verified_entry(result, protocol, about)
        path, text = home(folder) / entry.place, entry.to_text()
        other = taken.get(str(entry.place))
        if other and not replace and other.read_bytes() != text.encode():
            raise InputError(f"{other} exists: choose another --name, or give --replace")
        files[path] = text
    for path in files:
        require_output(path, ENTRY_FILE, inputs=[given])
    for path, text in files.items():
        write_atomic(path, text)
    return list(files)


def can_enter(result: Result) -> bool:
    """Whether `add` would take the result, as far as that can be told without solving anything."""
    if not result.complete or _refusal(result):
        return False
    try:
        about = About(name=result.heuristic.name)
        entries = [_entry(result, x, about) for x in result.protocols.values()]
    except (InputError, ValidationError):
        return False
    taken = entry_files(None)
    return not any(str(x.place) in taken or evident_problems(x) for x in entries)


def _refusal(result: Result) -> str | None:
    """Why no board takes the result, whatever its runs are."""
    if result.heuristic.function:
        return (
            f"{result.heuristic.name} was evaluated as a function, but a board's entry must be a "
            "file, so that others can run it: save it in a .py file, under the name `heuristic` "
            "or `policy` (capitalised for a class), and evaluate that file"
        )
    if result.fresh is not None:
        return "it was run with --fresh, but a board takes the published instances"
    try:
        public_suite(result.suite, result.split)
    except InputError as error:
        return str(error)
    has_control = result.complete and any(track_of(x).has_control for x in result.runs)
    return untried(result, has_control)


def _entry(result: Result, protocol: Protocol, about: About) -> Entry:
    shared = {"suite", "split", "harness_version", "created", "workers", "machine", "control"}
    runs = result.runs_on(protocol.track)
    try:
        return Entry(
            **result.model_dump(include=shared),
            about=about,
            protocol=protocol,
            heuristic=without_folders(result.heuristic.model_dump()),
            summary={},
            runs=[track_of(protocol).to_entry(run, protocol) for run in runs],
        )
    except ValidationError as error:
        raise InputError(f"the result is damaged: {first_fault(error)}") from None


def _verified_entry(result: Result, protocol: Protocol, about: About) -> Entry:
    entry, track = _entry(result, protocol, about), track_of(protocol)
    problems = evident_problems(entry)
    if not problems:  # so the instances are published ones, and worth solving for
        runs = []
        for run in entry.runs:
            run, faults = proved(run, protocol, load_instance(run.instance))
            problems += [f"{run.instance}: {fault}" for fault in faults]
            runs.append(run)
        entry = entry.model_copy(update={"runs": runs})
    if problems:
        problems = [f"{track.name} track: {x}" for x in problems]
        if not result.complete:
            problems.insert(0, "the evaluation is unfinished: run it again to resume")
        raise EntryRejected(problems)
    return entry.model_copy(update={"summary": track.summarise(entry.records(), protocol)})
