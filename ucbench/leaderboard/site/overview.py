"""What the front page shows: operation, the paper's boards, the open ones, and the wins."""

from collections import Counter
from collections.abc import Sequence

from ucbench.display.table import Cell, Table, percent
from ucbench.leaderboard.board import Board
from ucbench.leaderboard.ranking import Standing
from ucbench.leaderboard.site import paper
from ucbench.leaderboard.tables import brief_table
from ucbench.results.metrics import SECONDS
from ucbench.results.tracks import TRACKS

MOST_OPEN = 5
LEAST_ROOM = 5e-5  # a few times the step in which gaps tie
_MOST_ROWS = 4  # of a board, on the front page


def operation_boards(boards: Sequence[Board]) -> list[Board]:
    """Those on which policies compete, in the order of the suites."""
    return [x for x in boards if not x.track.timed]


def open_boards(boards: Sequence[Board]) -> list[Board]:
    """The few boards with the most room, in that order."""
    roomy = [x for x in boards if (x.room or 0.0) >= LEAST_ROOM]
    return sorted(roomy, key=lambda x: -(x.room or 0.0))[:MOST_OPEN]


def in_order(boards: Sequence[Board]) -> list[Board]:
    """Operation leads, the open boards follow, and then come the rest."""
    return list(dict.fromkeys([*operation_boards(boards), *open_boards(boards), *boards]))


def by_track(boards: Sequence[Board]) -> list[list[Board]]:
    """The boards of each track that has any, with operation first."""
    tracks = sorted(TRACKS.values(), key=lambda x: x.timed)
    return [group for track in tracks if (group := [x for x in boards if x.track is track])]


def papers_boards(boards: Sequence[Board]) -> list[Board]:
    """Those on which the paper's heuristics compete."""
    return [x for x in boards if x.suite in paper.SUITES]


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
    said = {x.about.name: x.about.description for x in entries[::-1] if x.about.description}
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


def label(board: Board) -> str:
    """The board's name among those of its track."""
    protocol = f", {board.protocol.name} protocol" * (board.protocol.name != "standard")
    return f"{board.suite}/{board.split}{protocol}"


def figure(standings: Sequence[Standing], titled: bool = True) -> Cell:
    """The first one's deciding figure, such as ``0.25 s to 0.1%``. A dash if there is none."""
    if not standings:
        return Cell("-")
    each = standings[0].contender
    metric = each.track.metrics(each.protocol)[0]
    mean, count, total = metric.mean(each.runs), metric.count(each.runs), len(each.runs)
    text = f"{mean:{metric.unit.form}}{' s' * (metric.unit is SECONDS)}"
    text += f" {metric.title}" * titled
    return Cell(text + f" ({count}/{total})" * (count < total), mean)


def leading(board: Board) -> list[Standing]:
    return [x for x in board.standings if x.rank == 1]


def _names(standings: Sequence[Standing]) -> Cell:
    names = ", ".join(x.name for x in standings)
    return Cell(names, names.casefold()) if names else Cell("-")


def boards_table(boards: Sequence[Board]) -> Table:
    """A row for each board of one track. A column that is empty on all of them is left out."""
    texts = {
        "board": [Cell(label(x), label(x)) for x in boards],
        "in the lead": [_names(leading(x)) for x in boards],
        "best of the paper's five": [_names(paper.best(x)) for x in boards],
    }
    figures = {
        "best figure": [figure(leading(x)) for x in boards],
        "the five's best": [figure(paper.best(x)) for x in boards],
        "room": [Cell(percent(x.room), x.room) for x in boards],
        "entries": [Cell(str(len(x.standings)), len(x.standings)) for x in boards],
    }
    columns = {k: x for k, x in (texts | figures).items() if any(c.value is not None for c in x)}
    rows = list(map(list, zip(*columns.values(), strict=True)))
    return Table(list(columns), rows, left=len(columns.keys() & texts.keys()))
