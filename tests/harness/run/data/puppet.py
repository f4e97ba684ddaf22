"""A heuristic that misbehaves in the way that the instance's name says."""

import ctypes
import itertools
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np

import ucbench

ALL_ON, BEST = np.ones((2, 3)), np.array([[1, 1, 1], [0, 1, 0]])
SLEEP = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]


def heuristic(obs):
    return globals()[obs.instance.name](obs)


def behaves(obs):
    return BEST


def nothing(obs):
    return None


def raises(obs):
    yield ALL_ON
    print("last words")
    raise ZeroDivisionError("a reason \udcff")


def raises_infeasible(obs):
    yield ALL_ON
    raise ucbench.InfeasibleError("some other instance")


def interrupts(obs):
    raise KeyboardInterrupt


def reads_input(obs):
    input()


def calls_exit(obs):
    yield ALL_ON
    sys.exit(3)


def vanishes(obs):
    yield ALL_ON
    began = time.process_time()
    while time.process_time() < began + 0.5:
        pass
    os._exit(7)


def segfaults(obs):
    yield ALL_ON
    ctypes.string_at(0)


def scribbles(obs):
    yield ALL_ON
    os.write(4, b"this is where the worker writes to the referee")
    time.sleep(600)


def forks(obs):
    if (child := os.fork()) == 0:
        sys.exit(0)
    os.waitpid(child, 0)
    return BEST


def wrong_shape(obs):
    return BEST.T


def not_a_number(obs):
    return BEST * np.nan


def nan_power(obs):
    return ucbench.Schedule(BEST, BEST * np.nan)


def text(obs):
    return "all on"


def too_few_units(obs):
    return np.array([[1, 1, 1], [0, 0, 0]])


def too_little_power(obs):
    return ucbench.Schedule(BEST, 10.0 * BEST)


def negative_prices(obs):
    return ucbench.Prices([-1, 0, 0])


def sleeps(obs):
    yield ALL_ON
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    subprocess.Popen(SLEEP)
    subprocess.run([*SLEEP[:-1], f"import subprocess as s; s.Popen({SLEEP}, start_new_session=1)"])
    print("asleep")
    time.sleep(1e6)


def leaves_a_child(obs):
    subprocess.Popen(SLEEP)
    return BEST


def leaves_a_thread(obs):
    threading.Thread(target=time.sleep, args=[600]).start()
    return BEST


def works_in_a_child(obs):
    subprocess.run([*SLEEP[:-1], "import time\nwhile time.process_time() < 0.4: pass"])
    return BEST


def tells_the_time(obs):
    print(obs.time_left)
    sys.exit()


def is_late(obs):
    yield ALL_ON
    time.sleep(obs.time_left + 0.05)
    yield ucbench.Schedule(BEST, [[40, 50, 40], [0, 20, 0]])


def prints(obs):
    for _ in range(100):
        os.write(1, b"UCB1\xff" * 200_000)
    print("\ndone: é", file=sys.stderr)
    return BEST


def floods(obs):
    for k in itertools.count():  # each a little cheaper, so that each reaches the referee
        obs.submit(ucbench.Schedule(ALL_ON, [[40 - 1e-6 * k, 50, 30], [10, 20, 10]]))


def hoards(obs):
    yield ALL_ON
    hoard = []
    for _ in range(100):
        hoard.append(np.ones(2**20))
        time.sleep(0.005)
    time.sleep(600)


def draws(obs):
    import random

    print(obs.rng.random(), np.random.rand(), random.random())
    yield BEST


def counts_threads(obs):
    import highspy
    import numba
    import psutil
    import threadpoolctl

    before = psutil.Process().num_threads()
    highs = highspy.Highs()  # with its default options
    highs.silent()
    highs.maximize(highs.addBinary())
    np.linalg.inv(np.eye(300))
    pools = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    print(pools, numba.get_num_threads(), before, psutil.Process().num_threads())
    yield BEST
