"""The actions of the search environment, and the work that each is charged.

``round`` and ``rescue`` are left out, since they serve to find a first schedule. So is
``disputed``, whose MILP has no limit on its size and so no fair charge.
"""

from typing import NamedTuple

from ucbench.search import MilpParams

# For each move, the work of making it at all, and of each sweep, unit or node. One unit of work is
# about a millisecond on 200 units and 48 periods: benchmarks/search_work.py compares the two.
_RATES = {
    "anneal": (20.0, 0.35),
    "reanneal": (20.0, 0.35),
    "units": (20.0, 0.65),
    "window": (75.0, 0.7),
}
MOVES = tuple(_RATES)

SMALL_MILP = MilpParams(free_cells=50, widen=1.0, narrow=1.0)  # of one size, so of one charge


class Action(NamedTuple):
    """A move of `ucbench.search.Search`, with its sweeps, units or nodes."""

    move: str
    amount: int

    @property
    def name(self) -> str:
        return f"{self.move} {self.amount}"

    @property
    def work(self) -> int:
        """What the action takes from the budget."""
        base, rate = _RATES[self.move]
        return round(base + rate * self.amount)


# Trained policies depend on this list and its order, so it does not follow `ucbench.search.MOVES`.
ACTIONS = (
    *(Action("anneal", sweeps) for sweeps in (10, 40, 160)),
    *(Action("reanneal", sweeps) for sweeps in (10, 40, 160)),
    *(Action("units", units) for units in (4, 16)),
    *(Action("window", nodes) for nodes in (1, 50)),
)
LEAST_WORK = min(action.work for action in ACTIONS)


def within(action: Action, work_left: int) -> Action:
    """The action if the work left pays for it, and otherwise a reanneal that uses that work up.

    >>> within(Action("window", 1), 55)
    Action(move='reanneal', amount=100)
    """
    if action.work <= work_left:
        return action
    base, rate = _RATES["reanneal"]
    return Action("reanneal", round((work_left - base) / rate))
