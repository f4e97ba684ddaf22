"""What ends an evaluation: one screen, or every table."""

import textwrap
from collections.abc import Sequence

from ucbench.cli.common.standings import print_notes, print_placings
from ucbench.cli.common.terminal import print_paragraphs, print_table, say
from ucbench.display.table import counted, share
from ucbench.episode.protocol import Track
from ucbench.leaderboard import Placing, Standing
from ucbench.leaderboard.placing import placing_table
from ucbench.leaderboard.tables import ABOVE_BEST, DECIDING, footnotes
from ucbench.results import tables
from ucbench.results.metrics import COUNTING, clock
from ucbench.results.records import label
from ucbench.results.result import Result, heading, summaries

_MOST_ROWS = 4  # of each track, so that both fit one screen


def print_everything(result: Result, placings: dict[Track, Placing]) -> None:
    say(f"\n{heading(result)}")
    _print_summaries(result)
    if (moves := tables.moves_table(result.runs)).texts:
        say(f"\n{moves.title}")
        print_table(moves.header, moves.texts)
    _print_problems(result)
    _print_timing(result)
    print_placings(placings)


def print_briefly(result: Result, placings: dict[Track, Placing]) -> None:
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


def _outcome(own: Standing) -> str:
    """The row of this evaluation, in words."""
    protocol, summary = own.contender.protocol, own.figures
    runs, limit = counted(summary["runs"], "run"), f"{protocol.time_limit:g} s"
    if protocol.track == "tolerance":
        tightest = protocol.tolerances[-1]
        solved = summary["tolerances"][label(tightest)]["solved"]
        return f"{solved} of {runs} proved {share(tightest)} in {limit}."
    last = summary["checkpoints"][label(protocol.checkpoints[-1])]
    return f"{last['found']} of {runs} had a schedule at {limit}."


def _print_ranks(ranked: Sequence[Placing]) -> None:
    """A table for each track, with its leader, this evaluation and the entries beside it."""
    shown: list[Standing] = []
    has_brackets = False
    for placing, own in ((x, x.own) for x in ranked if x.own):
        table, timed = placing_table(placing), placing.track == "tolerance"
        place = placing.standings.index(own)
        places = range(len(placing.standings))
        wanted = [place, 0, *places[max(place - 1, 0) : place + 2], *places]
        kept = sorted(list(dict.fromkeys(wanted))[:_MOST_ROWS])
        columns = 0, 1, DECIDING, table.header.index(ABOVE_BEST)
        header = ["#", "heuristic", f"{'seconds' if timed else 'gap'} {table.header[DECIDING]}"]
        rows = [[table.texts[k][j] for j in columns] for k in kept]
        if shown:
            say()
        print_paragraphs([f"{table.title}. {_outcome(own)}"])
        print_table([*header, "above best known"], rows, left=2)
        shown += [placing.standings[k] for k in kept]
        has_brackets |= any("/" in row[DECIDING] for row in rows)
    legend = (
        "* This evaluation." + f" In brackets: the runs that got there. {COUNTING}" * has_brackets
    )
    notes = dict.fromkeys([legend, *footnotes(shown)])
    if any(x.notes for x in ranked):
        notes["The entries' runs differ in instances, limits or machine: ranks are a guide."] = None
    print_paragraphs([" ".join(notes)])


def _print_summaries(result: Result) -> None:
    for table in summaries(result):
        say(f"\n{table.title}")
        print_table(table.header, table.texts)
        for note in table.notes:
            say(note)


def _print_timing(result: Result) -> None:
    for note in tables.timing_notes(result.runs):
        say("\n" + textwrap.fill(note, 79))


def _print_problems(result: Result) -> None:
    lists = {"Rejected proposals:": tables.rejections, "Failed runs:": tables.failures}
    for title, find in lists.items():
        if lines := find(result.runs):
            say(f"\n{title}")
        for line in lines:
            say(textwrap.fill(f"  {line}", 79, subsequent_indent="    "))
