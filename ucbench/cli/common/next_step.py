"""What to do after an evaluation. Only a command that works is suggested."""

import shlex
from itertools import count
from pathlib import Path

from ucbench.harness.heuristic.source import DEFAULT_HEURISTIC, list_baselines
from ucbench.leaderboard import Placing
from ucbench.leaderboard.adding import can_enter
from ucbench.results.result import Result
from ucbench.results.tracks import track_of
from ucbench.suites.operation import OperationSuite


def next_step(
    heuristic: str, result: Result, path: Path, placings: dict[str, Placing], quick: bool
) -> str:
    """`heuristic` is as the user named it, and `path` is the file of the `result`."""
    operates = any(track_of(x).task == OperationSuite.task for x in result.protocols.values())
    kind, new = ("policy", _new("--policy ")) if operates else ("heuristic", _new(""))
    if quick:
        return f"leave out --quick for the full limits, or start anew: {new}"
    if heuristic in list_baselines():
        return f"write a {kind} of your own: {new}"
    file, commands = shlex.quote(str(path)), []
    if rivals := [
        x.name for each in placings.values() for x in each.standings if x.contender.entry
    ]:
        rival = DEFAULT_HEURISTIC if DEFAULT_HEURISTIC in rivals else rivals[0]
        commands.append(f"ucbench compare {file} {shlex.quote(rival)}")
    if result.split == "mini" and any(
        x.board and x.board.split == "test" for x in placings.values()
    ):
        commands.append("evaluate it with --split test, which its board takes")
    elif can_enter(result):
        commands.append(f"ucbench leaderboard add {file}")
    return "\n  or: ".join(commands or [f"ucbench report {file}"])


def _new(option: str) -> str:
    names = (f"mine{k if k > 1 else ''}.py" for k in count(1))
    return f"ucbench new {option}{next(name for name in names if not Path(name).exists())}"
