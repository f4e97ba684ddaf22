"""What the front page shows: the open boards, the paper's, and each heuristic's wins."""

from collections import Counter
from collections.abc import Sequence

from ucbench.display.table import Cell, Table, percent, share
from ucbench.leaderboard.board import Board
from ucbench.leaderboard.tables import ABOVE_BEST, CLOSE, DECIDING, ranking_table

MOST_OPEN = 5
LEAST_ROOM = 5e-5  # a few times the step in which gaps tie
PAPERS_SUITES = ("synth200", "gb200", "gb1000")
_MOST_ROWS = 4  # of a board, on the front page


def open_boards(boards: Sequence[Board]) -> list[Board]:
    """The few boards of the bound track with the most room, in that order."""
    roomy = [x for x in boards if x.protocol.track == "bound" and (x.room or 0.0) >= LEAST_ROOM]
    return sorted(roomy, key=lambda x: -(x.room or 0.0))[:MOST_OPEN]


def papers_boards(boards: Sequence[Board]) -> list[Board]:
    """Those on which the paper's heuristics compete."""
    return [x for x in boards if x.suite in PAPERS_SUITES and x.split == "mini"]


def leaders(board: Board) -> list[str]:
    """The entries that have the first rank."""
    return [x.name for x in board.standings if x.ranked and x.rank == 1]


def wins(boards: Sequence[Board]) -> dict[str, int]:
    """By name, with the most first. A tie is no win, and neither is a board without a rival."""
    entered = Counter(x.name for board in boards for x in board.standings)
    contested = (x.standings[0] for x in boards if sum(each.ranked for each in x.standings) > 1)
    won = Counter(x.name for x in contested if not x.close_to_next)
    led = Counter(name for board in boards for name in leaders(board))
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
    """The first few entries, with the deciding figure and the distance from the best known cost."""
    table = ranking_table(board.standings)
    columns = 0, 1, DECIDING, table.header.index(ABOVE_BEST)
    rows = [[row[k] for k in columns] for row in table.rows[:_MOST_ROWS]]
    return Table([table.header[k] for k in columns], rows, left=2)


def boards_table(boards: Sequence[Board]) -> Table:
    """A row for each board, in order: its leaders, their figure, and the room that they leave."""
    rows = []
    for board in boards:
        best, limit = ranking_table(board.standings).rows[0][DECIDING], board.protocol.time_limit
        figure = f"{best.text} at {limit:g} s"
        if board.protocol.tolerances:
            seconds, _, solved = best.text.partition(" ")
            figure = f"{seconds} s to {share(board.protocol.tolerances[-1])} {solved}".strip()
        names, count = ", ".join(leaders(board)) or "-", len(board.standings)
        names += f" {CLOSE}" * board.standings[0].close_to_next
        rows.append(
            [
                Cell(board.title, board.title),
                Cell(names, names),
                Cell(figure if leaders(board) else "-"),
                Cell(percent(board.room), board.room),
                Cell(str(count), count),
            ]
        )
    return Table(["board", "in the lead", "best figure", "room", "entries"], rows, left=2)
