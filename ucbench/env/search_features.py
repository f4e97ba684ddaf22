"""The search environment's observation: a record of the episode, as one short vector.

Each entry lies from 0 to 1. A value x is *squashed* to x / (x + typical), with the typical values
below.

work_left
    The share of the budget that is left.
log_gap, has_incumbent
    1 + log10(gap) / 6, and whether there is a schedule.
earned, units, periods
    The return so far and the instance's size, squashed.
fractional_units
    The share of units that the master leaves fractional.
incumbent_distance
    The mean difference between the incumbent's cells and the master's, squashed.
anneal_work, anneal_reward, anneal_failures, and so for each move
    The share of the budget that it has taken. Then what it earned when last made, and how many
    times in a row it has earned nothing, both squashed.
"""

import math

import numpy as np

from ucbench.env.features import Array, capped_gap, log_scale
from ucbench.env.search_actions import MOVES, Action
from ucbench.episode.episode import Episode

LEAST_GAP = 1e-6  # at which an episode ends, so that the gap's logarithm is finite
FEATURES = (
    *("work_left", "log_gap", "earned", "has_incumbent"),
    *("units", "periods", "fractional_units", "incumbent_distance"),
    *(f"{move}_{what}" for move in MOVES for what in ("work", "reward", "failures")),
)
_TYPICAL_RETURN, _TYPICAL_REWARD, _TYPICAL_FAILURES = 0.3, 0.05, 2
_TYPICAL_UNITS, _TYPICAL_PERIODS, _TYPICAL_DISTANCE = 200, 48, 0.01


class Ledger:
    """The work that each move has taken in an episode, and what it has earned."""

    def __init__(self, episode: Episode, budget: int) -> None:
        self._episode, self._budget = episode, budget
        self._fractional = episode.column_generation().master().commitment
        self._first_gap = self._gap = self._floored_gap()
        self._work = dict.fromkeys(MOVES, 0)
        self._reward = dict.fromkeys(MOVES, 0.0)
        self._failures = dict.fromkeys(MOVES, 0)

    @property
    def work_left(self) -> int:
        return self._budget - sum(self._work.values())

    def enter(self, action: Action) -> float:
        """Charge an action that has just been made, and return its reward."""
        before, self._gap, move = self._gap, self._floored_gap(), action.move
        reward = math.log(before / self._gap)
        self._work[move] += action.work
        self._reward[move] = reward
        self._failures[move] = 0 if reward > 0 else self._failures[move] + 1
        return reward

    def observation(self) -> Array:
        """The `FEATURES`, each from 0 to 1."""
        x, incumbent = self._fractional, self._episode.incumbent
        distance = np.abs(x - incumbent.commitment).mean() if incumbent else 0.0
        features = {
            "work_left": self.work_left / self._budget,
            "log_gap": log_scale(self._gap),
            "earned": _squashed(math.log(self._first_gap / self._gap), _TYPICAL_RETURN),
            "has_incumbent": incumbent is not None,
            "units": _squashed(x.shape[0], _TYPICAL_UNITS),
            "periods": _squashed(x.shape[1], _TYPICAL_PERIODS),
            "fractional_units": (np.minimum(x, 1 - x) > 1e-6).any(axis=1).mean(),
            "incumbent_distance": _squashed(distance, _TYPICAL_DISTANCE),
        }
        for move in MOVES:
            features[f"{move}_work"] = self._work[move] / self._budget
            features[f"{move}_reward"] = _squashed(self._reward[move], _TYPICAL_REWARD)
            features[f"{move}_failures"] = _squashed(self._failures[move], _TYPICAL_FAILURES)
        return np.array([features[name] for name in FEATURES], np.float32)

    def _floored_gap(self) -> float:
        return max(capped_gap(self._episode), LEAST_GAP)


def _squashed(value: float, typical: float) -> float:
    return value / (value + typical)
