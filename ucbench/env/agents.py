"""How a trained agent is asked for its action."""

from collections.abc import Callable
from typing import Any

from ucbench.errors import InputError


def actor(agent: Any, what: str, deterministic: bool = True) -> Callable[[Any], Any]:
    """The function from an observation to an action. `what` names the agent in an error."""
    if hasattr(agent, "predict"):
        return lambda observation: agent.predict(observation, deterministic=deterministic)[0]
    if not callable(agent):
        raise InputError(f"{what} is a function or has `predict`, unlike {type(agent).__name__}")
    return agent
