"""Bounds, proofs and costs with stores."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import ucbench
from benchmarks.figure import Figure, duration
from benchmarks.runs import OURS, proofs, runs_of, saving

SUITE, MOST_SLOWDOWN = "rts-storage", 3


def parts(folder: Path, workers: int) -> dict[str, Callable[[], Iterator[Figure]]]:
    return {
        "storage-bound": bound,
        "storage-proof": lambda: iter([proofs(SUITE, 0.01, 8, folder, workers)]),
        "storage-cost": partial(cost, folder, workers),
    }


def bound() -> Iterator[Figure]:
    """The two suites take turns, day by day."""
    days = zip(*(ucbench.load_suite(x).names("mini") for x in (SUITE, "rts")), strict=True)
    pairs = [[ucbench.bound(name) for name in day] for day in days]
    if not all(found.converged for pair in pairs for found in pair):
        raise RuntimeError("a bound did not converge")
    ours, theirs = (sum(pair[k].seconds for pair in pairs) / len(pairs) for k in (0, 1))
    yield Figure(
        f"a converged bound, {SUITE} mini, against rts",
        f"{duration(ours)} against {duration(theirs)}",
        f"{ours / theirs:.1f} times as long",
        f"{MOST_SLOWDOWN} times",
        ours <= MOST_SLOWDOWN * theirs,
    )


def cost(folder: Path, workers: int) -> Iterator[Figure]:
    ours = runs_of(OURS, SUITE, folder, workers, track="bound", time_limit=10)
    theirs = runs_of("highs", SUITE, folder, workers, track="bound", time_limit=60)
    yield saving(f"{OURS}'s cost at 10 s, {SUITE} mini, against highs at 60 s", ours, theirs)
