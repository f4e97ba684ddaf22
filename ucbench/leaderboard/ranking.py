"""The ranking rule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from statistics import fmean
from typing import Any

from ucbench.display.table import share
from ucbench.episode.protocol import Protocol
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.differences import decisive, differences
from ucbench.leaderboard.known import Known
from ucbench.results.metrics import on_the_clock, summarise
from ucbench.results.records import label
from ucbench.results.traces import capped_gap

_TIMING_ERROR = 0.05


@dataclass(frozen=True, eq=False)
class Standing:
    """A row of a board.

    Attributes
    ----------
    rank
        From 1. Rows that tie share a rank. An unranked row has a number after all the ranked.
    contender
        The runs and the machine of the entry or result.
    summary
        Its figures, as in a result file.
    reason
        Why it is not ranked, or None if it is.
    close_to_next
        Whether it cannot be told apart from the ranked row below it.
    above_best
        How far its runs end above the best known costs, as a mean share. None if not measured.
    """

    rank: int
    contender: Contender
    summary: dict[str, Any]
    reason: str | None = None
    close_to_next: bool = False
    above_best: float | None = None

    def __repr__(self) -> str:
        return f"Standing({self.rank}, {self.name!r})"

    @property
    def name(self) -> str:
        """The name that the board shows."""
        return self.contender.name

    @property
    def ranked(self) -> bool:
        """Whether its rank is earned. If not, `reason` says why."""
        return self.reason is None

    @property
    def figures(self) -> dict[str, Any]:
        """The summary by which it is ranked: in calibrated seconds, if its runs have them."""
        return on_the_clock(self.summary)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        each = self.contender
        return {
            "rank": self.rank,
            "ranked": self.ranked,
            "reason": self.reason,
            "close_to_next": self.close_to_next,
            "above_best": self.above_best,
            "harness_version": each.harness_version,
            "name": self.name,
            "entered": each.entry is not None,
            "certified": each.certified,
            "machine": each.machine.model_dump(),
            "summary": self.summary,
        }


def ranking_rule(protocol: Protocol) -> str:
    """The rule of `standings`, in words."""
    if protocol.track == "tolerance":
        return (
            f"Ranked by calibrated seconds to a proven gap of {share(protocol.tolerances[-1])}: "
            "their geometric mean, shifted by 1 s, with an unsolved run counted as "
            f"{protocol.time_limit:g} s. Ties (to 0.01 s) go to the looser tolerances in turn, "
            "and then to the final gap."
        )
    return (
        f"Ranked by the share of runs with a schedule at {protocol.time_limit:g} s, and then by "
        "those schedules' mean gap to the reference bound. Ties (to 0.001%) go to the earlier "
        "checkpoints in turn."
    )


def standings(
    contenders: Sequence[Contender], known: Mapping[str, Known] | None = None
) -> list[Standing]:
    """Best first, and then the unranked. They must have the same protocol and instances."""
    rows = [Standing(0, x, summarise(x.runs, x.protocol), x.objection) for x in contenders]
    if known:
        rows = [replace(x, above_best=_above_best(x.contender, known)) for x in rows]
    keys = {x: _key(x.contender, x.figures) for x in rows}
    ranked = sorted((x for x in rows if x.ranked), key=lambda x: (keys[x], x.name))
    placed = [
        replace(
            each,
            rank=1 + sum(keys[x] < keys[each] for x in ranked),
            close_to_next=following is not None and not _told_apart(each, following),
        )
        for each, following in zip_longest(ranked, ranked[1:])
    ]
    unranked = [x for x in rows if not x.ranked]
    unranked.sort(key=lambda x: (x.contender.entry is None, keys[x], x.name))
    return placed + [replace(x, rank=k) for k, x in enumerate(unranked, len(placed) + 1)]


def _above_best(each: Contender, known: Mapping[str, Known]) -> float:
    """On the ranking's clock. A run without a schedule counts as 100%."""
    shares = []
    for run in each.calibrated:
        cost = run.cost_at.get(label(each.protocol.time_limit), run.cost)
        costs = (x for x in (cost, known[run.fingerprint].cost) if x is not None)
        shares.append(capped_gap(cost, min(costs, default=None)))
    return fmean(shares)


def _told_apart(first: Standing, second: Standing) -> bool:
    """Whether `first` is better by more than chance, and than the error of calibrated times."""
    found = decisive(differences(first.contender, second.contender))
    within_error = found.unit == "seconds" and found.b - found.a < _TIMING_ERROR * found.a
    return found.better == "a" and not within_error


def _key(each: Contender, summary: dict[str, Any]) -> list[float]:
    def gaps(found: int, mean: float | None) -> list[float]:
        return [-found / summary["runs"], round(mean or 0.0, 5)]

    if each.protocol.track == "tolerance":
        rows = [summary["tolerances"][label(x)] for x in reversed(each.protocol.tolerances)]
        times = [round(row["shifted_geometric_mean"], 2) for row in rows]
        return times + gaps(
            sum(run.gap is not None for run in each.calibrated), summary["mean_gap"]
        )
    rows = [summary["checkpoints"][label(x)] for x in reversed(each.protocol.checkpoints)]
    return [x for row in rows for x in gaps(row["found"], row["mean_gap"])]
