"""Any heuristic as a policy: it plans the standard window in every period."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ucbench.episode.solving import solve_in_process
from ucbench.episode.warmup import prepare
from ucbench.operation.observation import PolicyObservation
from ucbench.operation.operator import Policy
from ucbench.operation.priority import priority_plan
from ucbench.problem import Instance, Operation, Prices
from ucbench.search import repair

CHANCE, LEAD = 0.02, 2
"""The standard window has extra reserve for the risk at this chance and lead."""

_FIRST_SHARES = 5  # of the time, for the first window, which has no plan to go on from
_KEPT_SHARES = 10  # which no window gets, since solvers overrun their limits
_UNLIMITED_SHARE = 1.0  # seconds for a window, if the operation has no limit
_SHORTEST = 1e-3  # seconds


def standard_window(obs: PolicyObservation) -> Instance:
    """The expected weather, with extra reserve for the larger errors of that expectation."""
    return obs.window(extra_reserve=obs.risk(CHANCE, LEAD))


def prepare_planning(system: Operation) -> None:
    """Compile and load what the windows of `system` need, so that no week pays for it."""
    prepare(system.window(0, 1))


def planning_policy(factory: Callable[[], Callable[..., Any]], seed: int = 0) -> Policy:
    """The policy for one operation, in which `factory` gives a new heuristic for each window."""
    prices: Prices | None = None

    def policy(obs: PolicyObservation) -> Any:
        nonlocal prices
        window = standard_window(obs)
        n_periods = window.n_periods
        found = solve_in_process(
            window,
            factory(),
            start=repair(window, _last_plan(obs, n_periods)),
            prices=prices and _later(prices, n_periods),
            tolerance=None,
            time_limit=_share(obs),
            seed=seed + obs.period,
        )
        prices = found.prices
        return found.schedule or priority_plan(obs)

    return policy


def _last_plan(obs: PolicyObservation, n_periods: int) -> Any:
    if obs.last_plan is None:
        return np.repeat(priority_plan(obs)[:, None], n_periods, axis=1)
    return obs.last_plan[:, :n_periods]


def _later(prices: Prices, n_periods: int) -> Prices:
    """The last window's prices, for this one."""
    later = np.arange(1, n_periods + 1)
    return Prices(prices.energy.take(later, mode="clip"), prices.reserve.take(later, mode="clip"))


def _share(obs: PolicyObservation) -> float:
    """The seconds for this window. What one overruns is taken from all that follow."""
    shares = _FIRST_SHARES if obs.period == 0 else 1
    if np.isinf(obs.time_left):
        return shares * _UNLIMITED_SHARE
    return max(obs.time_left * shares / (obs.periods_left - 1 + shares + _KEPT_SHARES), _SHORTEST)
