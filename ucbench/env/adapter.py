"""From a trained policy to a heuristic."""

from collections.abc import Callable, Iterator
from typing import Any

import gymnasium

from ucbench.env.agents import actor
from ucbench.env.base import SuiteEnv
from ucbench.episode.observation import Observation
from ucbench.errors import InputError


def as_heuristic(
    policy: Any, env: gymnasium.Env, *, deterministic: bool = False
) -> Callable[[Observation], Iterator[None]]:
    """A heuristic that lets `policy` play one episode of `env` on the harness's own run.

    `env` decides when column generation iterates, and its limits on work end each solve, so the
    policy sees what it would see in training. The clock, the time limit and the tolerances are the
    harness's. After the last step, column generation goes on alone.

    Parameters
    ----------
    policy
        A function from an observation to an action, or a Stable-Baselines3 model or policy.
    env
        One environment, with the options and wrappers used in training.
    deterministic
        Whether a Stable-Baselines3 model takes its likeliest action. By default it draws one from
        the run's seed, as it drew in training: the likeliest may be to wait in every step.
    """
    if not isinstance(env, gymnasium.Env) or not isinstance(env.unwrapped, SuiteEnv):
        raise InputError(
            "as_heuristic takes one ucbench environment, with its wrappers, "
            f"not {type(env).__name__}"
        )
    act, trained_on = actor(policy, "a policy", deterministic), env.observation_space

    def heuristic(obs: Observation) -> Iterator[None]:
        observation, _ = env.reset(seed=int(obs.rng.integers(2**31)), options={"run": obs})
        if not _fits(observation, trained_on):
            raise InputError(
                f"{obs.instance!r} does not fit the policy's observation space: make the "
                "environment for its suite, or train with CompactObservation and DiscreteActions"
            )
        over = False
        while not over and obs.time_left > 0:
            observation, _, terminated, truncated, _ = env.step(act(observation, obs.rng))
            over = terminated or truncated
        while True:  # a generator that ended would be started again
            yield None

    return heuristic


def _fits(observation: Any, space: gymnasium.Space) -> bool:
    """Whether the shapes agree. Values and types are for the wrappers to decide."""
    if isinstance(space, gymnasium.spaces.Dict):
        return all(_fits(observation[name], part) for name, part in space.items())
    return space.shape is None or getattr(observation, "shape", ()) == space.shape
