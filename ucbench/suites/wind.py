"""What the suites with uncertain wind share."""

from ucbench.problem import Fleet, Instance
from ucbench.problem.arrays import Floats
from ucbench.problem.instance import Ramping

_BALANCE_PENALTY, _RESERVE_PENALTY = 10_000, 1_000  # for a MW


def with_wind(
    fleet: Fleet, demand: Floats, reserve: Floats, renewables: Floats, ramping: Ramping, name: str
) -> Instance:
    """One bus, with an equally likely scenario for each row of what `renewables` can give."""
    first = Instance(
        fleet,
        demand,
        reserve,
        renewable_max=renewables[0],
        ramping=ramping,
        shed_penalty=_BALANCE_PENALTY,
        surplus_penalty=_BALANCE_PENALTY,
        reserve_penalty=_RESERVE_PENALTY,
    )
    return Instance.from_scenarios(first.variant(renewable_max=renewables).scenarios, name=name)
