"""A report's two tables: rounded for reading, and at full precision as CSV."""

from itertools import chain
from typing import Any

from ucbench.api.paper.lineup import Lineup
from ucbench.display.spreadsheet import to_csv
from ucbench.display.table import Table, counted
from ucbench.leaderboard.comparing import compare_contenders
from ucbench.leaderboard.differences import difference_row
from ucbench.leaderboard.ranking import Standing
from ucbench.leaderboard.tables import explained_table, footnotes, marked_name
from ucbench.results.metrics import INTERVALS, clock

_PAIRED = (
    "Each pair is shown by the first figure, in the ranking's order, in which the two differ. "
    "Times are in {}, and lower is better."
)


def title(lineup: Lineup) -> str:
    protocol, count = lineup.board.protocol, len(lineup.own[0].fingerprints)
    size = f"{counted(count, 'instance')}, {protocol.time_limit:g} s a run"
    return f"{protocol.track.title()} track ({size})"


def ranking(lineup: Lineup) -> tuple[Table, str]:
    """The table, and its CSV."""
    standings = lineup.board.standings
    rows = [_figures(x) for x in standings]
    return explained_table(standings, title(lineup)), to_csv(rows[0], (x.values() for x in rows))


def _figures(standing: Standing) -> dict[str, Any]:
    summary = standing.summary
    row: dict[str, Any] = {"rank": standing.rank, "heuristic": standing.name}
    row |= {"ranked": standing.ranked, "reason": standing.reason}
    row["marks"] = marked_name(standing.contender).removeprefix(standing.name).strip()
    row |= {key: x for key, x in summary.items() if not isinstance(x, dict)}
    parts = (part.items() for part in summary.values() if isinstance(part, dict))
    for level, figures in chain.from_iterable(parts):
        if isinstance(figures, dict):  # those of one tolerance or checkpoint
            row |= {f"{key}_{level}": x for key, x in figures.items()}
    for key in [key for key in row if "interval" in key]:
        row[f"{key}_low"], row[f"{key}_high"] = row.pop(key) or (None, None)
    return row


def paired(lineup: Lineup) -> tuple[Table, str]:
    """The table has each pair's deciding figure, and the CSV has every figure."""
    board, shown, rows = lineup.board, [], []
    for a, b in lineup.pairs:
        each = compare_contenders(a, b)
        figure, _, _, *rest = difference_row(each.decisive)
        shown.append([marked_name(a), marked_name(b), figure, *rest])
        for x in each.differences:
            figures = [x.a, x.b, x.difference, *(x.interval or (None, None))]
            rows.append([a.name, b.name, x.figure, x.unit, *figures, x.wins, x.losses, x.better])
    header = ("A", "B", "figure", "A − B", "95% interval", "won-lost", "better")
    seconds = clock(run for x in board.contenders for run in x.runs)
    notes = [_PAIRED.format(seconds), INTERVALS, board.track.counting, *footnotes(board.standings)]
    table = Table.of(header, shown, 3, f"{title(lineup)}: paired differences", notes)
    columns = "name_a name_b figure unit a b difference low high wins losses better"
    return table, to_csv(columns.split(), rows)
