"""What the Gymnasium environment adds to column generation. Run it to print the figures."""

import time
from collections.abc import Callable

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

import ucbench
from ucbench.solvers.column_generation import ColumnGeneration

TARGET = 1.5


def measure(suite: str = "synth200", instances: int = 3, repeats: int = 3) -> dict[str, float]:
    """Mean processor seconds of a waiting step and of a bare iteration with its master solve.

    The two take turns on the same iterations, up to convergence. Each counts with its best time.
    """
    env = gymnasium.make("ucbench/UnitCommitment-v0", suite=suite, split="mini")
    with threadpool_limits(1):
        best = [np.min([_turns(env, i) for _ in range(repeats)], axis=0) for i in range(instances)]
    step, bare = np.concatenate(best).mean(axis=0).tolist()
    return {"step_seconds": step, "bare_seconds": bare, "ratio": step / bare}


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


if __name__ == "__main__":
    figures = measure()
    print(f"waiting step                {1e3 * figures['step_seconds']:.1f} ms")
    print(f"iteration and master solve  {1e3 * figures['bare_seconds']:.1f} ms")
    print(f"ratio                       {figures['ratio']:.2f} (target: at most {TARGET})")
