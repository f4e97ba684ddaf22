"""The records that a grid is built from, and the arrays in which it keeps its injections."""

import math
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from ucbench.problem.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Line:
    """A transmission line. Limits and the penalty are a number, or one value a period.

    Parameters
    ----------
    name
        Unique in its grid.
    source, target
        The names of its buses. A positive flow runs from `source` to `target`.
    susceptance
        One over the reactance, in any unit that all lines share. Not zero.
    normal_limit
        The largest flow in either direction with all lines in, in MW. No limit by default.
    emergency_limit
        The same after the outage of another line. No limit by default.
    overflow_penalty
        The cost of each MW by which the flow passes a limit, in the period's worst state.

    Examples
    --------
    >>> Line("link", "north", "south", normal_limit=400).overflow_penalty
    5000.0
    """

    name: str
    source: str
    target: str
    _: KW_ONLY
    susceptance: float = 1.0
    normal_limit: ArrayLike = math.inf
    emergency_limit: ArrayLike = math.inf
    overflow_penalty: ArrayLike = 5000.0


@dataclass(frozen=True, eq=False)
class Injection:
    """Power that a bus may take in or give out freely within a range. It holds no reserve.

    Parameters
    ----------
    name
        Unique among the grid's injections.
    bus
        The name of its bus.
    low, high
        The range in MW: a number, or one value a period. Negative values draw power.
    price
        The cost is this price times the injection, so a load that pays has a positive price.

    Examples
    --------
    >>> wind = Injection("wind", "north", high=[80, 120, 60])
    >>> smelter = Injection("smelter", "south", low=-50, price=35)
    """

    name: str
    bus: str
    _: KW_ONLY
    low: ArrayLike = 0.0
    high: ArrayLike = 0.0
    price: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class Flexible:
    """A grid's flexible injections: the declared ones, then the shedding, and then any surplus.

    Attributes
    ----------
    names
        Shedding at the bus ``b`` is named ``shed:b``, and its surplus ``surplus:b``.
    bus
        The index of each one's bus.
    low, high, price
        Injections by periods. The cost is price times injection.
    sheds, spills
        Whether each one is shed load, and whether it is a surplus. A surplus is negative,
        up to all that its bus can supply in the instance, and its price is minus the penalty.
    """

    names: tuple[str, ...]
    bus: Ints
    low: Floats
    high: Floats
    price: Floats
    sheds: Bools
    spills: Bools

    def __len__(self) -> int:
        return len(self.names)

    @property
    def declared(self) -> Bools:
        """Whether each one was given as an `Injection`."""
        return ~(self.sheds | self.spills)
