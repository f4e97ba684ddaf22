"""What ends an evaluation: one screen, or every table."""

import textwrap
from collections.abc import Sequence

from ucbench.cli.common.standings import print_notes, print_placings
from ucbench.cli.common.terminal import print_table, say
from ucbench.display.table import counted, percent, share
from ucbench.episode.protocol import Track
from ucbench.leaderboard import Placing
from ucbench.leaderboard.placing import placing_table
from ucbench.leaderboard.tables import footnotes
from ucbench.results import tables
from ucbench.results.metrics import COUNTING, clock, on_the_clock
from ucbench.results.records import label
from ucbench.results.result import Result, heading, summaries

_MOST_ROWS = 6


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
        for track in placings:
            say(_outcome(result, track))
        _print_ranks(ranked)
    else:
        _print_summaries(result)
        _print_timing(result)
    _print_problems(result)
    print_notes({track: x for track, x in placings.items() if not x.own})


def _outcome(result: Result, track: Track) -> str:
    protocol, summary = result.protocols[track], on_the_clock(result.summary[track])
    runs, limit = counted(summary["runs"], "run"), f"{protocol.time_limit:g} s"
    if track == "tolerance":
        tightest = protocol.tolerances[-1]
        solved = summary["tolerances"][label(tightest)]["solved"]
        return f"{solved} of {runs} proved a gap of {share(tightest)} within {limit}."
    last = summary["checkpoints"][label(protocol.checkpoints[-1])]
    gap = f", and the mean gap was {percent(last['counted_gap'])}" if last["found"] else ""
    return f"{last['found']} of {runs} had a schedule after {limit}{gap}."


def _print_ranks(ranked: Sequence[Placing]) -> None:
    """One table, with each track's rank and deciding figure, in the order of the first track."""
    say()
    header = ["#", "heuristic"]
    cells: list[dict[str | None, list[str]]] = []  # by name, and None for this evaluation
    for placing in ranked:
        table = placing_table(placing)
        say(table.title)
        header += ["#"] if cells else []
        header.append(f"{'seconds' if placing.track == 'tolerance' else 'gap'} {table.header[2]}")
        keys = [None if x is placing.own else x.name for x in placing.standings]
        cells.append(dict(zip(keys, table.texts, strict=True)))
    others = [key for key in cells[0] if key is not None][: _MOST_ROWS - 1]
    rows = []
    for key in (key for key in cells[0] if key is None or key in others):
        row = cells[0][key][:3]
        for more in cells[1:]:
            row += [more[key][0], more[key][2]] if key in more else ["-", "-"]
        rows.append(row)
    print_table(header, rows, left=2)
    legend = "* This evaluation. In brackets: the runs that got there, if not all."
    shown = [x for x in ranked[0].standings if x is ranked[0].own or x.name in others]
    counting = [COUNTING] * any("/" in x for row in rows for x in row[2:])  # some have brackets
    for line in dict.fromkeys(
        [legend, *counting, *footnotes(shown + [x.own for x in ranked if x.own])]
    ):
        say(textwrap.fill(line, 79, break_on_hyphens=False))
    if any(x.notes for x in ranked):
        say("The entries' runs differ in instances, limits or machine: ranks are a guide.")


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
