"""Where in a week a policy lost. It needs the entries alone, and none of the suite's data."""

from dataclasses import dataclass

import numpy as np

from ucbench.leaderboard.board import Board
from ucbench.leaderboard.ranking import Standing
from ucbench.problem.arrays import Floats
from ucbench.results.metrics import listed
from ucbench.results.tracks.operate import OperateEntryRun

_MOST_LISTED = 5  # hours with shed load


@dataclass(frozen=True, eq=False)
class Loss:
    """What the entry `name` paid beyond the `rival`, in each hour, as shares of the bound.

    Attributes
    ----------
    instance, worst, shed_periods
        The week in which that was most, its hours' shares, and those in which load was shed.
    mean
        The shares of all weeks together.
    """

    name: str
    rival: str
    instance: str
    worst: Floats
    shed_periods: tuple[int, ...]
    mean: Floats

    @property
    def in_words(self) -> str:
        total, hours = self.worst.sum(), self.shed_periods
        paid = f"{abs(total):.1%} of the bound {'more' if total >= 0 else 'less'}"
        shed = "It shed no load."
        if len(hours) > _MOST_LISTED:
            shed = f"It shed load in {len(hours)} hours."
        elif hours:
            shed = f"It shed load in hour{'s' * (len(hours) > 1)} {listed(map(str, hours))}."
        return (
            f"Its worst week against {self.rival} was {self.instance}, where it paid {paid}. "
            f"It lost most in hour {self.worst.argmax()}. {shed}"
        )


def losses(board: Board) -> list[Loss]:
    """Each entry against the best other one, of those that list their costs by period."""
    weeks = {x.name: runs for x in board.standings if (runs := _weeks(x))}
    found = []
    for name, own in weeks.items():
        rival = next((x for x in weeks if x != name), None)
        if rival is None or len({x.periods for x in (*own, *weeks[rival])}) > 1:
            continue
        costs = (np.array([x.period_costs for x in runs], float) for runs in (own, weeks[rival]))
        excess, bounds = np.subtract(*costs), np.abs([x.lower_bound or 1.0 for x in own])
        k = int((excess.sum(axis=1) / bounds).argmax())
        worst, mean = excess[k] / bounds[k], excess.sum(axis=0) / bounds.sum()
        found.append(Loss(name, rival, own[k].instance, worst, own[k].shed_periods, mean))
    return found


def _weeks(standing: Standing) -> list[OperateEntryRun]:
    """One run of each instance, in the order of their names. Empty if any lacks its costs."""
    entry = standing.contender.entry
    runs = {x.instance: x for x in (entry.runs if entry else ()) if isinstance(x, OperateEntryRun)}
    return [runs[x] for x in sorted(runs)] if all(x.period_costs for x in runs.values()) else []
