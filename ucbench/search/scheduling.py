"""Adaptive selection of moves: what has lately gained more gets more time."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any

from ucbench.search.inputs import require_number
from ucbench.search.searching import Move, Search

_MEMORY = 4.0  # seconds in which a record fades by a factor of e
_SHARED_CREDIT = 0.5  # the share of the best gain with which every move is credited
_NOMINAL_SECONDS = 0.25  # what a move counts for in a run without a time limit


@dataclass(eq=False)
class _Series:
    """Moves with their work, the seconds that they have lately `spent`, and what they `gained`."""

    moves: Iterator[tuple[str | Move, Any]]
    spent: float
    gained: float = 0.0


class Scheduler:
    """Lets moves take turns. The next is the one that has lately taken least time for its gain.

    A gain is a fall of the cost, or a rise of the bound. A tie goes to the move that was added
    first, and a move that the search does not support is dropped. In a run without a time limit,
    every turn counts as equally long, so that the seed decides the order.

    Parameters
    ----------
    search
        The `Search` that makes the moves.
    time_limit
        The most seconds for a MILP.
    """

    def __init__(self, search: Search, time_limit: float = math.inf) -> None:
        self._search, self._time_limit = search, time_limit
        self._series: list[_Series] = []

    def add(self, move: str | Move, work: Any = None, *, delay: float = 0.0) -> None:
        """Add a `move` with its `work`. It waits as if it had already taken `delay` seconds."""
        self.add_series(repeat((move, work)), delay=delay)

    def add_series(self, moves: Iterable[tuple[str | Move, Any]], *, delay: float = 0.0) -> None:
        """Add `moves`, each with its work, to be made one in each turn. `delay` is as for `add`."""
        require_number("delay", delay, 0)
        self._series.append(_Series(iter(moves), delay))

    def run(self) -> None:
        """Make moves until the search is finished, or none is left."""
        search, every = self._search, self._series
        while every and not search.finished:
            credit = _SHARED_CREDIT * max(x.gained for x in every) + 1e-12
            chosen = min(every, key=lambda x: x.spent / (x.gained + credit))
            if (turn := next(chosen.moves, None)) is None or not search.supports(turn[0]):
                every.remove(chosen)
                continue
            seconds, gain = self._make(*turn)
            fading = math.exp(-seconds / _MEMORY)
            for series in every:
                series.spent *= fading
                series.gained *= fading
            chosen.spent += seconds
            chosen.gained += gain

    def _make(self, move: str | Move, work: Any) -> tuple[float, float]:
        """The move's seconds and its gain."""
        began, bound = time.perf_counter(), self._bound()
        gain = self._search.move(move, work, time_limit=self._time_limit)
        gain += self._bound() - bound
        is_timed = self._search.obs.time_left < math.inf
        return time.perf_counter() - began if is_timed else _NOMINAL_SECONDS, gain

    def _bound(self) -> float:
        """The best lower bound, with what the tree has yet to submit."""
        proven, tree = self._search.obs.lower_bound, self._search.tree
        return max(proven, tree.lower_bound) if tree else proven
