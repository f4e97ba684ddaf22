"""The toolkit's settings. No two share a name, so that ``--param NAME=VALUE`` can set any."""

from dataclasses import dataclass

from ucbench.search.inputs import require_count, require_number


@dataclass(frozen=True, kw_only=True)
class AnnealParams:
    """Settings of simulated annealing.

    Parameters
    ----------
    hot, cold
        The first and last temperatures, in the value of a typical unit's reserve for one period.
    core_units, core_share
        The core has `core_units` units in each period, or this share of the fleet if that is more.
    tries
        Switches tried in a sweep, for each cell of the core.
    partners
        Second switches tried after a first that is no good alone.
    penalty_growth, penalty_decay
        After a sweep, a period's penalty is multiplied by the first if the period is short of
        capacity, and otherwise by the second.
    extra_sweeps
        The most cold sweeps that are added while every commitment so far has been short.
    price_step
        A unit counts as marginal where this relative change of price moves its output.
    jitter
        On a grid the estimate is rough, so each anneal of `Search` adds noise to the cost of
        running. This is its largest spread, in the units of temperature.

    Examples
    --------
    >>> AnnealParams(hot=0.1).cold
    0.005
    """

    hot: float = 0.08
    cold: float = 0.005
    core_units: int = 14
    core_share: float = 0.03
    tries: float = 0.75
    partners: int = 5
    penalty_growth: float = 1.12
    penalty_decay: float = 0.985
    extra_sweeps: int = 50
    price_step: float = 0.02
    jitter: float = 0.15

    def __post_init__(self) -> None:
        require_number("cold", self.cold, 1e-9, 1e6)
        require_number("hot", self.hot, self.cold, 1e6)
        require_count("core_units", self.core_units, 1)
        require_number("core_share", self.core_share, 0, 1)
        require_number("tries", self.tries, 1e-3, 1e3)
        require_count("partners", self.partners, 0, 1000)
        require_number("penalty_growth", self.penalty_growth, 1, 10)
        require_number("penalty_decay", self.penalty_decay, 0, 1)
        require_count("extra_sweeps", self.extra_sweeps, 0)
        require_number("price_step", self.price_step, 1e-6, 1)
        require_number("jitter", self.jitter, 0, 1e3)


@dataclass(frozen=True, kw_only=True)
class MilpParams:
    """Settings of the moves that solve a MILP near the incumbent.

    Parameters
    ----------
    free_cells, fewest_cells
        About how many cells the first MILP frees, and the fewest that a later one aims at.
    widen, narrow
        That number is multiplied by the first after a MILP that was solved, and by the second
        after one that was cut short.
    milp_gap
        The relative gap at which a MILP counts as solved.
    remembered
        How many of the latest annealed commitments are compared with the incumbent.
    noise
        The spread of the log-normal factor on each unit's switching costs, which varies the choice
        of cells.
    """

    free_cells: int = 150
    fewest_cells: int = 20
    widen: float = 1.15
    narrow: float = 0.7
    milp_gap: float = 2e-6
    remembered: int = 6
    noise: float = 0.7

    def __post_init__(self) -> None:
        require_count("free_cells", self.free_cells, 1)
        require_count("fewest_cells", self.fewest_cells, 1)
        require_number("widen", self.widen, 1, 10)
        require_number("narrow", self.narrow, 0, 1)
        require_number("milp_gap", self.milp_gap, 0, 1)
        require_count("remembered", self.remembered, 1)
        require_number("noise", self.noise, 0, 10)


@dataclass(frozen=True, kw_only=True)
class PaceParams:
    """When `core-fixing` searches, and for how long.

    Parameters
    ----------
    early_gap
        A first schedule is built once the bound is predicted to rise by less than this share.
    retry
        Another is built each time that this prediction has fallen by this factor.
    first_sweeps, most_sweeps
        The length of the first anneal. Each later one is twice as long, up to the most.
    milp_seconds
        The time limit of a core MILP. By default it is 2 seconds, or longer on a large grid.
    grid_early_gap, grid_sweeps
        With lines or stores, these stand for `early_gap` and `most_sweeps`.
    grid_settled_gap
        There the bound's last rise is slow, so the search begins once less than this is left.
    scenario_sweeps
        With scenarios on one bus, this stands for `most_sweeps`.
    scenario_settled_gap
        With scenarios on the bound track, the search begins once less than this is left.
    """

    early_gap: float = 5e-4
    retry: float = 4.0
    first_sweeps: int = 40
    most_sweeps: int = 1000
    milp_seconds: float | None = None
    grid_early_gap: float = 3e-3
    grid_sweeps: int = 100
    grid_settled_gap: float = 5e-5
    scenario_sweeps: int = 250
    scenario_settled_gap: float = 0.01

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("sweeps"):
                require_count(name, value, 1)
            elif name != "milp_seconds" or value is not None:
                require_number(name, value, 1e-12)


DEFAULT_ANNEAL = AnnealParams()
DEFAULT_MILP = MilpParams()
