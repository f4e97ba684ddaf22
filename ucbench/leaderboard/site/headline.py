"""What there is to beat: a few boards in one small table, for the site and the README."""

import re
from collections.abc import Sequence

from ucbench.display.table import Cell, Table, share
from ucbench.leaderboard.board import Board
from ucbench.leaderboard.ranking import Standing
from ucbench.leaderboard.site import overview, paper

PICTURE = "to-beat.svg"
_BOARDS = (
    ("synth-operation", "operate"),
    ("rts-operation", "operate"),
    ("gb200", "tolerance"),
    ("pglib-rts", "bound"),
    ("rts-wind", "bound"),
)
_PANELS = 2
_START = "<!-- What there is to beat: written by `ucbench leaderboard build` -->"
_END = "<!-- End of what is written -->"
_PLACE = re.compile(f"(?<={re.escape(_START)}).*?(?={re.escape(_END)})", re.DOTALL)


def chosen(boards: Sequence[Board]) -> list[Board]:
    """Of each of a few suites and tracks, the fullest board that has a leader."""
    usable = [x for x in boards if x.leaders and x.protocol.name == "standard"]
    groups = ([x for x in usable if (x.suite, x.protocol.track) == key] for key in _BOARDS)
    return [max(group, key=lambda x: len(x.standings)) for group in groups if group]


def pictured(boards: Sequence[Board]) -> list[Board]:
    """The first `chosen` board of each of two tracks."""
    return [group[0] for group in overview.by_track(chosen(boards))][:_PANELS]


def measure(board: Board) -> str:
    """What the board's figure is, in words that need no other."""
    if board.target is not None:
        return f"seconds to a cost proven within {share(board.target)} of the best"
    if board.track.timed:
        return f"distance from a lower bound after {board.protocol.time_limit:g} s"
    return "cost above a bound that knows the future"


def table(boards: Sequence[Board]) -> Table:
    """A row for each of these boards."""
    rows = [
        [Cell(x.suite), Cell(measure(x)), _first(overview.leading(x)), _papers(x)] for x in boards
    ]
    return Table(["suite", "what is measured", "to beat", "best of the paper's five"], rows, 4)


def _papers(board: Board) -> Cell:
    """One of the five alone is not the best of them."""
    return _first(paper.best(board) if sum(map(paper.is_papers, board.standings)) > 1 else [])


def _first(standings: Sequence[Standing]) -> Cell:
    if not standings:
        return Cell("-")
    return Cell(f"{overview.figure(standings, titled=False).text} by {standings[0].name}")


def filled(readme: str, text: str) -> str:
    """`readme` with `text` between its two markers. It is unchanged if it has none."""
    return _PLACE.sub(lambda _: f"\n{text}", readme, count=1)


def has_place(readme: str) -> bool:
    return _PLACE.search(readme) is not None
