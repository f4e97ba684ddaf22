"""The environments in which a step is one period of an operation."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector.utils import batch_space

from ucbench.env.operation_batch import Batch
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.operation.answers import Plan, as_orders
from ucbench.operation.observation import PolicyObservation
from ucbench.operation.operator import Operator
from ucbench.operation.transition import Orders
from ucbench.problem import Schedule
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
    n_instances
        Draw only so many operations, which are spread evenly over the split. Up to 1,024 stay in
        memory, which makes a reset much quicker.

    Attributes
    ----------
    cost_scale
        The cost of a period with every unit at its largest output.
    fleet
        The units.
    parts
        For each part of an observation, by name, the slice that holds it.
    """

    _operator: Operator | None = None  # it is built when `run` is first read in an episode
    _run: PolicyObservation | None = None
    _last_orders: Orders | None = None

    def __init__(
        self,
        suite: PathLike | Suite = DEFAULT_SUITE,
        split: str | None = None,
        dispatch: bool = False,
        render_mode: None = None,
        n_instances: int | None = None,
    ) -> None:
        self._batch = Batch(suite, split, 1, dispatch, n_instances)
        self.observation_space, self.action_space = self._batch.space, self._batch.actions.space
        self.cost_scale = self._batch.cost_scale
        self.fleet, self.parts = self._batch.system.fleet, self._batch.parts

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_operator": None, "_run": None}  # their caches cannot be pickled

    @property
    def run(self) -> PolicyObservation:
        """What a policy would see now, for wrappers to read. The last step leaves it as it is."""
        if self._run is None:
            self._batch.require_under_way()
            if self._operator is None:
                week = self._batch.suite.instance(self._batch.split, self._index)
                self._operator = Operator(week, self._seed)
            view, last = self._batch.view(0), self._last_orders
            if last is not None:  # so that it becomes the `last_plan`
                self._operator.answer(lambda _: last.commitment[0], view)
            self._run = self._operator.observe(view)
        return self._run

    @contextmanager
    def _showing(self, obs: PolicyObservation) -> Iterator[None]:
        """Let the wrappers read `obs` as `run`."""
        own, self._run = self._run, obs
        try:
            yield
        finally:
            self._run = own

    def _orders(self, action: Any, period: int) -> Orders:
        """The orders of an action or an answer, as a batch of one."""
        if isinstance(action, Plan | Schedule):
            return Orders._make(np.array([x]) for x in as_orders(action, self._batch.system))
        return self._batch.actions.orders(action, period, 1)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin a random operation of the split.

        Parameters
        ----------
        seed, options
            The option ``index`` chooses the operation. The seed is also that of ``run.rng``.
        """
        super().reset(seed=seed)
        (index,) = _indices(self._batch, self.np_random, options)
        (observation,) = self._batch.reset([index])
        self._index, self._seed = index, seed or 0
        self._operator = self._run = self._last_orders = None
        return observation, {"index": index}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Operate one period. The info has its ``cost`` in money, and its ``shed`` in MW.

        Parameters
        ----------
        action
            The units' orders, which take effect after their notice. A `Plan` or a `Schedule`, as a
            policy would answer, is taken too.
        """
        self._batch.require_under_way()
        self._last_orders = self._orders(action, self._batch.period)
        observations, rewards, info = self._batch.step(self._last_orders)
        if not self._batch.ended:
            self._run = None
        amounts = {name: float(values[0]) for name, values in info.items()}
        return observations[0], float(rewards[0]), self._batch.ended, False, amounts


class OperationVectorEnv(gymnasium.vector.VectorEnv):
    """Many of `OperationEnv` in one compiled call. They end together, and reset in the next step.

    Parameters
    ----------
    num_envs
        Their number.
    suite, split, dispatch, n_instances
        As for `OperationEnv`, whose `cost_scale`, `fleet` and `parts` it has too.
    """

    metadata = {"autoreset_mode": gymnasium.vector.AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        suite: PathLike | Suite = DEFAULT_SUITE,
        split: str | None = None,
        dispatch: bool = False,
        n_instances: int | None = None,
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise InputError(f"num_envs must be a whole number from 1, not {num_envs!r}")
        self._batch, self._was_reset = Batch(suite, split, num_envs, dispatch, n_instances), False
        self.num_envs, self.cost_scale = num_envs, self._batch.cost_scale
        self.fleet, self.parts = self._batch.system.fleet, self._batch.parts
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
            self._batch.require_under_way()
            orders = self._batch.actions.orders(actions, self._batch.period, self.num_envs)
            observations, rewards, amounts = self._batch.step(orders)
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
        return batch.draw(rng)
    if np.shape(chosen) not in ((), (batch.size,)) or np.asarray(chosen).dtype.kind not in "iu":
        raise InputError(f"index must be a whole number for each environment, not {chosen!r}")
    return np.broadcast_to(chosen, batch.size).tolist()
