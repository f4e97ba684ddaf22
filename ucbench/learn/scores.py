"""How good a model's predictions are."""

import numpy as np

from ucbench.formats.schema import Record
from ucbench.learn.examples import Examples
from ucbench.learn.fixing import THRESHOLDS, threshold_fixing
from ucbench.learn.predictors import Predictor
from ucbench.problem import FREE

CLIP = 1e-4  # a mean of zeros is exactly 0, and one miss would make its loss infinite
_BATCH = 16


class ThresholdScore(Record):
    """The share of cells that a threshold fixes, and the share of those that are wrong."""

    threshold: float
    fixed: float
    errors: float


def score(predictor: Predictor, examples: Examples) -> tuple[float, list[ThresholdScore]]:
    """The mean binary cross-entropy of clipped probabilities, and each threshold's score."""
    loss, (fixed, wrong) = 0.0, np.zeros((2, len(THRESHOLDS)))
    for first in range(0, len(examples), _BATCH):
        probability = predictor(examples.demand[first : first + _BATCH])
        truth = examples.commitment[first : first + _BATCH].reshape(probability.shape)
        loss -= np.log(np.where(truth, probability, 1 - probability).clip(CLIP, 1 - CLIP)).sum()
        for k, threshold in enumerate(THRESHOLDS):
            fixing = threshold_fixing(probability, threshold)
            fixed[k] += (fixing != FREE).sum()
            wrong[k] += (fixing == 1 - truth).sum()
    cells = examples.commitment.size
    return float(loss / cells), [
        ThresholdScore(threshold=x, fixed=n / cells, errors=m / max(n, 1))
        for x, n, m in zip(THRESHOLDS, fixed, wrong, strict=True)
    ]
