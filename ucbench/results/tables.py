"""A result's figures as tables, for the terminal, notebooks and LaTeX alike."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ucbench.display.table import Table, number, percent
from ucbench.episode.protocol import Protocol
from ucbench.results.metrics import clock
from ucbench.results.records import Run
from ucbench.results.tracks import track_of

_FLAGS = {
    "multi_core": "used more than one core, so their times are too short",
    "starved": "had less than a whole core, or slept, so their times may be too long",
}
_MOST_FAULTS = 5


def summary_table(runs: Sequence[Run], protocol: Protocol) -> Table:
    """The figures of one track, as a board would show them."""
    track = track_of(protocol)
    summary = track.summarise(runs, protocol)
    statuses = ", ".join(f"{count} {name}" for name, count in summary["statuses"].items())
    rules = f"{protocol.time_limit:g} s, {protocol.name} protocol"
    table = track.summary_table(summary)
    notes = [*table.notes, f"Times are in {clock(runs)}.", track.counting]
    if handicap := track.handicap([track.as_ranked(run, protocol) for run in runs]):
        notes.append(f"It can earn no rank: {handicap}")
    return replace(table, title=f"{track.name.title()} track, {rules}: {statuses}", notes=notes)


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


def waiting(runs: Sequence[Run]) -> list[str]:
    """A line on the runs that have no schedule because nothing was ever proposed."""
    count = sum(x.status == "no_schedule" and not (x.outcomes or x.moves) for x in runs)
    cause = (
        "it only waited, and proposed nothing. If it is a trained agent, its likeliest action may "
        "be to wait: let as_heuristic draw its actions, with deterministic=False."
    )
    return [f"In {count} of the runs {cause}"] if count else []


def failures(runs: Sequence[Run]) -> list[str]:
    """A line for each of the commonest ways in which runs failed."""
    groups: dict[tuple[str, str], list[Run]] = {}
    for run in (x for x in runs if x.message and track_of(x).was_interrupted(x)):
        groups.setdefault((run.status, run.message.splitlines()[-1]), []).append(run)
    common = sorted(groups.items(), key=lambda group: -len(group[1]))[:_MOST_FAULTS]
    return [
        f"{len(alike)} {status}{track_of(alike[0]).when(alike)}: {reason[:300]}"
        for (status, reason), alike in common
    ]


def timing_notes(runs: Sequence[Run]) -> list[str]:
    counts = {meaning: sum(flag in run.flags for run in runs) for flag, meaning in _FLAGS.items()}
    return [f"{count} of the runs {meaning}." for meaning, count in counts.items() if count]
