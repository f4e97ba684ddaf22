"""What the Gymnasium environment adds to column generation."""

import time
from collections.abc import Callable, Iterator

import gymnasium
import numpy as np

import ucbench
from benchmarks.figure import Figure, duration
from ucbench.solvers.column_generation import ColumnGeneration

TARGET = 1.5
INSTANCES, REPEATS = 3, 3


def step() -> Iterator[Figure]:
    """Mean processor seconds of a waiting step and of a bare iteration with its master solve.

    The two take turns on the same iterations, up to convergence. Each counts with its best time.
    """
    env = gymnasium.make("ucbench/UnitCommitment-v0", suite="synth200", split="mini")
    best = [np.min([_turns(env, i) for _ in range(REPEATS)], axis=0) for i in range(INSTANCES)]
    ours, bare = np.concatenate(best).mean(axis=0).tolist()
    yield Figure(
        "a waiting step, synth200, against an iteration and its master",
        f"{duration(ours)} against {duration(bare)}",
        f"{ours / bare:.2f} times as long",
        f"{TARGET} times",
        ours <= TARGET * bare,
    )


def _turns(env: gymnasium.Env, index: int) -> list[tuple[float, float]]:
    """The two times of each iteration on one instance."""
    env.reset(options={"index": index})
    run = env.get_wrapper_attr("run")
    solver = ColumnGeneration(run.instance)
    wait = np.full(run.instance.shape, ucbench.FREE)

    def bare() -> None:
        solver.iterate()
        solver.master()

    sides: list[Callable[[], object]] = [lambda: env.step(wait), bare]
    times = []
    for k in range(env.get_wrapper_attr("settings").max_steps):
        if solver.converged:
            break
        seconds = {side: _seconds(sides[side]) for side in (k % 2, 1 - k % 2)}  # each goes first
        times.append((seconds[0], seconds[1]))
        if (run.iteration, run.lower_bound) != (solver.iteration, solver.lower_bound):
            raise RuntimeError("the environment and the bare solver made different iterations")
    return times


def _seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began
