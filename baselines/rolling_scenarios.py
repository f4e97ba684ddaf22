"""A policy that plans one commitment for several scenarios in every period.

A textbook plan must serve each scenario to its end, although it will be made again with better
knowledge. So far errors are shrunk here. A few scenarios also miss the rare falls of the wind, so
there is some extra reserve. ``trust=1`` and ``chance=None`` give the textbook's method.
"""

import numpy as np

import ucbench

SETTLED = 2  # periods ahead, in which there is little time to react, so that errors count in full


class Policy:
    """Plans for `count` scenarios, whose far errors count with the share `trust`.

    The extra reserve is for a rise of the net load within one period that has this `chance`.
    `effort` is the planner's, and `length` is that of its window.
    """

    def __init__(
        self,
        count: int = 10,
        trust: float = 0.4,
        chance: float | None = 0.02,
        effort: int = 60,
        length: int = 36,
    ) -> None:
        self.count, self.trust, self.chance = count, trust, chance
        self.effort, self.length = effort, length

    def __call__(self, obs: ucbench.PolicyObservation) -> ucbench.Schedule:
        if obs.period == 0:
            self.planner = ucbench.Planner(self.effort, obs.rng)
        shares = np.where(np.arange(len(obs.reserve)) <= SETTLED, 1.0, self.trust)
        demand, wind = (
            expected + shares * (paths - expected)
            for expected, paths in zip(obs.expected, obs.scenarios(self.count), strict=True)
        )
        extra = 0.0 if self.chance is None else obs.risk(self.chance)
        return self.planner.plan(obs.window(demand, wind, length=self.length, extra_reserve=extra))
