"""The harness's episode, set up so that only the agent's steps move it."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ucbench.env.settings import EpisodeSettings
from ucbench.episode.episode import Episode
from ucbench.episode.observation import Observation
from ucbench.episode.protocol import Protocol
from ucbench.episode.warmup import prepare
from ucbench.problem import Instance
from ucbench.solvers.column_generation import ColumnGeneration


class Stopwatch:
    """Counts the time inside `running`, and not a learner's updates or other environments."""

    def __init__(self) -> None:
        self._total = 0.0
        self._since: float | None = None

    @property
    def seconds(self) -> float:
        return self._total + (0.0 if self._since is None else time.perf_counter() - self._since)

    @contextmanager
    def running(self) -> Iterator[None]:
        self._since = time.perf_counter()
        try:
            yield
        finally:
            self._total, self._since = self.seconds, None


class TrainingEpisode(Episode):
    """An episode on the tolerance track, whose clock is `watch`."""

    def __init__(self, instance: Instance, settings: EpisodeSettings, watch: Stopwatch) -> None:
        prepare(instance)
        self._watch = watch
        protocol = Protocol("tolerance", settings.time_limit or math.inf, (settings.tolerance,))
        super().__init__(instance, protocol, node_limit=settings.node_limit, eager=False)

    @property
    def elapsed(self) -> float:
        return self._watch.seconds

    def resume(self, solver: ColumnGeneration) -> None:
        """Take up column generation where another episode on this instance left it."""
        self.running = solver
        self._take_best(solver)


def taken_over(run: Observation, settings: EpisodeSettings) -> Episode:
    """The episode behind a harness's run, from now on stepped as a `TrainingEpisode` is.

    It keeps its own clock, limit and tolerances, and goes on reporting to the referee.
    """
    episode = run._episode
    episode._node_limit, episode._eager = settings.node_limit, False
    if episode.iteration > 1:  # the harness went ahead, but a policy starts from the first
        episode.running = None
    return episode
