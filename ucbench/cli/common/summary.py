"""What ends an evaluation: one screen, or every table."""

import textwrap
from collections.abc import Sequence

from ucbench.cli.common.standings import print_notes, print_placings
from ucbench.cli.common.terminal import print_paragraphs, print_table, say
from ucbench.display.table import counted
from ucbench.leaderboard import Placing, Standing
from ucbench.leaderboard.placing import placing_table
from ucbench.leaderboard.tables import DECIDING, brief_table, footnotes
from ucbench.results import tables
from ucbench.results.metrics import clock
from ucbench.results.result import Result, heading, summaries

_MOST_ROWS = 4  # of each track, so that both fit one screen


def print_everything(result: Result, placings: dict[str, Placing]) -> None:
    say(f"\n{heading(result)}")
    _print_summaries(result)
    if (moves := tables.moves_table(result.runs)).texts:
        say(f"\n{moves.title}")
        print_table(moves.header, moves.texts)
    _print_problems(result)
    _print_timing(result)
    print_placings(placings)


def print_briefly(result: Result, placings: dict[str, Placing]) -> None:
    """A result that has no rank gets its own tables in place of the board."""
    count = len({run.fingerprint for run in result.runs})
    say(f"{heading(result)}: {counted(count, 'instance')}, in {clock(result.runs)}")
    ranked = [x for x in placings.values() if x.own]
    if ranked:
        _print_ranks(ranked)
    else:
        _print_summaries(result)
        _print_timing(result)
    _print_problems(result)
    print_notes({track: x for track, x in placings.items() if not x.own})


def _print_ranks(ranked: Sequence[Placing]) -> None:
    """A table for each track, with its leader, this evaluation and the ranked ones beside it."""
    shown: list[Standing] = []
    notes = {"* This evaluation.": None}
    for placing, own in ((x, x.own) for x in ranked if x.own):
        track, protocol = own.contender.track, own.contender.protocol
        place = placing.standings.index(own)
        places = [k for k, x in enumerate(placing.standings) if x.ranked]
        wanted = [place, 0, *(k for k in places if abs(k - place) == 1), *places]
        kept = sorted(list(dict.fromkeys(wanted))[:_MOST_ROWS])
        table = brief_table(placing.standings, kept, own)
        table.header[DECIDING] = track.metrics(protocol)[0].name
        if shown:
            say()
        outcome = track.outcome(own.summary, protocol)
        print_paragraphs([f"{placing_table(placing).title}. {outcome}"])
        print_table(table.header, table.texts, table.left)
        shown += [placing.standings[k] for k in kept]
        if any("/" in row[DECIDING] for row in table.texts):
            notes[f"In brackets: the runs that got there. {track.counting}"] = None
    notes |= dict.fromkeys(footnotes(shown))
    if any(x.notes for x in ranked):
        notes["The entries' runs differ from yours: ranks are a guide."] = None
    print_paragraphs([" ".join(notes)])


def _print_summaries(result: Result) -> None:
    for table in summaries(result):
        say(f"\n{table.title}")
        print_table(table.header, table.texts)
        print_paragraphs(table.notes)


def _print_timing(result: Result) -> None:
    for note in tables.timing_notes(result.runs):
        say("\n" + textwrap.fill(note, 79))


def _print_problems(result: Result) -> None:
    lists = {
        "Rejected proposals:": tables.rejections,
        "No schedule:": tables.waiting,
        "Failed runs:": tables.failures,
    }
    for title, find in lists.items():
        if lines := find(result.runs):
            say(f"\n{title}")
        for line in lines:
            say(textwrap.fill(f"  {line}", 79, subsequent_indent="    "))
