"""The gaps that nobody has closed, from the entries and the shipped solutions alone."""

from collections.abc import Sequence
from dataclasses import dataclass

from ucbench.display.table import Cell, Table, number, percent
from ucbench.formats.labels import REFERENCE_SPLITS
from ucbench.leaderboard.board import Board
from ucbench.leaderboard.known import Known, best_known
from ucbench.results.tracks import tracks_for
from ucbench.suites import Suite, list_suites, load_suite

_FULL_RUN = 0.95  # of the bound track's limit, since a run may end just before that


@dataclass(frozen=True)
class OpenSplit:
    """A split whose `instances`, widest gap first, resisted a full run and are beyond `target`.

    Only `tried` of its `size` instances have had such a run.
    """

    name: str
    size: int
    tried: int
    target: float
    instances: list[Known]

    @property
    def table(self) -> Table:
        rows = [
            [
                Cell(x.name, x.name),
                Cell(percent(x.gap), x.gap),
                Cell(number(x.cost), x.cost),
                Cell(number(x.bound), x.bound),
            ]
            for x in self.instances
        ]
        return Table(["instance", "gap", "best known cost", "best bound"], rows)


@dataclass(frozen=True)
class OpenBoard:
    """A board with `instances` that are known to be within its target, but by no ranked entry."""

    board: Board
    instances: list[str]


@dataclass(frozen=True)
class Challenges:
    """What is open at any speed, what is open within the time limit, and what is untried."""

    splits: list[OpenSplit]
    boards: list[OpenBoard]
    untried: list[str]


def challenges(boards: Sequence[Board]) -> Challenges:
    """Of the named suites, and any other that has a board."""
    entered = dict.fromkeys(x.suite for x in boards)
    named = [x.name for x in list_suites()]
    suites = list(dict.fromkeys([*named, *entered]))
    found = best_known(suites, (x for board in boards for x in board.contenders))
    known = {x.name: x for x in found.values()}
    splits = [
        _open_split(suite, split, known)
        for suite in map(load_suite, suites)
        for split in REFERENCE_SPLITS
        if split in suite.splits and any(track.timed for track in tracks_for([suite]))
    ]
    timed = [_open_board(x) for x in boards if x.target is not None]
    return Challenges(
        sorted((x for x in splits if x.instances), key=lambda x: -len(x.instances) / x.size),
        [x for x in timed if x.instances],
        [name for name in named if name not in entered],
    )


def _open_split(suite: Suite, split: str, known: dict[str, Known]) -> OpenSplit:
    target, full_run = suite.tolerances[-1], _FULL_RUN * suite.checkpoints[-1]
    tried = [known[x] for x in suite.names(split) if x in known and known[x].effort >= full_run]
    instances = sorted((x for x in tried if (x.gap or 0.0) > target), key=lambda x: -(x.gap or 0.0))
    return OpenSplit(f"{suite.name}/{split}", suite.size(split), len(tried), target, instances)


def _open_board(board: Board) -> OpenBoard:
    runs = (run for x in board.standings if x.ranked for run in x.contender.runs)
    proven = {run.instance for run in runs if run.status == "solved"}
    return OpenBoard(board, [x for x in board.provable if x not in proven])
