"""A board's tables as plain text cells, for the terminal, Markdown and HTML alike."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ucbench.display.table import Cell, Table, share
from ucbench.episode.protocol import HARNESS_VERSION
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.ranking import Standing, ranking_rule
from ucbench.results.metrics import (
    COUNTING,
    checkpoint_gaps,
    clock,
    penalised_times,
    shifted_geometric_mean,
)
from ucbench.results.records import FAULTS, Run, label

SELF_REPORTED = (
    "Times are self-reported. Final costs and certified bounds can be recomputed by anyone, with "
    "`ucbench leaderboard verify`; the times at which they were found cannot."
)
_MARKS = {
    "†": "Uncertified: the lower bounds are a solver's own, and no prices prove them.",
    "‡": "Some runs used more than one core, so their times are too short.",
    "§": "Some runs had less than a whole core, so their times may be too long.",
    "¶": "Some runs failed. What they had found by then counts.",
}
CLOSE = "≈"
DECIDING, ABOVE_BEST = 2, "above best"  # the place of a ranking's first figure, and a later title


def marked_name(each: Contender) -> str:
    version = "" if each.harness_version == HARNESS_VERSION else f"(v{each.harness_version})"
    return " ".join(filter(None, (each.name, version, _marks(each))))


def _marks(each: Contender) -> str:
    flags = {flag for run in each.runs for flag in run.flags}
    failed = any(run.status in FAULTS for run in each.runs)
    applies = (not each.certified, "multi_core" in flags, "starved" in flags, failed)
    return "".join(mark for mark, shown in zip(_MARKS, applies, strict=True) if shown)


def footnotes(standings: Sequence[Standing]) -> list[str]:
    used = "".join(_marks(x.contender) for x in standings)
    notes = [f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in used]
    if any(x.close_to_next for x in standings):
        notes.append(f"{CLOSE} Cannot be told apart from the next.")
    for version in sorted({x.contender.harness_version for x in standings} - {HARNESS_VERSION}):
        notes.append(f"(v{version}) From harness version {version}: its times are only a guide.")
    return notes + [f"{x.name} is not ranked. {x.reason}" for x in standings if not x.ranked]


def rank_cell(standing: Standing, own: bool = False) -> Cell:
    """The rank, or a dash for an unranked row. It has a star if it is the reader's `own`."""
    text = str(standing.rank) if standing.ranked else "-"
    return Cell(text + "*" * own + CLOSE * standing.close_to_next, standing.rank)


def legend(standings: Sequence[Standing]) -> str:
    """What the figures of `ranking_table` are, and on which clock."""
    seconds = clock(run for x in standings for run in x.contender.runs)
    if standings[0].contender.protocol.track == "tolerance":
        what = f"The time to each gap, in {seconds}. In brackets: the runs that got there"
    else:
        what = f"The mean gap at each time, in {seconds}. In brackets: the runs with a schedule"
    above = ""
    if standings[0].above_best is not None:
        above = f" Under '{ABOVE_BEST}' is how far the runs end above the best known costs."
    return f"{what}, if not all.{above} {COUNTING}"


def ranking_table(standings: Sequence[Standing]) -> Table:
    """The figure that decides comes first, with its interval."""
    protocol = standings[0].contender.protocol
    if protocol.track == "tolerance":
        titles = [f"to {share(x)}" for x in reversed(protocol.tolerances)] + ["final gap"]
    else:
        titles = [f"at {x:g} s" for x in reversed(protocol.checkpoints)] + ["integral"]
    figures = _times if protocol.track == "tolerance" else _gaps
    rows = [[rank_cell(x), _name(x.contender), *figures(x)] for x in standings]
    header = ["#", "heuristic", titles[0], "95% interval", *titles[1:]]
    if standings[0].above_best is not None:
        header.insert(DECIDING + 2, ABOVE_BEST)
        for row, x in zip(rows, standings, strict=True):
            row.insert(DECIDING + 2, _figure(x.above_best, ".3%"))
    return Table(header, rows, left=2)


def ranking_with_speeds(standings: Sequence[Standing]) -> Table:
    """`ranking_table`, with the speed of each entry's machine."""
    table = ranking_table(standings)
    rows = [[*row, _speed(x.contender)] for row, x in zip(table.rows, standings, strict=True)]
    return replace(table, header=[*table.header, "speed"], rows=rows)


def _speed(each: Contender) -> Cell:
    speeds = [run.speed for run in each.runs if run.calibration_seconds]
    return _figure(float(np.median(speeds)) if speeds else None, ".2f")


def explained_table(
    standings: Sequence[Standing], title: str, own: Standing | None = None
) -> Table:
    """`ranking_table` with the notes that explain it. The rank of `own` gets a star."""
    table, protocol = ranking_table(standings), standings[0].contender.protocol
    notes = [f"{legend(standings)} {ranking_rule(protocol)}"]
    if own:
        table.rows[list(standings).index(own)][0] = rank_cell(own, own=True)
        notes.append("* This evaluation.")
    return replace(table, title=title, notes=notes + footnotes(standings))


