"""From demand to the probability that each unit runs in each period. NumPy only.

Each predictor takes rows by periods, and gives rows by cells.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from ucbench.learn.examples import Examples
from ucbench.problem.arrays import Floats

Weights = dict[str, np.ndarray]
Predictor = Callable[[Floats], Floats]


def nearest_weights(train: Examples) -> Weights:
    cells = train.commitment.reshape(len(train), -1)
    return {"demand": train.demand, "commitment_bits": np.packbits(cells, axis=1)}


def nearest(weights: Weights, neighbours: int, n_cells: int) -> Predictor:
    """The mean commitment of the rows whose demand is nearest, by Euclidean distance."""
    known, bits = weights["demand"], weights["commitment_bits"]

    def one(demand: Floats) -> Floats:
        order = np.argsort(((known - demand) ** 2).sum(axis=1), kind="stable")[:neighbours]
        return np.unpackbits(bits[order], axis=1, count=n_cells).mean(axis=0)

    return lambda demand: np.array([one(row) for row in demand])


def cell_means(train: Examples) -> Predictor:
    """Each cell's mean, whatever the demand: what any model has to beat."""
    means = train.commitment.mean(axis=0).ravel()
    return lambda demand: np.tile(means, (len(demand), 1))


def standardised(weights: Weights, demand: Floats) -> np.ndarray:
    return ((demand - weights["demand_mean"]) / weights["demand_scale"]).astype(np.float32)


def dense_layers(weights: Weights, depth: int) -> Predictor:
    """The forward pass of a default network, so that using one needs no torch."""
    names = (f"network.{2 * k}" for k in range(depth + 1))  # the ReLUs have the odd numbers
    *hidden, last = [(weights[f"{x}.weight"], weights[f"{x}.bias"]) for x in names]

    def forward(values: np.ndarray) -> np.ndarray:
        for weight, bias in hidden:
            values = values @ weight.T
            values += bias
            np.maximum(values, 0, out=values)
        return values @ last[0].T + last[1]

    return forward


def perceptron(weights: Weights, depth: int) -> Predictor:
    """The paper's network."""
    logits = dense_layers(weights, depth)
    return lambda demand: expit(logits(standardised(weights, demand)).astype(np.float64))
