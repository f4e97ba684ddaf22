"""A reward for operation without most of the luck, which would drown what an action does.

The load's level sets most of an hour's cost, so the cost of the merit order is taken off. Shed load
is rare and very dear, so its penalty is replaced by the mean over many errors of the forecast.
"""

import gymnasium
import numpy as np
from features import net_load

SHED_PENALTY, RESERVE_PENALTY = 10_000, 1_000  # for a MWh, in the built-in suites
N_CLASSES = 8  # of the hours by their wind, each with its own errors
MARGINS = np.linspace(-0.3, 0.3, 1201)  # as shares of the capacity
SCALE = 10  # so that a reward is about 1


class Reward:
    """It learns the errors from an episode of `weeks`, a batched environment."""

    def __init__(self, weeks: gymnasium.vector.VectorEnv) -> None:
        self.env, fleet = weeks, weeks.fleet
        order = np.argsort(fleet.full_load_cost)
        self.merit_order = [x[order].cumsum() for x in (fleet.p_max, fleet.curve_cost[:, -1])]

        now, ended, hours = weeks.reset(seed=0)[0], [False], []
        while not any(ended):
            hours.append((self.terms(now), net_load(weeks, now)[:, 0]))
            now, _, ended, _, _ = weeks.step(np.ones(weeks.action_space.shape))
        terms, loads = map(np.array, zip(*hours, strict=True))
        terms, loads = np.concatenate(terms[:-1]), np.concatenate(loads[1:])
        self.weights = np.linalg.lstsq(terms, loads)[0]
        errors, winds = loads - terms @ self.weights, terms[:, 0]
        self.edges = np.quantile(winds, np.arange(1, N_CLASSES) / N_CLASSES)
        classes = [errors[np.searchsorted(self.edges, winds) == k] for k in range(N_CLASSES)]
        self.extra_lack = np.array(  # the mean lack at each margin, above that with no error
            [[(x - m).clip(min=0).mean() - max(-m, 0) for m in MARGINS] for x in classes]
        )

    def terms(self, observations: np.ndarray) -> np.ndarray:
        """What the next hour's net load is regressed on. The first is the wind."""
        present = (observations[:, self.env.parts[name]] for name in ("wind", "demand"))
        coming = net_load(self.env, observations)[:, :2]
        return np.column_stack([*present, coming, np.ones(len(observations))])

    def __call__(self, before: np.ndarray, now: np.ndarray, info: dict) -> np.ndarray:
        """The rewards of the hour that `now` shows. `before` is the observation an hour earlier."""
        capacity, terms = self.env.fleet.capacity, self.terms(before)
        load, kind = net_load(self.env, now)[:, 0], np.searchsorted(self.edges, terms[:, 0])
        error = load - terms @ self.weights
        reserve = now[:, self.env.parts["reserve"]][:, 0]
        cost = info["cost"] - np.interp(capacity * load, *self.merit_order)
        for price, need in (SHED_PENALTY - RESERVE_PENALTY, 0), (RESERVE_PENALTY, reserve):
            spare = info["headroom"] / capacity - need
            margin = spare + error  # what was expected to be spare
            extra = self.extra_lack[kind, np.searchsorted(MARGINS[:-1], margin)]
            cost += price * capacity * (extra + (-margin).clip(min=0) - (-spare).clip(min=0))
        return -SCALE * np.arcsinh(cost / self.env.cost_scale)  # a blackout must not swamp the rest
