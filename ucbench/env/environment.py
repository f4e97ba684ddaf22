"""The Gymnasium environment: a step is one proposal and one column generation iteration."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ucbench.env.base import SuiteEnv, reset_options
from ucbench.env.episodes import Stopwatch, TrainingEpisode, taken_over
from ucbench.env.features import Arrays, Encoder, capped_gap, observation_space
from ucbench.env.settings import EpisodeSettings, refusing_unknown_options
from ucbench.episode.episode import Episode
from ucbench.files import PathLike
from ucbench.problem import FREE, as_commitment
from ucbench.problem.arrays import Commitment, numbers
from ucbench.suites import Suite

_REASONS = {
    "repeat": "this proposal has been tried before",
    "not_better": "no schedule with these cells costs less than the incumbent",
    "cut_short": "the completion reached its limit before it found a cheaper schedule",
}


class UnitCommitmentEnv(SuiteEnv):
    """Propose commitments while column generation raises the bound, until the gap is proven.

    An action holds 0, 1 or ``ucbench.FREE`` for each unit and period. One that fixes nothing, or
    None, waits. One of another shape, or with other values, raises `InputError` and takes no step.
    Once column generation has converged, a step only proposes. `ucbench.env.features` describes the
    observation.

    The info has the ``instance``, the ``iteration`` (``reset`` makes the first), the step's
    ``status``, the ``reason`` why a proposal brought nothing, the ``cost`` (infinite without a
    schedule), ``lower_bound`` and ``gap``. With `time_limit` or `time_cost` it has ``seconds`` too.

    Parameters
    ----------
    suite, split
        Where instances are drawn from: by default ``train``, or ``test`` if there is none.
    render_mode
        ``"rgb_array"`` draws the priced, fractional and incumbent commitments, and ``"ansi"`` gives
        a line for each of up to 40 units.
    tolerance
        The gap at which an episode terminates. By default the suite's tightest.
    max_steps, time_limit
        Where it is truncated. The time is in seconds spent inside ``reset`` and ``step``.
    node_limit
        Branch-and-bound nodes that a completion may take. 1 is the root, with its cuts and
        heuristics.
    reward
        ``"linear"`` for the fall in the gap, or ``"log"`` for the fall in its logarithm as a share
        of the way from 100% to the tolerance.
    step_cost, proposal_cost, time_cost
        Taken from the reward for each step, each step that does not wait, and each second.

    Examples
    --------
    >>> import gymnasium
    >>> env = gymnasium.make("ucbench/UnitCommitment-v0", suite="synth20", split="test")
    >>> obs, info = env.reset(options={"index": 3})
    >>> info["instance"], obs["fractional"].shape
    ('synth20/test/3', (20, 48))
    >>> env.step(np.zeros((20, 48), int))[-1]["status"]
    'infeasible'
    """

    @refusing_unknown_options
    def __init__(
        self,
        suite: PathLike | Suite = "synth200",
        split: str | None = None,
        render_mode: str | None = None,
        *,
        tolerance: float | None = None,
        max_steps: int = EpisodeSettings.max_steps,
        time_limit: float | None = EpisodeSettings.time_limit,
        node_limit: int = EpisodeSettings.node_limit,
        reward: str = EpisodeSettings.reward,
        step_cost: float = EpisodeSettings.step_cost,
        proposal_cost: float = EpisodeSettings.proposal_cost,
        time_cost: float = EpisodeSettings.time_cost,
    ) -> None:
        super().__init__(suite, split, render_mode)
        self.settings = EpisodeSettings(
            tolerance=self.suite.tolerances[-1] if tolerance is None else tolerance,
            max_steps=max_steps,
            time_limit=time_limit,
            node_limit=node_limit,
            reward=reward,
            step_cost=step_cost,
            proposal_cost=proposal_cost,
            time_cost=time_cost,
        )
        self._n_rows = _most_units(self.suite)
        self._shape = (0, 0)
        self._set_shape(self._n_rows, self.suite.n_periods)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, dict[str, Any]]:
        """Make the first iteration on a random instance, or on ``options["index"]``."""
        super().reset(seed=seed)
        watch = Stopwatch()
        episode = self._new_episode(reset_options(options), watch)
        self._episode, self._watch, self._over = episode, watch, True
        instance = episode.instance
        self._set_shape(max(self._n_rows, instance.n_units), instance.n_periods)
        self._encoder = Encoder(instance, self._shape[0])
        self._steps, self._last_free, self._status, self._reason = 0, 0.0, "waited", ""
        with watch.running():
            observation = self._observe(episode)
        self._over = False
        return observation, self._info(episode)

    def step(self, action: Any) -> tuple[Arrays, float, bool, bool, dict[str, Any]]:
        """Submit the action's proposal, and then make an iteration if there is one to make."""
        episode, settings = self._under_way(), self.settings
        fixing = self._fixing(action, episode.instance.shape)
        before, began = settings.closed(capped_gap(episode)), self._watch.seconds
        self._steps += 1
        self._status, self._reason = "waited", ""
        with self._watch.running():
            if fixing is not None:
                outcome = episode.submit(fixing)
                self._status, self._last_free = outcome.status, float(np.mean(fixing == FREE))
                self._reason = outcome.reason or _REASONS.get(outcome.status, "")
            if episode.can_iterate and episode.time_left > 0:
                episode.iterate()
            observation = self._observe(episode)
        reward = settings.closed(capped_gap(episode)) - before
        reward -= settings.cost(fixing is not None, self._watch.seconds - began)
        terminated = bool(episode.solved)
        self._over = bool(episode.time_left <= 0 or self._steps >= settings.max_steps)
        truncated = self._over and not terminated
        return observation, float(reward), terminated, truncated, self._info(episode)

    def _new_episode(self, options: dict[str, Any], watch: Stopwatch) -> Episode:
        if "run" in options:  # from `as_heuristic`
            return taken_over(options["run"], self.settings)
        index = options.get("index")
        index = int(self.np_random.integers(self.n_instances)) if index is None else index
        return TrainingEpisode(self.suite.instance(self.split, index), self.settings, watch)

    def _set_shape(self, *shape: int) -> None:
        """Only a run of the harness can change the shape, with a fleet that does not fit."""
        if shape != self._shape:
            self._shape = shape[0], shape[1]
            self.observation_space = observation_space(*shape)
            self.action_space = spaces.MultiDiscrete(np.full(shape, 3), start=np.full(shape, FREE))

    def _fixing(self, action: Any, shape: tuple[int, int]) -> Commitment | None:
        """The action without its padding, or None if it waits."""
        if action is None:
            return None
        cells = numbers(action, "an action")
        cells = cells[: shape[0]] if cells.shape == self._shape else cells
        fixing = as_commitment(cells, shape, partial=True)
        return None if (fixing == FREE).all() else fixing

    def _observe(self, episode: Episode) -> Arrays:
        steps = self._steps / self.settings.max_steps
        return self._encoder.encode(episode, steps, self._status, self._last_free)

    def _info(self, episode: Episode) -> dict[str, Any]:
        info = {
            "instance": episode.instance.name,
            "status": self._status,
            "reason": self._reason,
            "iteration": episode.iteration,
            "cost": float(episode.upper_bound),
            "lower_bound": float(episode.lower_bound),
            "gap": float(capped_gap(episode)),
        }
        return info | {"seconds": self._watch.seconds} if self.settings.uses_clock else info


def _most_units(suite: Suite) -> int:
    """The size of the largest fleet, so that all splits have the same spaces."""
    if suite.fleet is not None:
        return len(suite.fleet)
    splits = [split for split in suite.splits if split != "mini"]
    return max(suite.instance(x, i).n_units for x in splits for i in range(suite.size(x)))
