"""The best that anyone has found for each instance. Room is measured against that.

A gap to the bound may be the bound's own, and no schedule can close such a gap.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from ucbench.episode.protocol import relative_gap
from ucbench.formats.labels import REFERENCE_SPLITS, SHIPPED, read_labels, shards
from ucbench.harness.heuristic.source import DEFAULT_HEURISTIC
from ucbench.leaderboard.contender import Contender


@dataclass
class Known:
    """The least cost and the highest certified bound of the instance `name`.

    `effort` is the most seconds for which the best baseline is known to have run on it.
    """

    name: str
    cost: float | None = None
    bound: float | None = None
    effort: float = 0.0

    def improve(self, cost: float | None, bound: float | None, by: str, seconds: float) -> None:
        """Take account of what the heuristic `by` has found in so many `seconds`."""
        self.cost = min((x for x in (self.cost, cost) if x is not None), default=None)
        self.bound = max((x for x in (self.bound, bound) if x is not None), default=None)
        if by == DEFAULT_HEURISTIC:
            self.effort = max(self.effort, seconds)

    @property
    def gap(self) -> float | None:
        """Between the two, if both are known."""
        if self.cost is None or self.bound is None:
            return None
        return relative_gap(self.cost, self.bound)

    def within(self, tolerance: float) -> bool:
        """Whether this `tolerance` is known to be provable."""
        return self.gap is not None and self.gap <= tolerance


def best_known(suites: Iterable[str], contenders: Iterable[Contender]) -> dict[str, Known]:
    """By fingerprint, from these suites' shipped solutions and from the runs. It loads no instance.

    A schedule counts whoever found it, but a claimed bound does not.
    """
    known: dict[str, Known] = {}
    for suite in dict.fromkeys(suites):
        for path in (x for split in REFERENCE_SPLITS for x in shards(SHIPPED / suite, split)):
            for row in read_labels(path):
                known[row.fingerprint] = each = Known(f"{suite}/{row.split}/{row.index}")
                each.improve(row.cost, row.lower_bound, row.heuristic, row.seconds)
    for contender in contenders:
        for run in contender.stored:
            bound = run.lower_bound if run.certified else None
            each = known.setdefault(run.fingerprint, Known(run.instance))
            each.improve(run.cost, bound, contender.heuristic.name, run.seconds)
    return known
