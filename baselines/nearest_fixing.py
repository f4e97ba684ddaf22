"""Fix the cells on which the most similar solved instances agree, and solve the MILP that remains.

The paper's nearest neighbour partial-fixing: the prediction is the mean commitment of the 50
training rows whose demand is nearest. The thresholds 0.8, 0.9, 0.95, 0.99 and 1 are tried in turn.
It reads nothing from column generation, so it stands alone on the bound track.

``--param model=FOLDER`` names a model that ``ucbench train --model nearest`` wrote. Without it, the
suite's rows are used. It needs no torch.
"""

from collections.abc import Iterator

import numpy as np

import ucbench
from ucbench.learn import Model, fix_in_turn, model_for

_model: Model


def setup(suite: ucbench.SuiteInfo, model: str | None = None) -> None:
    global _model
    _model = model_for(suite, "nearest", model)


def heuristic(obs: ucbench.Observation) -> Iterator[np.ndarray | None]:
    return fix_in_turn(obs, _model.predict(obs.instance))
