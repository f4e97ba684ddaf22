"""A board's tables as plain text cells, for the terminal, Markdown and HTML alike."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ucbench.display.table import Cell, Table
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.ranking import Standing, ranking_rule
from ucbench.problem.arrays import Floats
from ucbench.results.metrics import GAP, Metric, clock, listed

SELF_REPORTED = (
    "Times are self-reported. Final costs and certified bounds can be recomputed by anyone, with "
    "`ucbench leaderboard verify`; the times at which they were found cannot."
)
CLOSE = "≈"
DECIDING = 2  # the place of a ranking's first figure, which its interval follows
_BRIEF = 0, 1, DECIDING, DECIDING + 2
_MOST_ENTRIES_ABREAST = 8  # more columns than that do not fit a page of the site
_ABOVE_BEST = "above best"
_TUNED = {"(tuned)": "Some of its rules were chosen on this board's own instances."}
_HOLDOUT = (
    "The hold-out cost is the mean cost of the final commitments in scenarios that no run saw. It "
    "does not count for the rank."
)


def marked_name(each: Contender) -> str:
    return " ".join([each.name, *_marks(each)])


def _marks(each: Contender) -> dict[str, str]:
    return each.track.marks(each.runs, each.protocol) | (_TUNED if each.is_tuned_on_test else {})


def footnotes(standings: Sequence[Standing], close: str = "the next") -> list[str]:
    """`close` says which entry the mark `CLOSE` points at."""
    marks = {mark: meaning for x in standings for mark, meaning in _marks(x.contender).items()}
    if any(x.close_to_next for x in standings):
        marks[CLOSE] = f"Cannot be told apart from {close}."
    notes = [f"{mark} {meaning}" for mark, meaning in marks.items()]
    return notes + [f"{x.name} is not ranked. {x.reason}" for x in standings if not x.ranked]


def rank_cell(standing: Standing, own: bool = False) -> Cell:
    """The rank, or a dash for an unranked row. It has a star if it is the reader's `own`."""
    return Cell(f"{standing.rank or '-'}{'*' * own}{CLOSE * standing.close_to_next}", standing.rank)


def legend(standings: Sequence[Standing]) -> str:
    """What the figures of `ranking_table` are, and on which clock."""
    track = standings[0].contender.track
    sentences = [track.legend(clock(run for x in standings for run in x.contender.runs))]
    if _has_holdouts(standings):
        sentences.append(_HOLDOUT)
    if _has_room(standings):
        sentences.append(
            f"Under '{_ABOVE_BEST}' is how far the runs end above the best known costs."
        )
    return " ".join([*sentences, track.counting])


def ranking_table(standings: Sequence[Standing], own: Standing | None = None) -> Table:
    """The figure that decides comes first, with its interval. The rank of `own` gets a star."""
    first, *rest = standings[0].contender.track.columns(standings[0].contender.protocol)
    everyone = [x.contender for x in standings]
    columns = {
        "#": [rank_cell(x, x is own) for x in standings],
        "heuristic": [_name(x) for x in everyone],
        first.title: [_mean(first, x) for x in everyone],
        "95% interval": [_interval(first, x) for x in everyone],
    }
    if _has_holdouts(standings):
        columns |= _holdout_columns([x.holdout_cost for x in standings])
    if _has_room(standings):
        columns[_ABOVE_BEST] = [_figure(x.above_best, GAP.form) for x in standings]
    columns |= {metric.title: [_mean(metric, x) for x in everyone] for metric in rest}
    return Table(list(columns), list(map(list, zip(*columns.values(), strict=True))), left=2)


def _has_room(standings: Sequence[Standing]) -> bool:
    """A run that stops at its proof does not try for the best cost, so it is not held to that."""
    return standings[0].contender.track.has_room and standings[0].above_best is not None


def _has_holdouts(standings: Sequence[Standing]) -> bool:
    return any(x.holdout_cost for x in standings)


def _holdout_columns(costs: list[float | None]) -> dict[str, list[Cell]]:
    first = next(x for x in costs if x)
    return {
        "hold-out cost": [_figure(x, ",.0f") for x in costs],
        "against first": [_figure(x and (x - first) / abs(first), "+z.1%") for x in costs],
    }


def brief_table(
    standings: Sequence[Standing], places: Iterable[int], own: Standing | None = None
) -> Table:
    """Some rows of `ranking_table`, with its first two figures."""
    table = ranking_table([standings[k] for k in places], own)
    rows = [[row[k] for k in _BRIEF] for row in table.rows]
    return Table([table.header[k] for k in _BRIEF], rows, left=2)


def _speed(each: Contender) -> Cell:
    speeds = [run.speed for run in each.stored if run.calibration_seconds]
    return _figure(float(np.median(speeds)) if speeds else None, ".2f")


