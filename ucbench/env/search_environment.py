"""The search environment: a step is one move of `ucbench.search`, paid for from a budget."""

import copy
from typing import Any

import numpy as np
from gymnasium import spaces

from ucbench.env.base import SuiteEnv, chosen, reset_options
from ucbench.env.episodes import Stopwatch, TrainingEpisode
from ucbench.env.features import Array, capped_gap
from ucbench.env.search_actions import ACTIONS, LEAST_WORK, SMALL_MILP, within
from ucbench.env.search_features import FEATURES, LEAST_GAP, Ledger
from ucbench.env.settings import EpisodeSettings, refusing_unknown_options
from ucbench.episode.episode import Episode
from ucbench.files import PathLike
from ucbench.search import Search
from ucbench.search.inputs import require_count
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.suites import Suite

_OPENING = (("anneal", 10), ("anneal", 40), ("rescue", 1))  # in turn, until there is a schedule


class SearchEnv(SuiteEnv):
    """Spend a budget of work on moves that lower the cost of a first schedule.

    An action is a move with an amount of work. It earns the fall in the gap's logarithm, where the
    gap counts as 1 without a schedule and never as less than 1e-6. An action that costs more than
    is left becomes a ``reanneal`` that uses up the rest. `ucbench.env.search_features` describes
    the observation.

    An episode terminates when no action can be paid for, when the gap is down to 1e-6, or when a
    MILP over every cell has been solved. It is never truncated, and no tolerance ends it. The info
    has ``instance``, ``cost``, ``lower_bound``, ``gap``, ``work_left`` and the ``move`` made.

    Parameters
    ----------
    suite, split
        Where instances are drawn from: by default ``train``, or ``test`` if there is none.
    render_mode
        ``"rgb_array"``, ``"ansi"`` or None.
    budget
        The work of an episode, from 23. A unit is about a millisecond on 200 units and 48 periods.
    n_instances
        Draw from only so many instances, spread evenly over the split, and keep their converged
        column generation in memory. By default all are drawn from, and none is kept.

    Attributes
    ----------
    action_names, action_work
        Each action's move and amount, and what it takes from the budget.
    feature_names
        The meaning of each entry of the observation.

    Examples
    --------
    >>> import gymnasium
    >>> env = gymnasium.make("ucbench/Search-v0", suite="synth20", budget=100)
    >>> obs, info = env.reset(seed=0)
    >>> info = env.step(env.unwrapped.action_names.index("reanneal 40"))[-1]
    >>> info["move"], info["work_left"]
    ('reanneal 40', 66)
    """

    action_names = tuple(action.name for action in ACTIONS)
    action_work = tuple(action.work for action in ACTIONS)
    feature_names = FEATURES

    @refusing_unknown_options
    def __init__(
        self,
        suite: PathLike | Suite = "synth200",
        split: str | None = None,
        render_mode: str | None = None,
        *,
        budget: int = 500,
        n_instances: int | None = None,
    ) -> None:
        super().__init__(suite, split, render_mode)
        require_count("budget", budget, LEAST_WORK)
        self.budget = int(budget)
        if n_instances is not None:
            require_count("n_instances", n_instances, 1)
            self.n_instances = min(int(n_instances), self.n_instances)
        self._n_kept = 0 if n_instances is None else self.n_instances
        self._kept: dict[str, ColumnGeneration] = {}
        self.action_space = spaces.Discrete(len(ACTIONS))
        self.observation_space = spaces.Box(0.0, 1.0, (len(FEATURES),), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Converge and find a first schedule, on a random instance or on ``options["index"]``."""
        super().reset(seed=seed)
        self._episode = episode = self._converged_episode(reset_options(options))
        self._over = True
        episode.rng = np.random.default_rng(self.np_random.integers(2**63))
        self._search = Search(self.run, milp=SMALL_MILP)
        for move, amount in _OPENING:
            if episode.incumbent is None and episode.time_left > 0:
                self._search.move(move, amount)
        self._ledger = Ledger(episode, self.budget)
        self._steps, self._status, self._over = 0, "", False
        return self._ledger.observation(), self._info(episode)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Make the action's move, or a last reanneal if too little work is left for that."""
        episode = self._under_way()
        made = within(ACTIONS[chosen(action, len(ACTIONS))], self._ledger.work_left)
        self._search.move(made.move, made.amount)
        reward = self._ledger.enter(made)
        self._steps, self._status = self._steps + 1, made.name
        self._over = bool(self._search.finished or self._ledger.work_left < LEAST_WORK)
        return self._ledger.observation(), reward, self._over, False, self._info(episode)

    def _converged_episode(self, options: dict[str, Any]) -> Episode:
        if "run" in options:  # from `as_heuristic`
            return _converged(options["run"]._episode)
        index = options.get("index")
        if index is None:
            drawn = int(self.np_random.integers(self.n_instances))
            index = drawn * self.suite.size(self.split) // self.n_instances
        instance = self.suite.instance(self.split, index)
        episode = TrainingEpisode(instance, EpisodeSettings(LEAST_GAP), Stopwatch())
        if kept := self._kept.get(instance.name):
            episode.resume(copy.copy(kept))
        elif len(self._kept) < self._n_kept:
            self._kept[instance.name] = copy.copy(_converged(episode).column_generation())
        return _converged(episode)

    def _info(self, episode: Episode) -> dict[str, Any]:
        return {
            "instance": episode.instance.name,
            "move": self._status,
            "work_left": self._ledger.work_left,
            "cost": float(episode.upper_bound),
            "lower_bound": float(episode.lower_bound),
            "gap": float(capped_gap(episode)),
        }


def _converged(episode: Episode) -> Episode:
    """The episode, once its column generation has finished or its time is up."""
    solver = episode.column_generation()
    while episode.can_iterate and episode.time_left > 0:
        episode.iterate()
    solver.master()  # solved now, so that a kept copy holds it too
    return episode
