"""Workers that are kept warm between heuristics, so that scoring one after another is cheap.

A worker takes over a second to import and load the solvers. A spare has done that, and has never
run a heuristic itself: it forks a copy for each. So no heuristic sees a trace of an earlier one.
"""

import os
import threading
from pathlib import Path

from ucbench.harness.run.forks import CAN_FORK
from ucbench.harness.run.messages import Message
from ucbench.harness.run.process import WorkerProcess, surroundings

IDLE_LIMIT = 600.0  # seconds, after which a spare gives its memory back
_RETIRE_LIMIT = 1.0  # seconds

_waiting: dict[WorkerProcess, threading.Timer] = {}  # whoever pops a worker owns it
if CAN_FORK:
    os.register_at_fork(after_in_child=_waiting.clear)  # they are still the parent's


def take(cwd: Path | None, env: dict[str, str]) -> WorkerProcess:
    """A spare that started just as a new worker would now, or else a new worker."""
    for worker in list(_waiting):
        if timer := _waiting.pop(worker, None):
            timer.cancel()
            if worker.surroundings == surroundings(cwd, env) and worker.tree():
                return worker
            worker.kill()
    return WorkerProcess(cwd, env)


def keep(worker: WorkerProcess) -> None:
    """End the copy that ran a heuristic. The original is kept, if nothing else is left."""
    worker.send(Message("retire"))
    answer = worker.receive(_RETIRE_LIMIT)
    if not (answer and answer[1].kind == "retired" and len(worker.tree()) == 1):
        worker.kill()
        return
    _waiting[worker] = timer = threading.Timer(IDLE_LIMIT, _dismiss, [worker])
    timer.daemon = True
    timer.start()


def dismiss_all() -> None:
    """End every spare now. Otherwise each ends when idle for long, or with this process."""
    for worker in list(_waiting):
        _dismiss(worker)


def _dismiss(worker: WorkerProcess) -> None:
    if timer := _waiting.pop(worker, None):
        timer.cancel()
        worker.kill()
