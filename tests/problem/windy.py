"""Two scenarios of two half hours, with a store and penalties, worked out by hand.

Coal costs 20 a MW, and gas 50 after 100 for running. In the cold scenario the store takes 20 MW,
which is 8 MWh, and gives back 16 MW at 1 each. That leaves 14 MW for gas, or to be shed at 1,000.
"""

import numpy as np

from ucbench.problem import Fleet, Instance, Schedule, Store, Unit

COAL = Unit("coal", 50, 200, cost_curve=[(50, 1000), (200, 4000)])
GAS = Unit("gas", 0, 100, cost_curve=[(0, 100), (100, 5100)], initially_on=False)
BATTERY = {"max_level": 10, "max_charge": 20, "max_discharge": 20, "charge_efficiency": 0.8}


def battery(**changes):
    return Store(**{"name": "battery", "discharge_cost": 1} | BATTERY | changes)


def future(name="cold", demand=(100, 230), **changes):
    parts = {"fleet": Fleet([COAL, GAS]), "stores": [battery()], "period_hours": 0.5}
    parts |= {"shed_penalty": 1000, "surplus_penalty": 500}
    return Instance(demand=demand, name=name, **parts | changes)


def windy(**changes):
    futures = [future("mild", (100, 180), **changes), future(**changes)]
    return Instance.from_scenarios(futures, [3, 1], name="windy")


def _schedule(gas):
    injection = np.zeros((2, 3, 2))  # renewables, shedding and surplus
    injection[1, 1, 1] = 14 - gas
    power = [[[100, 180], [0, 0]], [[120, 200], [0, gas]]]
    rates = {"charge": [[[0, 0]], [[20, 0]]], "discharge": [[[0, 0]], [[0, 16]]]}
    return Schedule([[1, 1], [0, gas > 0]], power, injection, **rates)


BEST, BEST_COSTS, BEST_COST = _schedule(gas=14), (5700, 7216), 6079
SHEDDING, SHEDDING_COSTS, SHEDDING_COST = _schedule(gas=0), (5600, 20416), 9304
