"""The heuristic that solves a dataset's operations, of which it is given the whole truth."""

from ucbench.episode.observation import Observation
from ucbench.operation.hindsight import hindsight_commitment
from ucbench.problem import Fleet, Operation, Unit

OWN_BOUND = True  # it reads no prices, and the row's are found afterwards


def setup(suite: object) -> None:
    """Compile the planner off the clock."""
    unit = Unit("any", 0, 1, cost_curve=((0, 0), (1, 1)))
    hindsight_commitment(Operation(Fleet([unit]), [1, 1]))


class Heuristic:
    def __init__(self) -> None:
        self._done = False

    def __call__(self, obs: Observation) -> None:
        if not self._done:
            self._done = True
            obs.submit(hindsight_commitment(obs.instance))
