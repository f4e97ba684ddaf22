"""How a trained agent is asked for its action."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ucbench.errors import InputError


def actor(agent: Any, what: str, deterministic: bool) -> Callable[[Any, np.random.Generator], Any]:
    """The function from an observation and the run's random numbers to an action.

    `what` names the agent in an error.
    """
    if not hasattr(agent, "predict"):
        if not callable(agent):
            kind = type(agent).__name__
            raise InputError(f"{what} is a function or has `predict`, unlike {kind}")
        return lambda observation, _: agent(observation)
    if deterministic:
        return lambda observation, _: agent.predict(observation, deterministic=True)[0]
    return lambda observation, rng: _drawn(agent, observation, int(rng.integers(2**32)))


def _drawn(model: Any, observation: Any, seed: int) -> Any:
    """Stable-Baselines3 draws from the global streams of torch and NumPy, which are put back."""
    import torch

    state = np.random.get_state()
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        np.random.seed(seed)
        try:
            return model.predict(observation, deterministic=False)[0]
        finally:
            np.random.set_state(state)
