"""The solutions of the two masters, as heuristics see them."""

from dataclasses import dataclass

from ucbench.problem import Prices
from ucbench.problem.arrays import Floats


@dataclass(frozen=True, eq=False)
class Proximal:
    """The regularised master's solution.

    Attributes
    ----------
    prices
        The prices of the next iteration.
    value
        The bound that the pool predicts there. It falls to the best bound at convergence.
    weights
        The weight of each column of the pool. This mix meets demand and reserve only nearly, and
        is no vertex: many weights are small but not zero.
    injection
        On a grid, the flexible injections that go with this mix.
    """

    prices: Prices
    value: float
    weights: Floats
    injection: Floats | None = None

    def __post_init__(self) -> None:
        self.weights.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Master:
    """The cheapest mix of the pool's columns.

    With scenarios, it is the LP relaxation's solution so far, which keeps its rows only nearly.
    Output, injections and prices are then means, and any number of units may be mixed.

    Attributes
    ----------
    commitment, power
        The mix, as units by periods. At most one unit is mixed for each row that joins the units.
    weights
        The weight of each column of the pool.
    prices
        The mix's own dual prices.
    value
        Its cost, with a penalty if it is not `feasible`. Then more columns are needed.
    feasible
        Whether it meets demand and reserve.
    injection
        On a grid, the flexible injections that go with this mix.
    """

    commitment: Floats
    power: Floats
    weights: Floats
    prices: Prices
    value: float
    feasible: bool
    injection: Floats | None = None

    def __post_init__(self) -> None:
        for array in (self.commitment, self.power, self.weights):
            array.flags.writeable = False
