"""A report's hold-out table: what each run's commitment costs in scenarios that it never saw."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields

import numpy as np

from ucbench.api.paper.lineup import Lineup
from ucbench.api.paper.tables import title
from ucbench.display.spreadsheet import to_csv
from ucbench.display.table import Table
from ucbench.errors import InputError
from ucbench.formats import commitments
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.tables import marked_name, rank_cell
from ucbench.problem import Instance
from ucbench.problem.arrays import Commitment
from ucbench.results.checking import check
from ucbench.results.records import Run
from ucbench.suites import load_holdout, suite_of

_HEADER = ("#", "heuristic", "runs", "cost", "hold-out cost", "change", "shed (MWh)")
_FORMS = (",.0f", ",.0f", "+.2%", ",.2f")  # of the last four
_NOTE = (
    "Each run's final commitment is dispatched in its instance's hold-out scenarios, which play "
    "no part in the ranking. The figures are means over the runs, and the shed load is that "
    "expected on the hold-out. A run counts if its commitment is known and has a dispatch there. "
    "A heuristic has figures only if all its runs count, so that all are of the same instances."
)


@dataclass
class _Trial:
    """A row of the CSV."""

    heuristic: str
    instance: str
    seed: int
    cost: float | None
    holdout_cost: float | None = None
    holdout_spread: float | None = None
    holdout_shed: float | None = None


def holdout_table(lineup: Lineup) -> tuple[Table, str] | None:
    """The table and its CSV, or None unless every instance has a hold-out."""
    standings, names = lineup.board.standings, lineup.own[0].instances
    if not all((suite := suite_of(name)) and suite.has_holdouts for name in names):
        return None
    trials: dict[str, list[_Trial]] = {x.name: [] for x in standings}
    for name in names:  # one at a time, since a hold-out can be large
        try:
            holdout = load_holdout(name)
        except InputError as error:
            logging.getLogger("ucbench").warning("The report has no hold-out costs: %s", error)
            return None
        for each in (x.contender for x in standings):
            for ranked, run in zip(each.runs, each.stored, strict=True):
                if run.instance == name:
                    is_late = each.name in lineup.longer and ranked.cost != run.cost
                    unknown = _Trial(each.name, name, run.seed, ranked.cost)
                    trials[each.name].append(unknown if is_late else _tried(each, run, holdout))
    rows = [
        [rank_cell(x).text, marked_name(x.contender), *_figures(trials[x.name])] for x in standings
    ]
    table = Table.of(_HEADER, rows, 2, f"{title(lineup)}: costs on the hold-outs", [_NOTE])
    everything = (astuple(trial) for own in trials.values() for trial in own)
    return table, to_csv([x.name for x in fields(_Trial)], everything)


def _tried(each: Contender, run: Run, holdout: Instance) -> _Trial:
    place = each.name, run.instance, run.seed, run.cost
    commitment = _commitment(each, run, holdout.shape)
    if commitment is None or (verdict := check(holdout, commitment)).cost is None:
        return _Trial(*place)
    return _Trial(*place, verdict.cost, verdict.spread, verdict.shed)


def _commitment(each: Contender, run: Run, shape: tuple[int, int]) -> Commitment | None:
    if each.entry is None:
        return run.commitment_array()
    for stored in each.entry.runs:
        if (stored.instance, stored.seed) == (run.instance, run.seed) and stored.commitment:
            return commitments.from_text(stored.commitment, shape)
    return None


def _figures(trials: Sequence[_Trial]) -> list[str]:
    """Each instance weighs the same, however many of its repeats were made."""
    known = [
        (x.cost, x.holdout_cost, (x.holdout_cost - x.cost) / abs(x.cost or 1.0), x.holdout_shed)
        for x in trials
        if x.cost is not None and x.holdout_cost is not None and x.holdout_shed is not None
    ]
    runs = f"{len(known)} of {len(trials)}"
    if len(known) < len(trials):
        return [runs, *"-" * len(_FORMS)]
    repeats = Counter(x.instance for x in trials)
    means = np.average(known, axis=0, weights=[1 / repeats[x.instance] for x in trials])
    return [runs, *map(format, means, _FORMS)]
