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
    agents,
    branching,
    environment,
    experiments,
    grids,
    growth,
    heuristics,
    learning,
    operation,
    policies,
    ranks,
    solvers,
    uncertainty,
)
from benchmarks.figure import Figure
from ucbench.episode.warmup import warm_up


def parts(folder: Path) -> dict[str, Callable[[], Iterator[Figure]]]:
    return {
        "units": growth.units,  # first, so that no other part's memory is counted
        "periods": growth.periods,
        "scenarios": growth.scenarios,
        "stores": growth.stores,
        "pricing": solvers.pricing,
        "bound": solvers.bound,
        "master": solvers.master,
        "dispatch": solvers.dispatch,
        "window": solvers.window,
        "wind-bound": uncertainty.bound,
        "environment": environment.step,
        "operation-step": operation.environment,
        "operation-growth": operation.growth,
        "referee": partial(operation.referee, folder),
        "planner": operation.planner,
        "agents": partial(agents.regrets, folder),
        "planner-scenarios": operation.scenarios,
        "week-time": policies.week_time,
        "rolling-core": partial(policies.hand_made, folder),
        "learned-policy": partial(policies.learned, folder),
        "tolerance": partial(heuristics.tolerance, folder),
        "starter": partial(heuristics.starter, folder),
        "pglib": heuristics.pglib,
        "first-schedule": uncertainty.first_schedule,
        "wecc": partial(uncertainty.wecc, folder),
        "grid-cost": grids.cost,
        "branching": branching.gain,
        "race": partial(experiments.race, folder),
        "optuna": experiments.tuning,
        "copy": partial(ranks.copy, folder),
        "control": ranks.control,
        **learning.parts(folder),
    }


def main() -> int:
    names = list(parts(Path()))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"from {', '.join(names)}; by default, all")
    parser.add_argument("--keep", type=Path, help="a folder in which evaluations are resumed")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(names):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    warm_up()
    print("| what | measured | result | target |\n|---|---|---|---|")
    missed = False
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        measure = parts(options.keep or Path(scratch))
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