def _name(each: Contender) -> Cell:
    return Cell(marked_name(each), each.name.casefold())


def _figure(value: float | None, form: str, count: int = 0, total: int = 0) -> Cell:
    if value is None:
        return Cell("-")
    return Cell(format(value, form) + f" ({count}/{total})" * (count < total), value)


def _interval(ends: list[float] | None, form: str) -> Cell:
    if ends is None:
        return Cell("-")
    return Cell(f"{format(ends[0], form).removesuffix('%')}–{ends[1]:{form}}", ends[0])


def _times(standing: Standing) -> list[Cell]:
    summary, runs = standing.figures, standing.contender.calibrated
    rows = list(reversed(summary["tolerances"].values()))
    cells = [_figure(x["shifted_geometric_mean"], ".2f", x["solved"], len(runs)) for x in rows]
    final = _figure(summary["counted_gap"], ".3%", sum(x.gap is not None for x in runs), len(runs))
    interval = _interval(rows[0]["interval"] if rows[0]["solved"] else None, ".2f")
    return [cells[0], interval, *cells[1:], final]


def _gaps(standing: Standing) -> list[Cell]:
    summary = standing.figures
    rows = list(reversed(summary["checkpoints"].values()))
    cells = [_figure(x["counted_gap"], ".3%", x["found"], summary["runs"]) for x in rows]
    integral = _figure(summary["primal_integral"], ".3f")
    interval = _interval(rows[0]["counted_interval"] if rows[0]["found"] else None, ".3%")
    return [cells[0], interval, *cells[1:], integral]


def paper_table(standings: Sequence[Standing]) -> Table:
    """The tolerance track in the paper's columns: runs solved, mean seconds, mean iterations."""
    forms = {"solved": "d", "mean_seconds": ".2f", "mean_iterations": ".1f"}
    header = [
        f"{share(x)} {title}"
        for x in standings[0].contender.protocol.tolerances
        for title in ("solved", "mean s", "iterations")
    ]
    rows = [
        [_name(x.contender)]
        + [_figure(row[k], forms[k]) for row in x.figures["tolerances"].values() for k in forms]
        for x in standings
    ]
    return Table(["heuristic", *header], rows)


def instance_scores(standings: Sequence[Standing], level: float) -> np.ndarray:
    """Instances by entries: the time to a tolerance, or the gap at a checkpoint. Else infinite."""
    contenders = [x.contender for x in standings]
    protocol = contenders[0].protocol

    def score(runs: list[Run]) -> float:
        if protocol.track == "bound":
            found = any(x.cost_at.get(label(level)) is not None for x in runs)
            return float(checkpoint_gaps(runs, level).mean()) if found else np.inf
        solved = any(x.time_to_tolerance.get(label(level)) is not None for x in runs)
        times = penalised_times(runs, level, protocol.time_limit)
        return float(shifted_geometric_mean(times)) if solved else np.inf

    return np.array(
        [
            [score([r for r in x.calibrated if r.fingerprint == key]) for x in contenders]
            for key in dict.fromkeys(run.fingerprint for run in contenders[0].runs)
        ]
    )


def instance_tables(standings: Sequence[Standing]) -> list[Table]:
    """One for each tolerance or checkpoint, the deciding one first."""
    contenders = [x.contender for x in standings]
    protocol, instances = contenders[0].protocol, contenders[0].instances
    timed, tables = protocol.track == "tolerance", []
    ranked = [x.ranked for x in standings]
    for level in reversed(protocol.tolerances or protocol.checkpoints):
        form = ".2f" if timed else ".3%"
        rows = []
        for k, scores in enumerate(instance_scores(standings, level)):
            texts = [format(x, form) if x < np.inf else "-" for x in scores]
            best = texts[np.where(ranked, scores, np.inf).argmin()]
            cells = [
                Cell(text, float(x), counts and text == best) if x < np.inf else Cell(text)
                for x, text, counts in zip(scores, texts, ranked, strict=True)
            ]
            rows.append([Cell(instances[k], k), *cells])
        title = f"Seconds to {share(level)}" if timed else f"Gap at {level:g} s"
        tables.append(Table(["instance", *map(marked_name, contenders)], rows, title=title))
    return tables


def machine_table(standings: Sequence[Standing]) -> Table:
    header = ["heuristic", "processor", "versions", "options", "date", "workers", "speed"]
    rows = []
    for each in (x.contender for x in standings):
        assert each.entry is not None
        machines = [run.machine or each.machine for run in each.runs]
        params: dict[str, Any] = each.entry.heuristic.params
        versions = each.machine.versions
        texts = [
            ", ".join(dict.fromkeys(x.processor for x in machines)),
            ", ".join(f"{x} {versions[x]}" for x in ("ucbench", "highspy") if x in versions),
            " ".join(f"{key}={json.dumps(x)}" for key, x in params.items()) or "-",
            each.entry.created[:10],
        ]
        workers = _figure(each.entry.workers, "d")
        rows.append([_name(each), *(Cell(x, x) for x in texts), workers, _speed(each)])
    return Table(header, rows, left=5)
