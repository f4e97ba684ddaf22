"""Boards, ranks and comparisons in the terminal."""

from collections.abc import Sequence
from itertools import accumulate

from ucbench.cli.common.terminal import print_paragraphs, print_table, say
from ucbench.display.table import Table
from ucbench.leaderboard import Board, Comparison, Placing, tables
from ucbench.leaderboard.board import board_table
from ucbench.leaderboard.comparing import comparison_table, introduction
from ucbench.leaderboard.placing import placing_table
from ucbench.results.tracks import track_named

_WIDTH, _SPACE = 80, 2


def print_boards(boards: Sequence[Board]) -> None:
    for board in boards:
        _print_standings(board_table(board))
        print_paragraphs([" ".join(tables.machine_notes(board.standings))])
        say()
    print_paragraphs([tables.SELF_REPORTED])


def print_placings(placings: dict[str, Placing]) -> None:
    for placing in placings.values():
        if placing.own:
            say()
            _print_standings(placing_table(placing))
    print_notes(placings)


def print_notes(placings: dict[str, Placing]) -> None:
    """A note that both tracks share is printed once."""
    notes: dict[str, list[str]] = {}
    for track, placing in placings.items():
        for note in placing.notes:
            notes.setdefault(note, []).append(track)
    if notes:
        say()
    for note, tracks in notes.items():
        which = "" if len(tracks) > 1 else f" ({tracks[0]} track)"
        kind = "Note" if placings[tracks[0]].own else "Not ranked"
        print_paragraphs([f"{kind}{which}: {note}"])


def _print_standings(table: Table) -> None:
    """The last columns are left to the site, so that the table fits 80 characters."""
    say(table.title)
    widths = (x + _SPACE for x in table.widths)
    n = max(sum(x <= _WIDTH + _SPACE for x in accumulate(widths)), tables.DECIDING + 1)
    print_table(table.header[:n], [row[:n] for row in table.texts], table.left)
    print_paragraphs(table.notes)


def print_comparisons(comparisons: dict[str, Comparison]) -> None:
    print_paragraphs([introduction(next(iter(comparisons.values())))])
    for table in map(comparison_table, comparisons.values()):
        say(f"\n{table.title}")
        print_table(table.header, table.texts)
        print_paragraphs(table.notes)
    say()
    print_paragraphs(list(dict.fromkeys(track_named(x).counting for x in comparisons)))
