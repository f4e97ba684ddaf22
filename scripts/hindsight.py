"""The heuristic that makes the shipped schedules of the suites of operations.

Give it to ``scripts/ship_labels.py --generate SUITE`` as ``--heuristic scripts/hindsight.py``.
"""

from collections.abc import Iterator

import ucbench
from ucbench.operation.hindsight import hindsight_commitment


def setup(suite: ucbench.SuiteInfo) -> None:
    """Compile the planner before the clock starts."""
    hindsight_commitment(ucbench.load_instance("synth-operation/train/0").window(0, 2))


def heuristic(obs: ucbench.Observation) -> Iterator[object]:
    """The planner, rolled over the truth."""
    yield hindsight_commitment(obs.instance, obs.rng)
