"""The ranking rule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from ucbench.episode.protocol import Protocol
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.differences import decisive, differences
from ucbench.leaderboard.known import Known
from ucbench.results.traces import capped_gap
from ucbench.results.tracks import track_of

_SHARING = "Entries that cannot be told apart share a rank."


@dataclass(frozen=True, eq=False)
class Standing:
    """A row of a board.

    Attributes
    ----------
    rank
        From 1, or None if it is not ranked. Rows that cannot be told apart share a rank.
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
    holdout_cost
        The mean cost of its final commitments in scenarios that it never saw, if it has them all.
    """

    rank: int | None
    contender: Contender
    summary: dict[str, Any]
    reason: str | None = None
    close_to_next: bool = False
    above_best: float | None = None
    holdout_cost: float | None = None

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

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        each = self.contender
        return {
            "rank": self.rank,
            "ranked": self.ranked,
            "reason": self.reason,
            "close_to_next": self.close_to_next,
            "above_best": self.above_best,
            "holdout_cost": self.holdout_cost,
            "tuned_on_test": each.is_tuned_on_test,
            "harness_version": each.harness_version,
            "name": self.name,
            "entered": each.entry is not None,
            "certified": each.certified,
            "machine": each.machine.model_dump(),
            "summary": self.summary,
        }


def ranking_rule(protocol: Protocol) -> str:
    """The rule of `standings`, in words."""
    return f"{track_of(protocol).rule(protocol)} {_SHARING}"


def standings(
    contenders: Sequence[Contender], known: Mapping[str, Known] | None = None
) -> list[Standing]:
    """Best first, and then the unranked. They must have the same protocol and instances.

    Going down the table, a new rank begins at the first row that is clearly worse than some row
    of the rank above. So no two rows of one rank can be told apart.
    """
    order = sorted(contenders, key=_order)
    rows = [_standing(x, order[k + 1 :], known) for k, x in enumerate(order)]
    ranked = [x for x in rows if x.ranked]
    placed, first = [], 0
    for k, row in enumerate(ranked):
        if any(_is_ahead(other.contender, row.contender) for other in ranked[first:k]):
            first = k
        is_close = any(not _is_ahead(row.contender, x.contender) for x in ranked[k + 1 : k + 2])
        placed.append(replace(row, rank=first + 1, close_to_next=is_close))
    return placed + [x for x in rows if not x.ranked]


def _standing(
    each: Contender, below: Sequence[Contender], known: Mapping[str, Known] | None
) -> Standing:
    summary = each.track.summarise(each.runs, each.protocol)
    above_best = _above_best(each, known) if known and each.track.timed else None
    reason = each.objection or each.handicap or _favoured(each, below)
    return Standing(None, each, summary, reason, above_best=above_best)


def _favoured(each: Contender, below: Sequence[Contender]) -> str | None:
    """Why its place above the leader is owed to its machine, if it is."""
    leader = each.leader
    if leader and any(x.name == leader.name for x in below) and _beats(leader, each):
        return f"Its figure is better than that of {leader.name}, but worse on the same machine."
    return None


def _order(each: Contender) -> tuple[float, list[int], str]:
    metrics = each.track.metrics(each.protocol)
    steps = [round(x.sample(each.runs).mean / x.unit.resolution) for x in metrics]
    return _shortfall(each), steps, each.name


def _shortfall(each: Contender) -> float:
    return each.track.shortfall(each.runs, each.protocol)


def _is_ahead(upper: Contender, lower: Contender) -> bool:
    """If one has the other's runs on its own machine, the lead must hold there too."""
    pairs = [(upper, lower)]
    if upper.leader and upper.leader.name == lower.name:
        pairs.append((upper, upper.leader))
    if lower.leader and lower.leader.name == upper.name:
        pairs.append((lower.leader, lower))
    return all(_beats(a, b) for a, b in pairs)


def _beats(a: Contender, b: Contender) -> bool:
    return _shortfall(a) < _shortfall(b) or decisive(differences(a, b)).better == "a"


def _above_best(each: Contender, known: Mapping[str, Known]) -> float:
    """On the ranking's clock. A run without a schedule counts as 100%."""
    shares = []
    for run in each.runs:
        costs = (x for x in (run.cost, known[run.fingerprint].cost) if x is not None)
        shares.append(capped_gap(run.cost, min(costs, default=None)))
    return fmean(shares)