def explained_table(
    standings: Sequence[Standing], title: str, own: Standing | None = None
) -> Table:
    """`ranking_table` with the notes that explain it."""
    notes = [f"{legend(standings)} {ranking_rule(standings[0].contender.protocol)}"]
    if own:
        notes.append("* This evaluation.")
    return replace(ranking_table(standings, own), title=title, notes=notes + footnotes(standings))


def _name(each: Contender) -> Cell:
    return Cell(marked_name(each), each.name.casefold())


def _figure(value: float | None, form: str) -> Cell:
    return Cell("-") if value is None else Cell(format(value, form), value)


def _mean(metric: Metric, each: Contender) -> Cell:
    mean, count, total = metric.mean(each.runs), metric.count(each.runs), len(each.runs)
    return Cell(format(mean, metric.unit.form) + f" ({count}/{total})" * (count < total), mean)


def _interval(metric: Metric, each: Contender) -> Cell:
    ends, form = metric.interval(each.runs), metric.unit.form
    if ends is None or not metric.count(each.runs):
        return Cell("-")
    return Cell(f"{format(ends[0], form).removesuffix('%')}–{ends[1]:{form}}", ends[0])


def plain_means_table(standings: Sequence[Standing]) -> Table | None:
    """The track's further figures, if it has any."""
    means = [x.contender.track.plain_means(x.summary) for x in standings]
    rows = [[_name(x.contender), *row.values()] for x, row in zip(standings, means, strict=True)]
    return Table(["heuristic", *means[0]], rows) if means[0] else None


def instance_scores(standings: Sequence[Standing], metric: Metric) -> Floats:
    """Instances by entries. A score is infinite where no run has a value of its own."""
    scores = [metric.by_instance(x.contender.runs) for x in standings]
    keys = dict.fromkeys(run.fingerprint for run in standings[0].contender.runs)
    return np.array([[each[key] for each in scores] for key in keys])


def instance_tables(standings: Sequence[Standing]) -> list[Table]:
    """One for each metric, the deciding one first, or several if the entries are many."""
    first, ranked, tables = standings[0].contender, [x.ranked for x in standings], []
    names = [marked_name(x.contender) for x in standings]
    groups = np.array_split(range(len(names)), math.ceil(len(names) / _MOST_ENTRIES_ABREAST))
    for metric in first.track.metrics(first.protocol):
        rows = []
        for k, scores in enumerate(instance_scores(standings, metric)):
            texts = [format(x, metric.unit.form) if x < np.inf else "-" for x in scores]
            best = texts[np.where(ranked, scores, np.inf).argmin()]
            cells = [
                Cell(text, float(x), counts and text == best) if x < np.inf else Cell(text)
                for x, text, counts in zip(scores, texts, ranked, strict=True)
            ]
            rows.append([Cell(first.instances[k], k), *cells])
        for group in groups:
            start, end = group[0], group[-1] + 1
            which = f", entries {start + 1} to {end}" if len(groups) > 1 else ""
            part = [[instance, *cells[start:end]] for instance, *cells in rows]
            title = metric.name.capitalize() + which
            tables.append(Table(["instance", *names[start:end]], part, title=title))
    return tables


def machine_notes(standings: Sequence[Standing]) -> list[str]:
    """Where the entries of a board were run, and what the leader did on any other machine."""
    together, apart, notes = set[str](), set[str](), []
    for each in (x.contender for x in standings):
        assert each.entry is not None
        if not each.leader:
            (together if each.entry.turns else apart).update(each.entry.processors)
            continue
        metric, where = each.track.metrics(each.protocol)[0], listed(each.entry.processors)
        notes.append(
            f"{each.name} was run on a machine of its own ({where}), where the {metric.name} of "
            f"{each.leader.name} was {_mean(metric, each.leader).text}."
        )
    if apart:
        some = "Some" if together or notes else "The"
        notes.insert(0, f"{some} entries were run one after another, on {listed(sorted(apart))}.")
    if together:
        some = "The baselines" if notes else "All entries"
        notes.insert(0, f"{some} took turns on one machine: {listed(sorted(together))}.")
    return notes


def machine_table(standings: Sequence[Standing]) -> Table:
    header = ["heuristic", "processor", "versions", "options", "date", "workers", "machine's speed"]
    rows = []
    for each in (x.contender for x in standings):
        assert each.entry is not None
        versions = each.machine.versions
        texts = [
            ", ".join(each.entry.processors),
            ", ".join(f"{x} {versions[x]}" for x in ("ucbench", "highspy") if x in versions),
            " ".join(f"{key}={json.dumps(x)}" for key, x in each.heuristic.params.items()) or "-",
            each.entry.created[:10],
        ]
        workers = _figure(each.workers, "d")
        rows.append([_name(each), *(Cell(x, x) for x in texts), workers, _speed(each)])
    return Table(header, rows, left=5)
