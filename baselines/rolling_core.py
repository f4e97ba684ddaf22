"""This project's own policy: it weighs each MW of margin against the risk that it covers.

A fixed reserve is too dear where margin is scarce, and too thin where it is nearly free. So the
planner is told how far the net load may rise at several chances, down to the rare falls of the
wind, and holds what pays. Only the errors of a few periods count, since later plans can meet the
rest. What the stores could add for as long as a lull may last is taken off that risk.
"""

import numpy as np

import ucbench

CHANCES = (0.1, 0.02, 0.005, 0.001)


class Policy:
    """The risk is that of a rise within `lead` periods.

    Stores count as far as they could keep up a rise for `hours`. `effort` is the planner's, and
    `length` is that of its window.
    """

    def __init__(
        self, lead: int = 3, hours: float = 8.0, effort: int = 200, length: int = 36
    ) -> None:
        self.lead, self.hours, self.effort, self.length = lead, hours, effort, length

    def __call__(self, obs: ucbench.PolicyObservation) -> ucbench.Schedule:
        if obs.period == 0:
            self.planner, self.backup = ucbench.Planner(self.effort, obs.rng), np.zeros(1)
        window = obs.window(length=self.length)
        periods = np.arange(window.n_periods)
        backup = self.backup.take(periods + 1, mode="clip")  # by the last plan
        risk = {chance: obs.risk(chance, self.lead)[periods] - backup for chance in CHANCES}
        plan = self.planner.plan(window, risk)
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
