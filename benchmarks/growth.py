"""How time grows with the periods, the units, the scenarios and the stores."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import ucbench
from benchmarks.figure import Figure, duration, peak_memory, timed
from ucbench.problem.limits import MAX_PERIODS
from ucbench.suites import gb

_STARTS = (0, 12, 24)  # `test` instances of gb200, whose start days leave room in their year
_TARGETS = {96: None, 168: 7, 336: None, 480: 25, MAX_PERIODS: None}
_SCALING_INSTANCES = (0, 16, 32)
MOST_WITH_STORES = 3


def _longer(index: int, n_periods: int) -> ucbench.Instance:
    """The instance of gb200 with this many hours from the same day."""
    suite = ucbench.load_suite("gb200")
    usual, day = suite.instance("test", index), suite.origin("test", index).start_day
    national, midnights = gb._national_demand(day.year)
    halves = national[midnights[day.timetuple().tm_yday - 1] :][: 2 * n_periods]
    hours = halves.reshape(n_periods, 2).mean(axis=1)
    hours /= hours[0]
    return ucbench.Instance(usual.fleet, usual.demand[0] * hours, usual.reserve[0] * hours)


def _converge(instances: list[ucbench.Instance]) -> tuple[float, float]:
    """The mean seconds and iterations to a converged bound."""
    bounds = [ucbench.bound(instance) for instance in instances]
    if not all(found.converged for found in bounds):
        raise RuntimeError("a bound did not converge")
    return np.mean([x.seconds for x in bounds]), np.mean([x.iterations for x in bounds])


def periods() -> Iterator[Figure]:
    """The 48 periods are timed just before and after each longer horizon."""
    short = [_longer(index, 48) for index in _STARTS]
    for n_periods, target in _TARGETS.items():
        long = [_longer(index, n_periods) for index in _STARTS]
        before = _converge(short)[0]
        seconds, iterations = _converge(long)
        base = (before + _converge(short)[0]) / 2
        what = f"a converged bound, gb200 fleet, {n_periods} periods, against 48"
        measured = f"{duration(seconds)} in {iterations:.0f} iterations against {duration(base)}"
        met = None if target is None else bool(seconds <= target * base)
        goal = "" if target is None else f"{target} times"
        yield Figure(what, measured, f"{seconds / base:.1f} times as long", goal, met)
    peak = peak_memory(partial(ucbench.bound, _longer(_STARTS[0], 480)))[0]
    yield Figure("its peak memory at 480 periods", "", f"{peak / 1e9:.2f} GB", "2 GB", peak < 2e9)


def units() -> Iterator[Figure]:
    means, peak = [], 0
    for suite in ("synth1000", "synth10000"):
        times = []
        for index in _SCALING_INSTANCES:
            name = f"{suite}/test/{index}"
            memory, found = peak_memory(partial(ucbench.solve, name, time_limit=300))
            if found.status != "solved":
                raise RuntimeError(f"{name} ended as {found.status}")
            times.append(found.seconds)
            peak = max(peak, memory)
        means.append(float(np.mean(times)))
    small, large = means
    what, measured = "solve to 0.1%, synth10000", f"{duration(large)} against {duration(small)}"
    result = f"{large / small:.1f} times as long"
    yield Figure(f"{what}, against synth1000", measured, result, "12 times", large <= 12 * small)
    yield Figure(f"{what}, peak memory", "", f"{peak / 1e9:.2f} GB", "2 GB", peak < 2e9)


def _dispatch_and_price(n_scenarios: int) -> tuple[float, float]:
    """The best of three, for the commitment that is best for the first 20 scenarios."""
    few = ucbench.load_instance("synth-wind/validation/0")
    commitment = ucbench.solve(few, tolerance=0.02).schedule.commitment
    instance = ucbench.load_instance(f"synth-wind{n_scenarios}/validation/0")
    prices = ucbench.bound(instance, time_limit=n_scenarios / 100).prices
    dispatch = timed(partial(ucbench.dispatch, instance, commitment), 3)[0]
    return dispatch, timed(partial(ucbench.price, instance, prices), 3)[0]


def scenarios() -> Iterator[Figure]:
    few = _dispatch_and_price(50)
    peak, many = peak_memory(partial(_dispatch_and_price, 500))
    for what, small, large in zip(("a dispatch", "a round of pricing"), few, many, strict=True):
        yield Figure(
            f"{what}, synth-wind with 500 scenarios, against 50",
            f"{duration(large)} against {duration(small)}",
            f"{large / small:.1f} times as long",
            "12 times",
            large <= 12 * small,
        )
    yield Figure(
        "their peak memory, with the bound's", "", f"{peak / 1e9:.2f} GB", "4 GB", peak < 4e9
    )


def stores() -> Iterator[Figure]:
    """The two suites take turns, day by day."""
    days = zip(*(ucbench.load_suite(x).names("mini") for x in ("rts-storage", "rts")), strict=True)
    pairs = [[ucbench.bound(name) for name in day] for day in days]
    if not all(found.converged for pair in pairs for found in pair):
        raise RuntimeError("a bound did not converge")
    ours, theirs = (sum(pair[k].seconds for pair in pairs) / len(pairs) for k in (0, 1))
    yield Figure(
        "a converged bound, rts-storage mini, against rts",
        f"{duration(ours)} against {duration(theirs)}",
        f"{ours / theirs:.1f} times as long",
        f"{MOST_WITH_STORES} times",
        ours <= MOST_WITH_STORES * theirs,
    )
