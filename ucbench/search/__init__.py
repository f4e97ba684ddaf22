"""Parts from which to build a heuristic. The manual's page on heuristics has examples.

The functions work on an instance and arrays. `Annealer`, `Search` and `Tree` work on an
observation.
"""

from ucbench.search.annealing import Annealer
from ucbench.search.branching import Tree
from ucbench.search.core import choose_core, solve_core
from ucbench.search.dispatching import fast_dispatch, is_plain
from ucbench.search.estimate import Estimate
from ucbench.search.moves import (
    MOVES,
    anneal,
    branch,
    disputed,
    explore,
    patch,
    reanneal,
    relieve,
    rescue,
    round_up,
    satisfy,
    temper,
    units,
    window,
)
from ucbench.search.params import AnnealParams, MilpParams, PaceParams
from ucbench.search.repairing import reoptimise_units, repair
from ucbench.search.rounding import round_commitment, round_master
from ucbench.search.scheduling import Scheduler
from ucbench.search.searching import MoveRecord, Search

__all__ = [
    "MOVES",
    "AnnealParams",
    "Annealer",
    "Estimate",
    "MilpParams",
    "MoveRecord",
    "PaceParams",
    "Scheduler",
    "Search",
    "Tree",
    "anneal",
    "branch",
    "choose_core",
    "disputed",
    "explore",
    "fast_dispatch",
    "is_plain",
    "patch",
    "reanneal",
    "relieve",
    "reoptimise_units",
    "repair",
    "rescue",
    "round_commitment",
    "round_master",
    "round_up",
    "satisfy",
    "solve_core",
    "temper",
    "units",
    "window",
]
