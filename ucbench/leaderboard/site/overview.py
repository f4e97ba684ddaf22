"""The heuristics side by side, over all boards."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ucbench.display.table import Cell, Table
from ucbench.episode.protocol import TRACKS
from ucbench.leaderboard.board import Board
from ucbench.leaderboard.ranking import Standing
from ucbench.leaderboard.tables import rank_cell, ranking_table

MOST_COLUMNS = 12
_DECIDING = 2  # the column of a ranking table by which it is ranked


@dataclass
class TrackRecord:
    """How a heuristic has done on the boards that it has entered.

    Attributes
    ----------
    entered, ranked, first
        The boards on which it has an entry, has a rank, and has or shares the first rank.
    rivals, beaten
        The other ranked entries where it is ranked, and those below it. A tie counts as half.
    """

    entered: int = 0
    ranked: int = 0
    first: int = 0
    rivals: int = 0
    beaten: float = 0.0

    @property
    def share(self) -> float | None:
        return self.beaten / self.rivals if self.rivals else None


@dataclass(frozen=True)
class Place:
    """An entry's `rank` and deciding `figure`, and the `count` of runs behind it if not all."""

    standing: Standing
    rank: str
    figure: str
    count: str


@dataclass(frozen=True)
class Matrix:
    """The boards of one track, each with a place or None for each of `names`."""

    track: str
    names: list[str]
    rows: list[tuple[Board, list[Place | None]]]
    left_out: int


def tallies(boards: Sequence[Board]) -> dict[str, TrackRecord]:
    """By name, with most first places first. A board that a heuristic lacks does not count."""
    found: dict[str, TrackRecord] = defaultdict(TrackRecord)
    for board in boards:
        for own in board.standings:
            tally = found[own.name]
            tally.entered += 1
            if not own.ranked:
                continue
            others = [x.rank for x in board.standings if x.ranked and x is not own]
            tally.ranked += 1
            tally.first += own.rank == 1
            tally.rivals += len(others)
            tally.beaten += sum(rank > own.rank for rank in others) + others.count(own.rank) / 2

    def order(name: str) -> tuple[int, float, int, str]:
        return -found[name].first, -(found[name].share or 0.0), -found[name].ranked, name

    return {name: found[name] for name in sorted(found, key=order)}


def tally_table(boards: Sequence[Board]) -> Table:
    rows = [
        [
            Cell(name, name.casefold()),
            Cell(str(x.first), x.first),
            Cell("-" if x.share is None else f"{x.share:.0%}", x.share),
            Cell(str(x.ranked), x.ranked),
            Cell(str(x.entered), x.entered),
        ]
        for name, x in tallies(boards).items()
    ]
    return Table(["heuristic", "first on", "rivals beaten", "ranked on", "entered on"], rows)


def matrices(boards: Sequence[Board]) -> list[Matrix]:
    """One for each track that has a board, with the first `MOST_COLUMNS` of its `tallies`."""
    found = []
    for track in TRACKS:
        if own := [x for x in boards if x.protocol.track == track]:
            everyone = list(tallies(own))
            names = everyone[:MOST_COLUMNS]
            rows = [(board, list(map(_places(board).get, names))) for board in own]
            found.append(Matrix(track, names, rows, len(everyone) - len(names)))
    return found


def _places(board: Board) -> dict[str, Place]:
    places = {}
    for standing, row in zip(board.standings, ranking_table(board.standings).rows, strict=True):
        figure, _, count = row[_DECIDING].text.partition(" ")
        places[standing.name] = Place(standing, rank_cell(standing).text, figure, count)
    return places
