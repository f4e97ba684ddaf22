"""`add`: from a result to entries, which are verified before they are written."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError, UcbenchError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.outputs import require_output
from ucbench.harness.ongoing import Progress
from ucbench.leaderboard import leaders
from ucbench.leaderboard.consistency import LEADERS_RUN, evident_problems
from ucbench.leaderboard.contender import untried
from ucbench.leaderboard.eligibility import public_suite
from ucbench.leaderboard.entry import ENTRY_FILE, About, Entry, load_entry
from ucbench.leaderboard.store import entry_files, home
from ucbench.leaderboard.verification import proved
from ucbench.results.metrics import listed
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
    tuned_on_test: bool = False,
    leader: PathLike | Result | Sequence[PathLike | Result] | None = None,
    track: str | None = None,
    replace: bool = False,
    progress: Progress | None = None,
) -> list[Path]:
    """Write an entry for each track of a result, or for `track` alone, and return their paths.

    An entry of a timed board includes a run of that board's leader on the same machine. Unless
    `leader` has one, the board's best baseline is evaluated now. Nobody else's code is run.

    Parameters
    ----------
    result
        An evaluation, or its file.
    folder
        By default ``leaderboards``.
    name, author, description, url
        What the board shows. The name is by default the heuristic's.
    tuned_on_test
        Whether the heuristic's rules or weights were chosen on the board's own instances.
    leader
        An evaluation of the leader on the result's machine, or its file, or one for each track.
    track
        The name of one track. By default each that the result has.
    replace
        Whether another entry of that name on the same board may be overwritten.
    progress
        As for `evaluate`, while a baseline runs.

    Raises
    ------
    EntryRejected
        If any of the entries would not pass `verify`. Nothing is written then.
    """
    several = [leader] if isinstance(leader, str | os.PathLike | Result) else leader
    sources = [result, *(several or ())]
    result, *given = (x if isinstance(x, Result) else load_result(x) for x in sources)
    said = {"author": author, "description": description, "url": url}
    try:
        name = result.heuristic.name if name is None else name
        about = About(name=name, tuned_on_test=tuned_on_test, **said)
    except ValidationError as error:
        raise InputError(f"--{first_fault(error)}") from None
    protocols = [x for x in result.protocols.values() if track_of(x) in chosen_tracks(track)]
    if not protocols:
        raise InputError(f"the result has no track {track!r}: it has {', '.join(result.protocols)}")

    entries = [verified_entry(result, protocol, about) for protocol in protocols]
    for entry in entries:
        if not replace:
            _require_free_name(entry, folder)
        require_output(home(folder) / entry.place, ENTRY_FILE, inputs=sources)
    entries = _with_leaders(entries, folder, given, progress)
    files = {home(folder) / entry.place: entry.to_text() for entry in entries}
    for path, text in files.items():
        write_atomic(path, text)
    return list(files)


def _require_free_name(entry: Entry, folder: PathLike | None) -> None:
    """Adding the same entry again is no fault."""
    taken = entry_files(folder) if folder is None or os.path.isdir(folder) else {}  # noqa: PTH112
    if other := taken.get(str(entry.place)):
        with suppress(InputError):
            if load_entry(other).model_copy(update={"leader": None}).to_text() == entry.to_text():
                return
        raise InputError(f"{other} exists: choose another --name, or give --replace")


def _with_leaders(
    entries: list[Entry], folder: PathLike | None, given: list[Result], progress: Progress | None
) -> list[Entry]:
    """Whatever can be refused is refused before a baseline runs."""
    found, wanted, names = list(entries), {}, []
    for k, entry in enumerate(entries):
        choices = leaders.leaders_for(entry, folder)
        names += [x.name for x in choices]
        if problems := leaders.too_few_runs(entry, choices):
            raise EntryRejected(problems)
        if run := leaders.given_run(entry, choices, given):
            found[k] = _with_leader(entry, *run)
        elif choices:
            wanted[k] = choices[-1]
    used = [x.leader.heuristic.name for x in found if x.leader]
    if stray := next((x.heuristic for x in given if x.heuristic.name not in used), None):
        fitting = f"give one of {listed(names)}" if names else "none is needed"
        raise InputError(f"--leader: {stray.name} leads no timed board of the result: {fitting}")
    for k, baseline in wanted.items():
        leaders.require_same_machine(entries[k], baseline)
    for k, baseline in wanted.items():
        result = leaders.run_baseline(entries[k], baseline, progress)
        found[k] = _with_leader(entries[k], baseline.name, result)
    return found


def _with_leader(entry: Entry, name: str, result: Result) -> Entry:
    try:
        if (result.suite, result.split, result.fresh) != (entry.suite, entry.split, None):
            raise EntryRejected([f"it is not of the published {entry.suite}/{entry.split}"])
        leader = _proven_entry(result, result.protocols[entry.protocol.track], About(name=name))
    except EntryRejected as error:
        raise EntryRejected([f"{LEADERS_RUN}: {x}" for x in error.problems]) from None
    entry = entry.model_copy(update={"leader": leader})
    if problems := evident_problems(entry):
        raise EntryRejected([*problems, "Run the leader again, on the result's machine and idle."])
    return entry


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
    if any(str(x.place) in taken or evident_problems(x) for x in entries):
        return False
    return not any(leaders.too_few_runs(x, leaders.leaders_for(x, None)) for x in entries)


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


def verified_entry(result: Result, protocol: Protocol, about: About) -> Entry:
    """One track of `result`, with its proofs. Raises EntryRejected if no board would take it."""
    if problem := _refusal(result):
        raise EntryRejected([problem])
    return _proven_entry(result, protocol, about)


def _proven_entry(result: Result, protocol: Protocol, about: About) -> Entry:
    entry, track = _entry(result, protocol, about), track_of(protocol)
    problems = evident_problems(entry)
    if not problems:  # so the instances are published ones, and worth solving for
        runs = []
        for run in entry.runs:
            instance = load_instance(run.instance)
            run, faults = proved(run, protocol, instance)
            problems += [f"{run.instance}: {fault}" for fault in faults]
            runs.append(run if faults else track.with_details(run, instance))
        entry = entry.model_copy(update={"runs": runs})
    if problems:
        problems = [f"{track.name} track: {x}" for x in problems]
        if not result.complete:
            problems.insert(0, "the evaluation is unfinished: run it again to resume")
        raise EntryRejected(problems)
    return entry.model_copy(update={"summary": track.summarise(entry.records(), protocol)})
