"""Parts from which to build a heuristic. The manual's page on search shows each in use.

The functions work on an instance and arrays. `Annealer`, `Search` and `Tree` work on an
observation.
"""

from ucbench.search.annealing import Annealer
from ucbench.search.branching import Tree
from ucbench.search.core import choose_core, solve_core
from ucbench.search.dispatching import fast_dispatch, is_plain
from ucbench.search.estimate import Estimate
from ucbench.search.moves import MOVES, MoveRecord, Search, patch, temper
from ucbench.search.params import AnnealParams, MilpParams
from ucbench.search.relieving import relieve
from ucbench.search.repairing import reoptimise_units, repair
from ucbench.search.rounding import round_commitment, round_master

__all__ = [
    "MOVES",
    "AnnealParams",
    "Annealer",
    "Estimate",
    "MilpParams",
    "MoveRecord",
    "Search",
    "Tree",
    "choose_core",
    "fast_dispatch",
    "is_plain",
    "patch",
    "relieve",
    "reoptimise_units",
    "repair",
    "round_commitment",
    "round_master",
    "solve_core",
    "temper",
]
