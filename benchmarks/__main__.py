"""Measure every ratio of docs/performance.md, and print them as a Markdown table."""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

import ucbench
from benchmarks import (
    breakdown,
    experiments,
    grids,
    heuristics,
    horizons,
    large_grids,
    learning,
    ranks,
    released,
    solvers,
    storage,
    system,
    uncertainty,
)
from benchmarks.figure import Figure
from ucbench.episode.warmup import warm_up


def parts(folder: Path, workers: int) -> dict[str, Callable[[], Iterator[Figure]]]:
    return {
        "scaling": system.scaling,  # first, so that no other part's memory is counted
        "periods": horizons.periods,
        "units": horizons.units,
        "pricing": solvers.pricing,
        "bound": solvers.bound,
        "master": solvers.master,
        "dispatch": breakdown.dispatch,
        "overhead": system.overhead,
        "generation": system.generation,
        "help": system.start_up,
        "environment": system.environment,
        "profile": breakdown.profile,
        "tolerance": partial(heuristics.tolerance, folder, workers),
        "cost": partial(heuristics.cost, folder, workers),
        "released-speed": partial(released.speed, folder),
        "released-cost": partial(released.cost, folder),
        "released-size": partial(released.size, folder),
        "starter": partial(released.starter, folder),
        "week": partial(horizons.week, folder, workers),
        "grid-memory": grids.memory,
        "grid-cost": partial(grids.cost, folder, workers),
        "grid-speed": partial(grids.speed, folder, workers),
        "grid-proof": partial(grids.proof, folder, workers),
        "calibration": ranks.calibration,
        "control": ranks.control,
        **uncertainty.parts(folder, workers),
        **storage.parts(folder, workers),
        **large_grids.parts(folder, workers),
        **learning.parts(folder),
        **experiments.parts(folder),
    }


def main() -> int:
    names = list(parts(Path(), 1))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"from {', '.join(names)}; by default, all")
    parser.add_argument("--keep", type=Path, help="a folder in which evaluations are resumed")
    parser.add_argument("--workers", type=int, default=1, help="runs at a time, one a core")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(names):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    warm_up()
    print("| what | measured | result | target |\n|---|---|---|---|")
    missed = False
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        measure = parts(options.keep or Path(scratch), options.workers)
        for figure in (x for name in options.parts or names for x in measure[name]()):
            target = figure.target + {None: "", True: ": met", False: ": MISSED"}[figure.met]
            print(f"| {figure.what} | {figure.measured} | {figure.result} | {target} |", flush=True)
            missed |= figure.met is False
    return int(missed)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ucbench.UcbenchError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
