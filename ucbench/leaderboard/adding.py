"""`add`: from a result to entries, which are verified before they are written."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError, UcbenchError
from ucbench.files import PathLike, require_writable, write_atomic
from ucbench.formats import commitments
from ucbench.leaderboard.consistency import evident_problems
from ucbench.leaderboard.contender import FIRST_WITH_CONTROL, NO_CONTROL
from ucbench.leaderboard.eligibility import public_suite
from ucbench.leaderboard.entry import About, Entry, EntryRun, first_fault
from ucbench.leaderboard.store import entry_files, home
from ucbench.leaderboard.verification import recomputed_problems
from ucbench.results.checking import check
from ucbench.results.metrics import summarise
from ucbench.results.records import Run
from ucbench.results.result import Result, load_result
from ucbench.results.settings import without_folders
from ucbench.results.traces import thinned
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
        ``"tolerance"`` or ``"bound"``. By default each that the result has.
    replace
        Whether another entry of that name on the same board may be overwritten.

    Raises
    ------
    EntryRejected
        If any of the entries would not pass `verify`. Nothing is written then.
    """
    if not isinstance(result, Result):
        result = load_result(result)
    try:
        name = result.heuristic.name if name is None else name
        about = About(name=name, author=author, description=description, url=url)
    except ValidationError as error:
        raise InputError(f"--{first_fault(error)}") from None
    protocols = [x for key, x in result.protocols.items() if track in (None, "both", key)]
    if not protocols:
        raise InputError(f"the result has no track {track!r}: it has {', '.join(result.protocols)}")
    if result.heuristic.function:
        problem = (
            f"{result.heuristic.name} was evaluated as a function, but a board's entry must be a "
            "file, so that others can run it: save it in a .py file, under the name `heuristic` "
            "(or `Heuristic` for a class), and evaluate that file"
        )
        raise EntryRejected([problem])
    if result.fresh is not None:
        raise EntryRejected(["it was run with --fresh, but a board takes the published instances"])
    try:
        public_suite(result.suite, result.split)
    except InputError as error:
        raise EntryRejected([str(error)]) from None
    control = result.control or NO_CONTROL  # a result from before the control is entered unranked
    if result.complete and result.harness_version >= FIRST_WITH_CONTROL and not control.passed:
        raise EntryRejected([control.reason])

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
        require_writable(path)
    for path, text in files.items():
        write_atomic(path, text)
    return list(files)


def can_enter(result: Result) -> bool:
    """Whether `add` would take the result, as far as that can be told without solving anything."""
    if result.heuristic.function or result.fresh is not None or not result.complete:
        return False
    if not (result.control and result.control.passed):
        return False
    try:
        about = About(name=result.heuristic.name)
        entries = [_entry(result, x, about) for x in result.protocols.values()]
    except (InputError, ValidationError):
        return False
    taken = entry_files(None)
    return not any(str(x.place) in taken or evident_problems(x) for x in entries)


def _entry(result: Result, protocol: Protocol, about: About) -> Entry:
    runs = result.runs_on(protocol.track)
    params = {key: without_folders(x) for key, x in result.heuristic.params.items()}
    try:
        return Entry(
            **result.model_dump(
                include={"suite", "split", "harness_version", "created", "workers", "machine"}
            ),
            control=result.control or NO_CONTROL,
            about=about,
            protocol=protocol,
            heuristic=result.heuristic.model_copy(update={"params": params}),
            summary={},
            runs=[_compact(run, protocol) for run in runs],
        )
    except ValidationError as error:
        raise InputError(f"the result is damaged: {first_fault(error)}") from None


def _verified_entry(result: Result, protocol: Protocol, about: About) -> Entry:
    entry, runs = _entry(result, protocol, about), result.runs_on(protocol.track)
    problems = evident_problems(entry)
    if not problems:  # so the instances are published ones, and worth solving for
        entry = entry.model_copy(update={"runs": list(map(_dispatched, entry.runs, runs))})
        for run in entry.runs:
            faults = recomputed_problems(run, load_instance(run.instance))
            problems += [f"{run.instance}: {fault}" for fault in faults]
        problems += evident_problems(entry)
    if problems:
        unfinished = ["the evaluation is unfinished: run it again to resume"] * (
            not result.complete
        )
        raise EntryRejected(unfinished + [f"{protocol.track} track: {x}" for x in problems])
    summary = summarise([run.to_run(protocol) for run in entry.runs], protocol)
    return entry.model_copy(update={"summary": summary})


def _compact(run: Run, protocol: Protocol) -> EntryRun:
    """Output and messages are left out: they may quote paths, or third-party data."""
    commitment = run.commitment_array()
    changed: dict[str, Any] = {
        "seconds": _rounded(run.seconds),
        "time_to_tolerance": {
            key: x and _rounded(x)
            for key, x in run.time_to_tolerance.items()
            if protocol.track == "tolerance"
        },
        "trace": [
            (_rounded(x.seconds), x.iteration, x.cost, x.lower_bound)
            for x in thinned(run.trace, protocol)
        ],
        "commitment": None if commitment is None else commitments.to_text(commitment),
        "prices": run.prices if run.certified else None,
    }
    return EntryRun(**run.model_dump(include=set(EntryRun.model_fields) - set(changed)), **changed)


def _dispatched(compact: EntryRun, run: Run) -> EntryRun:
    """A heuristic's own dispatch need not be the cheapest, and only that can be recomputed."""
    instance, commitment = load_instance(run.instance), run.commitment_array()
    if commitment is None or commitment.shape != instance.shape:
        return compact
    return compact.model_copy(update={"dispatch_cost": check(instance, commitment).cost})


def _rounded(seconds: float) -> float:
    return round(seconds, 4)
