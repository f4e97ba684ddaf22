"""What the suites with uncertain wind share."""

from ucbench.problem import Fleet, Instance
from ucbench.problem.arrays import Floats
from ucbench.problem.instance import Ramping

_BALANCE_PENALTY, _RESERVE_PENALTY = 10_000, 1_000  # for a MW


def with_wind(
    fleet: Fleet, demand: Floats, reserve: Floats, renewables: Floats, ramping: Ramping, name: str
) -> Instance:
    """One bus, with an equally likely scenario for each row of what `renewables` can give."""
    scenarios = [
        Instance(
            fleet,
            demand,
            reserve,
            renewable_max=available,
            ramping=ramping,
            shed_penalty=_BALANCE_PENALTY,
            surplus_penalty=_BALANCE_PENALTY,
            reserve_penalty=_RESERVE_PENALTY,
        )
        for available in renewables
    ]
    return Instance.from_scenarios(scenarios, name=name)
