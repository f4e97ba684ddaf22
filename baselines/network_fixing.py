"""Fix the cells that a neural network is sure of, and solve the MILP that remains.

The paper's neural network partial-fixing. The thresholds 0.8, 0.9, 0.95, 0.99 and 1 are tried in
turn. It reads nothing from column generation, so it stands alone on the bound track.

``--param model=FOLDER`` names a network that ``ucbench train`` wrote. Without it, the paper's
network is trained once on the suite's rows, which takes minutes and needs the ``ml`` extra.
"""

from collections.abc import Iterator

import numpy as np

import ucbench
from ucbench.learn import Model, fix_in_turn, model_for

_model: Model


def setup(suite: ucbench.SuiteInfo, model: str | None = None) -> None:
    global _model
    _model = model_for(suite, "network", model)


def heuristic(obs: ucbench.Observation) -> Iterator[np.ndarray | None]:
    return fix_in_turn(obs, _model.predict(obs.instance))
