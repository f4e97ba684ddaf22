"""Solving in one's own process, with no worker and no referee."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from typing import Any

from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from ucbench.episode.episode import Episode
from ucbench.episode.loop import play
from ucbench.episode.protocol import Protocol, relative_gap
from ucbench.episode.stopping import Stop
from ucbench.episode.warmup import prepare
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.problem import Instance, Prices, Schedule, Verdict, check_schedule
from ucbench.problem.fields import number, whole
from ucbench.solvers.validity import require_valid
from ucbench.suites import load_instance

_NODE_LIMIT = 100  # of a completion, where no clock limits it
_thread_pools = cache(ThreadpoolController)  # looking for them takes milliseconds


@dataclass(frozen=True, eq=False)
class Attempt:
    """The best that `solve_in_process` found. What was not found is None.

    Attributes
    ----------
    instance
        The problem.
    status
        ``"solved"`` if `gap` is within the tolerance. Otherwise ``"stopped"`` by a rule,
        ``"time_limit"``, ``"exhausted"`` if the heuristic had nothing more, or ``"no_schedule"``.
    schedule, cost
        The cheapest schedule, which has passed the checker, and its expected cost.
    prices, lower_bound
        The best bound, and the prices that prove it.
    seconds, iterations
        The time without compiling, and the iterations of column generation.
    """

    instance: Instance
    status: str
    schedule: Schedule | None
    cost: float | None
    prices: Prices | None
    lower_bound: float | None
    seconds: float
    iterations: int

    @property
    def gap(self) -> float | None:
        """``(cost - lower_bound) / cost``, or None if either is missing."""
        if self.cost is None or self.lower_bound is None:
            return None
        return relative_gap(self.cost, self.lower_bound)

    @cached_property
    def verdict(self) -> Verdict | None:
        """The checker's account of the schedule: shed load, each scenario's cost, and more."""
        return check_schedule(self.instance, self.schedule) if self.schedule else None


def solve_in_process(
    instance: PathLike | Instance,
    heuristic: Callable[..., Any] | None = None,
    *,
    start: Schedule | ArrayLike | None = None,
    prices: Prices | None = None,
    tolerance: float | None = 0.001,
    time_limit: float | None = 60.0,
    stop: Stop | Iterable[Stop] = (),
    seed: int = 0,
) -> Attempt:
    """Run a heuristic on one instance in this process. This is the way to solve many small ones.

    The heuristic's errors are raised here, and only the heuristic itself ends a call of its own.

    Parameters
    ----------
    instance
        An instance, its name or its file.
    heuristic
        A function of the observation, or a class of which one object is made. By default, that of
        `core-fixing`.
    start
        The first schedule, or a commitment, which `envelope` mends and which is then dispatched.
        Nothing dearer is returned. If it is not feasible, the run begins without a schedule.
    prices
        Those from which column generation starts.
    tolerance
        The gap to prove. With None, column generation runs only if the heuristic reads its results.
    time_limit
        In seconds. With None, the heuristic and column generation take turns without a clock.
    stop
        A rule that ends the run sooner, such as `MaxWork`, or a list of them. See `Progress`.
    seed
        That of the heuristic's random numbers.

    Raises
    ------
    InfeasibleError
        If the instance is proven to have no schedule.

    Examples
    --------
    >>> found = solve_in_process("synth10/train/0", tolerance=0.05)
    >>> solve_in_process(found.instance, start=found.schedule, time_limit=0.01).cost <= found.cost
    True
    """
    heuristic = heuristic or import_module("ucbench.baselines.core_fixing").heuristic
    if not callable(heuristic):
        raise InputError(
            f"the heuristic must be a function or a class, not {heuristic!r}: "
            "ucbench.solve runs a file or a baseline by its name"
        )
    limit = math.inf if time_limit is None else number(time_limit, "the time limit")
    tolerances = () if tolerance is None else (number(tolerance, "the tolerance"),)
    protocol, seed = Protocol("tolerance", limit, tolerances), whole(seed, "the seed", 0)
    instance = load_instance(instance)
    if prices is not None:
        require_valid(instance, prices)
    prepare(instance)
    with _thread_pools().limit(limits=1):
        episode = Episode(
            instance,
            protocol,
            seed,
            own_bound=tolerance is None,  # a claim can then end nothing, and is not reported
            node_limit=_NODE_LIMIT if math.isinf(limit) else None,
            start_prices=lambda _: prices,
            stop=stop,
        )
        if start is not None:
            episode.start_from(start)
        is_class = isinstance(getattr(heuristic, "func", heuristic), type)  # or a partial of one
        ending = play(episode, heuristic if is_class else lambda: heuristic)
    return Attempt(
        instance,
        _status(episode, ending),
        episode.incumbent,
        episode.upper_bound if episode.incumbent else None,
        episode.prices,
        episode.certified_bound,
        episode.elapsed,
        episode.iteration,
    )


def _status(episode: Episode, ending: str) -> str:
    if ending == "time_limit" and episode.stopped:
        return "stopped"
    return "no_schedule" if ending == "exhausted" and episode.incumbent is None else ending
