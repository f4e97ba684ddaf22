"""What the front page shows: the open boards, the paper's, and each heuristic's wins."""

from collections import Counter
from collections.abc import Sequence

from ucbench.display.table import Cell, Table, percent
from ucbench.leaderboard.board import Board
from ucbench.leaderboard.tables import DECIDING, brief_table, ranking_table

MOST_OPEN = 5
LEAST_ROOM = 5e-5  # a few times the step in which gaps tie
PAPERS_SUITES = ("synth200", "gb200", "gb1000")
_MOST_ROWS = 4  # of a board, on the front page


def open_boards(boards: Sequence[Board]) -> list[Board]:
    """The few boards with the most room, in that order."""
    roomy = [x for x in boards if (x.room or 0.0) >= LEAST_ROOM]
    return sorted(roomy, key=lambda x: -(x.room or 0.0))[:MOST_OPEN]


def papers_boards(boards: Sequence[Board]) -> list[Board]:
    """Those on which the paper's heuristics compete."""
    return [x for x in boards if x.suite in PAPERS_SUITES and x.split == "mini"]


def wins(boards: Sequence[Board]) -> dict[str, int]:
    """By name, with the most first. A shared rank is no win, nor is a board without a rival."""
    entered = Counter(x.name for board in boards for x in board.standings)
    contested = (x for x in boards if sum(each.ranked for each in x.standings) > 1)
    won = Counter(x.leaders[0] for x in contested if len(x.leaders) == 1)
    led = Counter(name for board in boards for name in board.leaders)
    return {x: won[x] for x in sorted(entered, key=lambda x: (-won[x], -led[x], -entered[x], x))}


def heuristics_table(boards: Sequence[Board]) -> Table:
    """Each heuristic in a line."""
    entries = [x.entry for board in boards for x in board.contenders if x.entry]
    entered = Counter(x.about.name for x in entries)
    said = {x.about.name: x.about.description for x in entries if x.about.description}
    rows = [
        [
            Cell(name, name.casefold()),
            Cell(said.get(name, "-")),
            Cell(str(count), count),
            Cell(str(entered[name]), entered[name]),
        ]
        for name, count in wins(boards).items()
    ]
    return Table(["heuristic", "what it does", "wins", "boards"], rows, left=2)


def top_table(board: Board) -> Table:
    """The first few entries, in brief."""
    return brief_table(board.standings, range(min(len(board.standings), _MOST_ROWS)))


def boards_table(boards: Sequence[Board]) -> Table:
    """A row for each board, in order: its leaders, their figure, and the room that they leave."""
    rows = []
    for board in boards:
        best = ranking_table(board.standings[:1]).rows[0][DECIDING]
        figure = f"{board.track.metrics(board.protocol)[0].name}: {best.text}"
        names, count = ", ".join(board.leaders) or "-", len(board.standings)
        rows.append(
            [
                Cell(board.title, board.title),
                Cell(names, names),
                Cell(figure if board.leaders else "-"),
                Cell(percent(board.room), board.room),
                Cell(str(count), count),
            ]
        )
    return Table(["board", "in the lead", "best figure", "room", "entries"], rows, left=2)
