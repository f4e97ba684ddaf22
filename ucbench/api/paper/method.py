"""The paragraph that says how a report's figures were made."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePath

from ucbench.api.paper.lineup import Lineup
from ucbench.display.table import counted
from ucbench.leaderboard.entry import Entry
from ucbench.results.metrics import INTERVALS, listed
from ucbench.results.records import Machine
from ucbench.results.result import Result
from ucbench.results.settings import options

_CHECKED = "Every schedule was checked, and its cost recomputed."
_CALIBRATED = "Times are calibrated by a short fixed job that was timed beside each run."


def method(lineups: Sequence[Lineup], results: dict[str, Result | Entry]) -> str:
    """Suite, protocol, options, machines and versions, and whatever limits the comparison."""
    sentences = [f"The heuristics were evaluated with ucbench on {_instances(results)}."]
    sentences += [*map(_rules, lineups), _CHECKED]
    if any(run.calibration_seconds for result in results.values() for run in result.runs):
        sentences.append(_CALIBRATED)
    for name, result in results.items():
        if params := result.heuristic.params:
            sentences.append(f"The options of {name} were {listed(options(params))}.")
        if isinstance(result, Result) and not result.complete:
            made = f"{len(result.runs)} of {result.planned} runs"
            sentences.append(f"The evaluation of {name} is unfinished, with {made}.")
    sentences += _machines(lineups)
    everyone = (x.name for lineup in lineups for x in lineup.board.contenders)
    if entered := [name for name in everyone if name not in results]:
        sentences.append(f"The runs of {listed(entered)} are those on the leaderboards.")
    sentences += [note for lineup in lineups for note in lineup.notes]
    return " ".join(dict.fromkeys([*sentences, INTERVALS]))


def _instances(results: dict[str, Result | Entry]) -> str:
    def words(result: Result | Entry) -> str:
        text = "instances that were named one by one"
        if result.suite:  # a user's suite is named by its full path, which is no reader's business
            part = f"the {result.split} split" if result.split else "chosen instances"
            text = f"{part} of the suite {PurePath(result.suite).name}"
        if isinstance(result, Result) and result.fresh is not None:
            text += f", drawn afresh (seed {result.fresh})"
        return text

    return listed(map(words, results.values()))


def _rules(lineup: Lineup) -> str:
    protocol, everyone = lineup.board.protocol, lineup.board.contenders
    instances = counted(len(everyone[0].fingerprints), "instance")
    repeats = sorted({len(x.seeds) for x in everyone})
    seeds = listed(map(str, repeats)).replace(" and ", " or ")
    return (
        f"The {protocol.track} track measures {lineup.board.track.measure(protocol)}, on "
        f"{instances} with {seeds} {'run' if repeats == [1] else 'runs'} of each, under the "
        f"{protocol.name} protocol and with a limit of {protocol.time_limit:g} s on one core."
    )


def _machines(lineups: Sequence[Lineup]) -> list[str]:
    users: dict[str, list[str]] = defaultdict(list)
    for each in (x for lineup in lineups for x in lineup.board.contenders):
        for run in each.runs:
            machine = _described(run.machine or each.machine, each.harness_version)
            users[f"{machine}, with {counted(each.workers, 'worker')}"].append(each.name)
    if len(users) == 1:
        return [f"All times are from {where}." for where in users]
    return [f"The times of {listed(names)} are from {where}." for where, names in users.items()]


def _described(machine: Machine, harness_version: int) -> str:
    versions = [f"{name} {version}" for name, version in machine.versions.items()]
    size = f"{counted(machine.cores, 'core')}, {machine.memory_gib:g} GiB, {machine.system}"
    software = listed([*versions, f"harness version {harness_version}"])
    return f"{machine.processor} ({size}) running {software}"
