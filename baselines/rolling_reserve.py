"""A policy that plans for the expected weather in every period, with reserve for its errors.

This is how most systems are operated. The extra reserve follows the errors that the standard
forecaster has made when as much wind was expected.
"""

import ucbench


class Policy:
    """Holds reserve for a rise of the net load within `lead` periods that has this `chance`.

    `effort` is the planner's, and `length` is that of its window.
    """

    def __init__(
        self, chance: float = 0.01, lead: int = 3, effort: int = 100, length: int = 36
    ) -> None:
        self.chance, self.lead, self.effort, self.length = chance, lead, effort, length

    def __call__(self, obs: ucbench.PolicyObservation) -> ucbench.Schedule:
        if obs.period == 0:
            self.planner = ucbench.Planner(self.effort, obs.rng)
        extra = obs.risk(self.chance, self.lead)
        return self.planner.plan(obs.window(length=self.length, extra_reserve=extra))
