"""A result's figures as tables, for the terminal, notebooks and LaTeX alike."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ucbench.display.table import Table, number, percent
from ucbench.episode.protocol import Protocol
from ucbench.results.metrics import COUNTING, clock, on_the_clock, summarise
from ucbench.results.records import FAULTS, Run

_FLAGS = {
    "multi_core": "used more than one core, so their times are too short",
    "starved": "had less than a whole core, or slept, so their times may be too long",
}
_MOST_FAULTS = 5


def summary_table(runs: Sequence[Run], protocol: Protocol) -> Table:
    """The figures of one track, as a board would show them."""
    summary = on_the_clock(summarise(runs, protocol))
    statuses = ", ".join(f"{count} {name}" for name, count in summary["statuses"].items())
    rules = f"{protocol.time_limit:g} s, {protocol.name} protocol"
    title = f"{protocol.track.title()} track, {rules}: {statuses}"
    table = (_tolerances if protocol.track == "tolerance" else _checkpoints)(summary, title)
    return replace(table, notes=[*table.notes, f"Times are in {clock(runs)}.", COUNTING])


def _interval(ends: list[float] | None, form: str) -> str:
    return "-" if ends is None else f"{ends[0]:{form}} to {ends[1]:{form}}"


def _tolerances(summary: dict[str, Any], title: str) -> Table:
    rows = [
        (
            f"{100 * float(tolerance):g}%",
            f"{row['solved']}/{summary['runs']}",
            number(row["mean_seconds"]),
            number(row["shifted_geometric_mean"]),
            _interval(row["interval"], ".2f"),
            number(row["mean_iterations"], ".1f"),
        )
        for tolerance, row in summary["tolerances"].items()
    ]
    notes = [f"Mean final gap {percent(summary['counted_gap'])}."]
    if not summary["certified"]:
        notes.append("The lower bounds are the solver's own: uncertified.")
    header = ("gap", "solved", "mean s", "geometric mean s", "95% interval", "iterations")
    return Table.of(header, rows, title=title, notes=notes)


def _checkpoints(summary: dict[str, Any], title: str) -> Table:
    rows = [
        (
            f"{seconds} s",
            f"{row['found']}/{summary['runs']}",
            percent(row["counted_gap"]),
            _interval(row["counted_interval"], ".3%"),
        )
        for seconds, row in summary["checkpoints"].items()
    ]
    notes = [f"Mean primal integral {number(summary['primal_integral'], '.3f')} s."]
    header = ("time", "schedules", "mean gap to reference", "95% interval")
    return Table.of(header, rows, title=title, notes=notes)


def moves_table(runs: Sequence[Run]) -> Table:
    """Each move's totals. Costs differ between instances, so a gain is a share of its run's."""
    rows = []
    for name in dict.fromkeys(name for run in runs for name in run.moves):
        made = [(run.moves[name], run.cost) for run in runs if name in run.moves]
        calls, seconds = sum(x.calls for x, _ in made), sum(x.seconds for x, _ in made)
        gain = sum(x.gain / abs(cost) for x, cost in made if cost) / len(runs)
        rows.append(
            (name, f"{len(made)}/{len(runs)}", f"{calls:,}", number(seconds), percent(gain))
        )
    return Table.of(("move", "runs", "calls", "seconds", "mean gain"), rows, title="Moves")


def rejections(runs: Sequence[Run]) -> list[str]:
    """A line for each cause for which proposals were rejected, the commonest first."""
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for run in runs:
        for cause, rejection in run.rejections.items():
            counts[cause] += rejection.count
            examples.setdefault(cause, rejection.example)
    return [f"{count:,} like: {examples[cause]}" for cause, count in counts.most_common()]


def failures(runs: Sequence[Run]) -> list[str]:
    """A line for each of the commonest ways in which runs failed."""
    faults = Counter(
        (run.status, run.message.splitlines()[-1])
        for run in runs
        if run.message and run.status in (*FAULTS, "infeasible_instance")
    )
    common = faults.most_common(_MOST_FAULTS)
    return [f"{count} {status}: {reason[:300]}" for (status, reason), count in common]


def timing_notes(runs: Sequence[Run]) -> list[str]:
    counts = {meaning: sum(flag in run.flags for run in runs) for flag, meaning in _FLAGS.items()}
    return [f"{count} of the runs {meaning}." for meaning, count in counts.items() if count]
