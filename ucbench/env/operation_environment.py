"""The environments in which a step is one period of an operation."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector.utils import batch_space

from ucbench.env import operation_features as features
from ucbench.env.agents import actor
from ucbench.env.operation_batch import Batch
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.operation.answers import Plan
from ucbench.operation.observation import PolicyObservation
from ucbench.operation.simulator import arrays_of
from ucbench.suites import Suite

DEFAULT_SUITE = "synth-operation"


class OperationEnv(gymnasium.Env):
    """Operate a system period by period. The reward is minus the cost, over `cost_scale`.

    Parameters
    ----------
    suite, split
        Where the operations are drawn from. By default the split is ``train``.
    dispatch
        Whether an action also gives the units' outputs and the stores' rates.
    render_mode
        There is none: `ucbench.plot_operation` draws a week.

    Attributes
    ----------
    cost_scale
        The cost of a period with every unit at its largest output.
    """

    def __init__(
        self,
        suite: PathLike | Suite = DEFAULT_SUITE,
        split: str | None = None,
        dispatch: bool = False,
        render_mode: None = None,
    ) -> None:
        self._batch = Batch(suite, split, 1, dispatch)
        self.observation_space, self.action_space = self._batch.space, self._batch.actions.space
        self.cost_scale = self._batch.cost_scale

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin a random operation of the split.

        Parameters
        ----------
        seed, options
            The option ``index`` chooses the operation.
        """
        super().reset(seed=seed)
        (index,) = _indices(self._batch, self.np_random, options)
        return self._batch.reset([index])[0], {"index": index}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Operate one period. The info has its ``cost`` in money, and its ``shed`` in MW.

        Parameters
        ----------
        action
            The units' orders, which take effect after their notice.
        """
        observations, rewards, info = self._batch.step(action)
        amounts = {name: float(values[0]) for name, values in info.items()}
        return observations[0], float(rewards[0]), self._batch.ended, False, amounts


class OperationVectorEnv(gymnasium.vector.VectorEnv):
    """Many of `OperationEnv` in one compiled call. They end together, and reset in the next step.

    Parameters
    ----------
    num_envs
        Their number.
    suite, split, dispatch
        As for `OperationEnv`.
    """

    metadata = {"autoreset_mode": gymnasium.vector.AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        suite: PathLike | Suite = DEFAULT_SUITE,
        split: str | None = None,
        dispatch: bool = False,
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise InputError(f"num_envs must be a whole number from 1, not {num_envs!r}")
        self._batch, self._was_reset = Batch(suite, split, num_envs, dispatch), False
        self.num_envs, self.cost_scale = num_envs, self._batch.cost_scale
        self.single_observation_space = self._batch.space
        self.single_action_space = self._batch.actions.space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin random operations of the split.

        Parameters
        ----------
        seed, options
            The option ``index`` chooses one operation for all, or one for each environment.
        """
        super().reset(seed=seed)
        indices = _indices(self._batch, self.np_random, options)
        self._was_reset = True
        return self._batch.reset(indices), self._masked({"index": np.array(indices)})

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Operate one period of each.

        Parameters
        ----------
        actions
            A row for each environment.
        """
        if self._was_reset and self._batch.ended:
            (observations, info), rewards = self.reset(), np.zeros(self.num_envs)
        else:
            observations, rewards, amounts = self._batch.step(actions)
            info = self._masked(amounts)
        ended, truncated = np.full(self.num_envs, self._batch.ended), np.zeros(self.num_envs, bool)
        return observations, rewards, ended, truncated, info

    def _masked(self, info: dict[str, Any]) -> dict[str, Any]:
        """Gymnasium's vector infos say beside each key which environments have it."""
        return info | {f"_{name}": np.ones(self.num_envs, bool) for name in info}


def _indices(batch: Batch, rng: np.random.Generator, options: dict[str, Any] | None) -> list[int]:
    given = dict(options or {})
    chosen = given.pop("index", None)
    if given:
        raise InputError(f"reset has no option {next(iter(given))!r}: 'index' picks an operation")
    if chosen is None:
        return rng.integers(batch.n_instances, size=batch.size).tolist()
    if np.shape(chosen) not in ((), (batch.size,)) or np.asarray(chosen).dtype.kind not in "iu":
        raise InputError(f"index must be a whole number for each environment, not {chosen!r}")
    return np.broadcast_to(chosen, batch.size).tolist()


def as_policy(
    agent: Any, env: gymnasium.Env, *, deterministic: bool = True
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
        Whether a Stable-Baselines3 model takes its likeliest action, or draws one.
    """
    if not isinstance(env, gymnasium.Env) or not isinstance(env.unwrapped, OperationEnv):
        raise InputError(f"as_policy takes one environment of operation, not {type(env).__name__}")
    act = actor(agent, "an agent", deterministic)
    batch, wrappers = env.unwrapped._batch, _wrappers(env)

    def policy(obs: PolicyObservation) -> Plan:
        observation = _observation(batch, obs)
        for wrapper in reversed(wrappers):
            if isinstance(wrapper, gymnasium.ObservationWrapper):
                observation = wrapper.observation(observation)
        action = act(observation)
        for wrapper in wrappers:
            if isinstance(wrapper, gymnasium.ActionWrapper):
                action = wrapper.action(action)
        return Plan(*(part[0] for part in batch.actions.orders(action, obs.period, 1)))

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
