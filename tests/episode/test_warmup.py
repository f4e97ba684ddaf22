"""Nothing is compiled or loaded on the clock, and a wait for the compiler is explained."""

import logging
import subprocess
import sys

import ucbench
from ucbench.episode import warmup

RUNS = """
import numba, ucbench, ucbench.search
from ucbench.baselines import core_fixing
from ucbench.episode.warmup import prepare

loaded, compile = [], numba.core.dispatcher.Dispatcher.compile
numba.core.dispatcher.Dispatcher.compile = lambda self, signature: (
    loaded.append(self.py_func.__name__) or compile(self, signature)
)
for name in "synth200", "synth-wind", "synth-grid":
    prepare(instance := ucbench.load_instance(f"{name}/validation/0"))
    assert loaded
    loaded.clear()
    ucbench.solve(instance, core_fixing.heuristic, tolerance=1e-6, time_limit=0.6)
    assert not loaded, (name, loaded)
"""


def test_a_run_calls_no_kernel_that_was_not_warmed():
    done = subprocess.run([sys.executable, "-c", RUNS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_compiling_is_announced_once_and_only_if_it_happens(monkeypatch, caplog):
    warmup.warm_up()
    warmup.announce_compiling.cache_clear()
    caplog.set_level(logging.INFO, "ucbench")
    monkeypatch.setattr(logging.getLogger("ucbench"), "propagate", True)
    warmup.warm_up()
    assert not caplog.messages
    kernels = [ucbench.kernel(lambda: 1), ucbench.kernel(lambda: 2)]
    monkeypatch.setattr(warmup, "_use_every_solver", lambda: [call() for call in kernels])
    warmup.warm_up()
    assert len(caplog.messages) == 1 and "Compiling" in caplog.messages[0]
