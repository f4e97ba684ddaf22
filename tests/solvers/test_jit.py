import importlib
import os
import pickle
import pkgutil
import subprocess
import sys
from types import ModuleType

import numba
import numpy as np

import ucbench
from ucbench.solvers.jit import _Inputs, _Kernel, kernel

LEVEL = 1
TABLE = np.zeros(2, np.int64)
settings = ModuleType("settings")
settings.offset = 0


@kernel
def level():
    return LEVEL


@kernel
def total():
    return level() + TABLE[0] + settings.offset


def test_a_kernel_follows_what_it_reads(monkeypatch):
    monkeypatch.setitem(globals(), "TABLE", TABLE.copy())
    assert total() == 1
    monkeypatch.setitem(globals(), "LEVEL", 2)  # read by the kernel that it calls
    assert total() == 2
    TABLE[0] = 10
    assert total() == 12
    monkeypatch.setattr(settings, "offset", 100)
    assert total() == 112
    monkeypatch.setitem(globals(), "level", kernel(lambda: 5))
    assert total() == 115


def test_a_kernel_follows_its_closure_and_is_kept_while_that_is_equal():
    factor = 2.0
    scaled = kernel(lambda x: factor * x)
    assert scaled(3) == 6
    factor = float("2")
    assert len(scaled.signatures) == 1
    factor = 5.0
    assert scaled.signatures == []
    assert scaled(3) == 15


def test_a_kernel_goes_wherever_a_numba_function_does():
    @kernel
    def factorial(n):
        return 1 if n < 2 else n * factorial(n - 1)

    assert factorial(4) == 24
    assert numba.njit(lambda f: f(3) + factorial(2))(factorial) == 8
    assert pickle.loads(pickle.dumps(level))() == 1


def run(folder, ours):
    """The result of `caller.answer` in a new process, and how often the cache served it."""
    program = (
        "import pathlib, ucbench.solvers.jit as jit\n"
        f"if {ours}: jit._PACKAGE = pathlib.Path.cwd().resolve()\n"
        "from caller import answer\n"
        "print(answer(), answer.stats.cache_hits.total())"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.check_output(command, cwd=folder, env=env, text=True).split()


def test_only_the_packages_kernels_are_cached_and_only_until_a_callee_is_edited(tmp_path):
    source = "from ucbench.solvers.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
    (tmp_path / "caller.py").write_text(source.format("import callee", "answer", "callee.part()"))
    (tmp_path / "callee.py").write_text(source.format("", "part", 1))
    assert run(tmp_path, ours=True) == ["1", "0"]
    assert run(tmp_path, ours=True) == ["1", "1"]
    assert run(tmp_path, ours=False) == ["1", "0"]
    (tmp_path / "callee.py").write_text(source.format("", "part", 2))
    assert run(tmp_path, ours=True) == ["2", "0"]


def test_every_kernel_of_the_package_can_be_cached():
    kernels = []
    for folder in pkgutil.iter_modules(ucbench.__path__, "ucbench."):
        if folder.name in ("ucbench.solvers", "ucbench.search"):
            path = importlib.import_module(folder.name).__path__
            for module in pkgutil.walk_packages(path, f"{folder.name}."):
                values = vars(importlib.import_module(module.name)).values()
                kernels += [value for value in values if isinstance(value, _Kernel)]
    assert kernels
    assert [k.__name__ for k in kernels if not (k._ours and _Inputs(k.py_func).portable)] == []


def test_compiling_a_callee_leaves_the_users_level_of_optimisation():
    before, callee = numba.config.OPT, kernel(lambda x: x + 1)._callee
    assert numba.njit(lambda x: callee(x))(1) == 2
    assert numba.config.OPT is before
