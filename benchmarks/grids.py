"""`core-fixing` on real grids, against published costs and against HiGHS."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import ucbench
from benchmarks.figure import Figure, duration, peak_memory, speed_up
from benchmarks.runs import proofs
from ucbench.results.reference import shipped_reference

# The best costs of UnitCommitment.jl's reference run (benchmark/tables/reference.csv at its commit
# 88621cd), in the order of ucjl/test. That run finished the first 11 cases, and not the others.
PUBLISHED = (
    *(19_112_530, 26_172_641, 26_398_413, 30_113_676, 28_375_768, 31_900_468, 27_554_651),
    *(31_117_689, 28_426_193, 31_654_804, 17_616_646),
    *(22_196_931, 66_465_556, 87_236_817, 66_178_906, 80_795_208),
)
N_FINISHED = 11
NEAR, NEAR_LIMIT, SPEED_UP = 0.005, 30.0, 20


def _runs(name: str, indices: range | list[int], limit: float, folder: Path, workers: int) -> list:
    """Runs of the bound track on some `test` instances of ucjl, in that order."""
    names = [f"ucjl/test/{index}" for index in indices]
    out = folder / f"ucjl-{name}-{limit:g}-{indices[0]}.json"
    result = ucbench.evaluate(
        name,
        instances=names,
        track="bound",
        time_limit=limit,
        out=out,
        workers=workers,
        control=False,
    )
    return sorted(result.runs, key=lambda run: names.index(run.instance))


def cost(folder: Path, workers: int) -> Iterator[Figure]:
    for indices, limit in ((range(N_FINISHED), 30), (range(N_FINISHED, len(PUBLISHED)), 120)):
        for index, run in zip(
            indices, _runs("core-fixing", indices, limit, folder, workers), strict=True
        ):
            found, published = run.cost or math.inf, PUBLISHED[index]
            what = f"core-fixing at {limit} s, {run.instance}, against the published cost"
            measured = f"{found:,.0f}, with a bound of {run.lower_bound:,.0f}"
            result = f"{found / published - 1:+.3%}"
            if index < N_FINISHED:
                yield Figure(what, measured, result, "+0.1%", found <= 1.001 * published)
            else:
                explained = found <= published or run.lower_bound > published
                yield Figure(what, measured, result, "match, or a bound above it", explained)


def _seconds_to_near(run: ucbench.Run, limit: float) -> float:
    best = shipped_reference(ucbench.load_instance(run.instance)).cost
    near = (x.seconds for x in run.trace if x.cost is not None and x.cost <= (1 + NEAR) * best)
    return next(near, limit)


def speed(folder: Path, workers: int) -> Iterator[Figure]:
    """HiGHS gets a little over the target's multiple of our time, and counts as no slower."""
    indices = [int(x.rpartition("/")[2]) for x in ucbench.load_suite("ucjl").names("mini")]
    runs = _runs("core-fixing", indices, NEAR_LIMIT, folder, workers)
    ours = [_seconds_to_near(run, math.inf) for run in runs]
    theirs = []
    for index, seconds in zip(indices, ours, strict=True):
        limit = math.ceil(1.05 * SPEED_UP * min(seconds, NEAR_LIMIT))
        theirs.append(_seconds_to_near(_runs("highs", [index], limit, folder, 1)[0], limit))
        over = "over " if theirs[-1] == limit else ""
        measured = f"{duration(seconds)} against {over}{duration(theirs[-1])}"
        what = f"to within 0.5% of the best known cost, ucjl/test/{index}, against highs"
        yield Figure(what, measured, f"{over}{theirs[-1] / seconds:.0f} times faster")
    means = (float(np.exp(np.log(times).mean())) for times in (ours, theirs))
    yield speed_up("the same on ucjl mini, as geometric means, at least", *means, SPEED_UP)


def proof(folder: Path, workers: int) -> Iterator[Figure]:
    yield proofs("rts", 0.01, 8, folder, workers)


def memory() -> Iterator[Figure]:
    peak = peak_memory(partial(ucbench.solve, "ucjl/test/15", tolerance=0, time_limit=60))[0]
    what = "peak memory of a 60 s solve, case6515rte"
    yield Figure(what, "referee and worker", f"{peak / 1e9:.2f} GB", "4 GB", peak < 4e9)
