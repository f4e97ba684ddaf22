"""My policy. Try it with: ucbench evaluate THIS_FILE --quick"""

import ucbench


class Policy:
    """One is made for each week. `--param margin=0.15` sets the option."""

    def __init__(self, margin: float = 0.1) -> None:
        self.margin = margin
        self.planner = ucbench.Planner(effort=50)  # it goes on from its last plan

    def __call__(self, obs: ucbench.PolicyObservation) -> ucbench.Schedule:
        """Called in every period. Orders to start or stop take effect after a unit's notice."""
        demand, wind = obs.expected  # the coming periods, of which only the first is certain
        # Try your own idea here: obs.risk(0.01) and obs.scenarios(10) say how far they may err.
        window = obs.window(demand, wind, extra_reserve=self.margin * demand)
        return self.planner.plan(window)  # or an array of 0 and 1, units by periods from now
