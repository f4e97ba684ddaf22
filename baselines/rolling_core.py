"""This project's own policy: it weighs each MW of margin against the risk that it covers.

A fixed reserve is too dear where margin is scarce, and too thin where it is nearly free. So the
planner is told how far the net load may rise at several chances, down to the rare falls of the
wind, and holds what pays. Three rules adjust that risk:

- Only the errors of two periods count, and the second in part, since plans are made again.
- A wind that has just fallen much more than expected may go on falling.
- What the stores could add for as long as a lull may last is taken off.
"""

import numpy as np

import ucbench

CHANCES = (0.1, 0.02, 0.005, 0.001)
USUAL = 0.1  # the chance of a fall of the wind that is no surprise
RARE = 0.01  # the chance below which a fall is taken to go on
FALLING = 4  # periods, for which it may do so
HOURS, EFFORT, LENGTH = 8.0, 100, 36

Risk = dict[float, np.ndarray]


class Policy:
    """Plans for the expected weather, and for the risk that the net load exceeds it.

    The risk of the next period counts `near` times. In later ones, what the errors of `lead`
    periods add to it counts with the share `far`. A fall may go on by `momentum` times its
    surprising part. Stores count as far as they could keep up a rise for `hours`. `effort` is the
    planner's, and `length` is that of its window.
    """

    def __init__(
        self,
        lead: int = 2,
        near: float = 1.1,
        far: float = 0.7,
        momentum: float = 1.5,
        hours: float = HOURS,
        effort: int = EFFORT,
        length: int = LENGTH,
    ) -> None:
        self.lead, self.near, self.far, self.momentum = lead, near, far, momentum
        self.hours, self.effort, self.length = hours, effort, length

    def outlook(self, obs: ucbench.PolicyObservation) -> tuple[ucbench.Weather, Risk]:
        """The weather to plan for, and the MW by which its net load may rise at some chances."""
        risk = {}
        for chance in CHANCES:
            soon, later = obs.risk(chance), obs.risk(chance, self.lead)
            risk[chance] = soon + self.far * (later - soon)
            risk[chance][:2] = self.near * soon[:2]
        return obs.expected, risk

    def __call__(self, obs: ucbench.PolicyObservation) -> ucbench.Schedule:
        if obs.period == 0:
            self.planner, self.backup = ucbench.Planner(self.effort, obs.rng), np.zeros(1)
            self.usual_wind = 0.0
        (demand, wind), risk = self.outlook(obs)
        periods = np.arange(len(wind))
        fall = self.momentum * max(self.usual_wind - wind[0], 0.0) * (periods <= FALLING)
        backup = self.backup.take(periods + 1, mode="clip")  # by the last plan
        for chance, rise in risk.items():
            further = np.minimum(fall, wind - rise).clip(min=0.0) if chance < RARE else 0.0
            risk[chance] = (rise + further - backup) * (periods > 0)
        window = obs.window(demand, wind, length=self.length)
        plan = self.planner.plan(window, risk)
        self.usual_wind = (wind - obs.risk(USUAL)).take(1, mode="clip")
        if window.stores:
            self.backup = spare_discharge(window, plan, self.hours)
        return plan


def spare_discharge(window: ucbench.Instance, plan: ucbench.Schedule, hours: float) -> np.ndarray:
    """The MW that the stores could give beyond the plan in each period, and keep up for `hours`."""
    assert plan.charge is not None and plan.discharge is not None
    stores = window.stores
    energy = (ucbench.store_levels(window, plan) - stores.min_level) * stores.discharge_efficiency
    rate = stores.max_discharge + plan.charge - plan.discharge
    return np.minimum(rate, energy / hours).sum(axis=0)
