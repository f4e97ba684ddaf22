"""From an agent that was trained on operations to a policy."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from ucbench.env import operation_features as features
from ucbench.env.agents import actor
from ucbench.env.operation_batch import Batch
from ucbench.env.operation_environment import OperationEnv
from ucbench.errors import InputError
from ucbench.operation.answers import Plan
from ucbench.operation.observation import PolicyObservation
from ucbench.operation.simulator import arrays_of


def as_policy(
    agent: Any, env: gymnasium.Env, *, deterministic: bool = False
) -> Callable[[PolicyObservation], Plan]:
    """A policy in which `agent` sees and acts as it does in `env`.

    Parameters
    ----------
    agent
        A function from an observation to an action, or a Stable-Baselines3 model or policy.
    env
        One `OperationEnv`, with the wrappers of observations and actions that were used in
        training.
    deterministic
        Whether a Stable-Baselines3 model takes its likeliest action, or draws one from the
        run's seed. It draws by default, since that is the behaviour that training improved.
    """
    if not isinstance(env, gymnasium.Env) or not isinstance(env.unwrapped, OperationEnv):
        raise InputError(f"as_policy takes one environment of operation, not {type(env).__name__}")
    act = actor(agent, "an agent", deterministic)
    base, wrappers = env.unwrapped, _wrappers(env)

    def policy(obs: PolicyObservation) -> Plan:
        observation = _observation(base._batch, obs)
        with base._showing(obs):
            for wrapper in reversed(wrappers):
                if isinstance(wrapper, gymnasium.ObservationWrapper):
                    observation = wrapper.observation(observation)
            action = act(observation, obs.rng)
            for wrapper in wrappers:
                if isinstance(wrapper, gymnasium.ActionWrapper):
                    action = wrapper.action(action)
        return Plan(*(part[0] for part in base._orders(action, obs.period)))

    policy.is_policy = True  # type: ignore[attr-defined]
    return policy


def _wrappers(env: gymnasium.Env) -> list[gymnasium.Wrapper]:
    """From the outside in. One that changes a space in another way cannot be applied to a run."""
    wrappers = []
    while isinstance(env, gymnasium.Wrapper):
        spaces, inner = (env.observation_space, env.action_space), env.env
        is_simple = isinstance(env, gymnasium.ObservationWrapper | gymnasium.ActionWrapper)
        if not is_simple and spaces != (inner.observation_space, inner.action_space):
            raise InputError(
                f"as_policy cannot apply {type(env).__name__}, which is no ObservationWrapper or "
                "ActionWrapper"
            )
        wrappers.append(env)
        env = inner
    return wrappers


def _observation(batch: Batch, obs: PolicyObservation) -> Any:
    """What the environment would show in the period of `obs`."""
    system, now = batch.system, obs.period
    own = system.fleet.fingerprint, len(system.stores), system.n_periods
    if own != (obs.fleet.fingerprint, len(obs.stores), now + obs.periods_left):
        raise InputError(
            f"the agent's environment is that of {batch.suite.name}, which has other units, stores "
            "or periods than this operation: make it with suite=..."
        )
    series = np.zeros((features.N_SERIES, system.n_periods))
    series[: features.OTHER_RENEWABLES, : now + 1] = *obs.actual, *obs.past_forecast
    coming = *obs.forecast, obs.other_renewables, obs.reserve
    series[features.DEMAND_FORECAST :, now : now + len(obs.reserve)] = coming
    observation = np.empty(batch.space.shape, np.float32)
    features.encode(batch.scales, now, arrays_of(obs.state), series, observation)
    return observation
