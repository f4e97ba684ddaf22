"""Two units over four periods: small enough to solve by hand.

Coal costs 20 a MW up to 150 MW, and 30 above. Gas costs 40 a MW, and 100 a period to keep on.
Coal can reach only 180 MW in period 2, so gas starts then, after two periods off, and stays on for
its minimum of two. Coal falls from 160 MW to the last period's demand as fast as it may.

    period        1      2      3      4    total
    coal MW     120    180    160    100
    coal cost  2400   3900   3300   2000   11,600
    gas MW        0     50     10      0
    gas cost      0   2100    500      0    2,600, and 300 for the start
"""

from dataclasses import replace

from ucbench.problem import Fleet, Instance, Schedule, Unit

COAL = Unit(
    "coal",
    50,
    200,
    cost_curve=[(50, 1000), (150, 3000), (200, 4500)],
    ramp_up=60,
    ramp_down=60,
    min_down=3,
    initial_output=100,
)
GAS = Unit(
    "gas",
    10,
    80,
    cost_curve=[(10, 500), (80, 3300)],
    startup_costs=[(1, 100), (2, 300)],
    startup_limit=60,
    shutdown_limit=30,
    min_up=2,
    initially_on=False,
    initial_periods=1,
)
DEMAND = [120, 230, 170, 100]
BEST = Schedule([[1, 1, 1, 1], [0, 1, 1, 0]], [[120, 180, 160, 100], [0, 50, 10, 0]])
BEST_COST = 14_500


def small(coal=None, gas=None, demand=DEMAND, **system):
    """The instance, with any fields of the units or of the system changed."""
    fleet = Fleet([replace(COAL, **(coal or {})), replace(GAS, **(gas or {}))])
    return Instance(fleet, demand, **system)
