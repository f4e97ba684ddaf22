"""HiGHS beside other code that uses it on more threads."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import os, signal, threading, time
import highspy, numpy as np
from scipy import sparse
from ucbench.solvers import highs

def covering(weights, need, threads=1):
    n = weights.shape[1]
    limits = (np.zeros(n), np.ones(n)), sparse.csr_array(weights), (need, need)
    solver = highs.load(np.arange(1.0, n + 1), *limits, integer=np.ones(n, bool))
    solver.setOptionValue("threads", threads)
    return solver

def easy(threads=1):
    return covering(np.array([[3.0, 5.0, 8.0, 2.0]]), np.array([10.0]), threads)

easy(threads=3).run()
if child := os.fork():
    os.waitpid(child, 0)
    assert highs.run(easy()) == highs.Status.kOptimal
    print(easy(threads=3).run().name)
else:
    signal.alarm(100)
    threading.Thread(target=time.sleep, args=(100,), daemon=True).start()
    assert highs.run_lp(solver := easy(), 100) == highs.Status.kOptimal
    print(highs.run(solver).name, highs.solution(solver)[1])

    weights = np.random.default_rng(0).integers(100, size=(8, 70)).astype(float)
    endless, polls = covering(weights, weights.sum(axis=1) // 2), iter([True])

    def press_ctrl_c(_):
        if next(polls, False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        highs.run_mip(endless, print, press_ctrl_c)
    except KeyboardInterrupt:
        print("stopped", flush=True)
    os._exit(0)  # as multiprocessing does
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_with_a_thread_solves_and_can_be_stopped():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.stdout.split() == ["kOptimal", "7.0", "stopped", "kOk"], done.stderr
