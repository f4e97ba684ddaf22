"""The loop that shares the clock between column generation and a heuristic."""

from collections.abc import Callable, Iterator
from typing import Any, Literal

from ucbench.episode.episode import Episode
from ucbench.episode.observation import Observation
from ucbench.episode.proposals import is_batch

Ending = Literal["solved", "time_limit", "exhausted"]
_FRUITLESS_CALLS = 3
_STALE_YIELDS = 100  # repeats from one generator that count as one fruitless call
_END = object()


def play(episode: Episode, make_heuristic: Callable[[], Callable[[Observation], Any]]) -> Ending:
    """Run the episode to its end. The heuristic is built on the clock."""
    if episode.protocol.tolerances and not episode.own_bound:
        episode.column_generation()
    caller = _Caller(episode, make_heuristic())
    fruitless = 0
    try:
        while episode.time_left > 0:
            if episode.budget > 0:
                was_final = not episode.can_iterate
                is_new = caller.brings_something_new()
                if is_new and episode.by_clock:
                    fruitless = 0
                    continue
                fruitless = 0 if is_new else fruitless + (was_final and not episode.can_iterate)
                if fruitless >= _FRUITLESS_CALLS and episode.time_left > 0:
                    return "exhausted"
            if episode.can_iterate and episode.time_left > 0:
                episode.iterate()
                episode.prove()
    finally:
        caller.close()
    return "solved" if episode.solved else "time_limit"


class _Caller:
    """Calls a heuristic, or resumes its generator, and submits what comes."""

    def __init__(self, episode: Episode, heuristic: Callable[[Observation], Any]) -> None:
        self._episode, self._heuristic = episode, heuristic
        self._observation = Observation(episode)
        self._pending: Iterator[Any] | None = None

    def brings_something_new(self) -> bool:
        """One turn. It ends at a new proposal, at None, or when a fresh call has run out."""
        episode, before = self._episode, self._episode.n_new
        fresh = False
        for _ in range(_STALE_YIELDS):
            if self._pending is None:
                fresh, answer = True, self._heuristic(self._observation)
                several = isinstance(answer, Iterator) or is_batch(answer)
                self._pending = iter(answer if several else [answer])
            proposal = next(self._pending, _END)
            if proposal is _END:
                self._pending = None
            elif proposal is not None:
                episode.submit(proposal)
            over = proposal is None or (proposal is _END and fresh)
            if over or episode.n_new > before or episode.budget <= 0:
                break
        return episode.n_new > before

    def close(self) -> None:
        getattr(self._pending, "close", lambda: None)()
