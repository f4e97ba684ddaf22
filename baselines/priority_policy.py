"""A policy with no solver: it runs the cheapest units, until they cover the need with a margin.

The merit order sets all outputs, and the stores idle. This is also the rule that operates the rest
of a week whose policy has failed.
"""

import numpy as np

import ucbench


def policy(obs: ucbench.PolicyObservation, margin: float = 0.2) -> np.ndarray:
    """`margin` is the capacity to hold beyond demand and reserve, as a share of the demand."""
    return ucbench.priority_plan(obs, margin)
