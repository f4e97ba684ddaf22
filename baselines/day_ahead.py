"""A policy that commits the slow units once a day, as markets do, and the others in every period.

A unit is slow if it needs more than an hour's notice, or must run or rest for more than four hours.
"""

import numpy as np

import ucbench

DAY, QUICK_NOTICE, QUICK_TURN = 24, 1, 4  # hours
LONGEST, INTRADAY = 48, 12  # periods: the windows of the two plans
DAILY_EFFORT = 10  # times that of the plans within the day


class Policy:
    """Both plans hold reserve for a rise of the net load that has some chance.

    That is `daily_chance` over the whole day, and `chance` within `lead` periods. `effort` is the
    planner's within the day.
    """

    def __init__(
        self, daily_chance: float = 0.2, chance: float = 0.02, lead: int = 2, effort: int = 100
    ) -> None:
        self.daily_chance, self.chance, self.lead, self.effort = daily_chance, chance, lead, effort

    def __call__(self, obs: ucbench.PolicyObservation) -> ucbench.Schedule:
        if obs.period == 0:
            self.daily = ucbench.Planner(DAILY_EFFORT * self.effort, obs.rng)
            self.intraday = ucbench.Planner(self.effort, obs.rng)
        day = min(max(round(DAY / obs.period_hours), 1), LONGEST - INTRADAY)
        extra, elapsed = obs.risk(self.chance, self.lead), obs.period % day
        if elapsed == 0:
            reserve = np.maximum(extra, obs.risk(self.daily_chance, day))
            window = obs.window(length=LONGEST, extra_reserve=reserve)
            self.committed = self.daily.plan(window, elapsed=day).commitment
        window = obs.window(length=INTRADAY, extra_reserve=extra)
        planned = self.committed[:, elapsed : elapsed + window.n_periods]
        fixed = np.where(is_slow(obs)[:, None], planned, ucbench.FREE)
        return self.intraday.plan(window.variant(fixed=fixed))


def is_slow(obs: ucbench.PolicyObservation) -> np.ndarray:
    """For each unit, whether it is committed a day ahead."""
    turn = np.maximum(obs.fleet.min_up, obs.fleet.min_down)
    return (obs.notice * obs.period_hours > QUICK_NOTICE) | (turn * obs.period_hours > QUICK_TURN)
