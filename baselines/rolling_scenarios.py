"""A policy that plans one commitment for several scenarios in every period.

A textbook plan must serve each scenario to its end, although it will be made again with better
knowledge. So the errors are shrunk here. A few scenarios also miss the rare falls of the wind, so
there is extra reserve. And the scenarios are spread evenly, not drawn, so that the plan does not
change by chance. ``trust=1`` and ``chance=None`` give the textbook's method on those scenarios.
"""

import numpy as np

import ucbench

COMPARED = 7  # periods, by whose net load the scenarios are ordered


class Policy:
    """Plans for `count` scenarios, whose errors count with the share `trust`.

    The extra reserve is for a rise of the net load within `lead` periods that has this `chance`.
    `effort` is the planner's, and `length` is that of its window.
    """

    def __init__(
        self,
        count: int = 10,
        trust: float = 0.25,
        chance: float | None = 0.015,
        lead: int = 3,
        effort: int = 30,
        length: int = 36,
    ) -> None:
        self.count, self.trust, self.chance, self.lead = count, trust, chance, lead
        self.effort, self.length = effort, length

    def window(self, obs: ucbench.PolicyObservation) -> ucbench.Instance:
        """The coming periods, with one scenario from the middle of each share of the net loads."""
        paths = obs.scenarios()
        order = np.argsort((paths.demand - paths.wind)[:, :COMPARED].sum(axis=1), kind="stable")
        chosen = order[(2 * np.arange(self.count) + 1) * len(order) // (2 * self.count)]
        demand, wind = (
            expected + self.trust * (path[chosen] - expected)
            for expected, path in zip(obs.expected, paths, strict=True)
        )
        extra = 0.0 if self.chance is None else obs.risk(self.chance, self.lead)
        return obs.window(demand, wind, length=self.length, extra_reserve=extra)

    def __call__(self, obs: ucbench.PolicyObservation) -> ucbench.Schedule:
        if obs.period == 0:
            self.planner = ucbench.Planner(self.effort, obs.rng)
        return self.planner.plan(self.window(obs))
