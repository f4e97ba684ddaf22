import compileall
import gc
import json
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

# With `-n`, each process takes the next group of tests when it is free. These go first, in this
# order, and then every other file is a group. While one process compiles the kernels, the other
# has tests that need few of them, and later finds them on disk.
GROUPS = {
    "compiling": ("tests/search/",),
    "reading": ("tests/problem/", "tests/formats/", "tests/suites/"),
    "learning": ("tests/learn/",),  # they share a dataset that is slow to make
}

# Idle threads of a numerical library spin, and take the core from the other process.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

_cache = tempfile.TemporaryDirectory(prefix="ucbench-tests-", ignore_cleanup_errors=True)
os.environ["UCBENCH_CACHE"] = _cache.name
os.environ["UCBENCH_OFFLINE"] = "1"
if SHARED.is_dir():
    os.environ["UCBENCH_DATA"] = str(SHARED / "data")

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking takes minutes: the long profile does it
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", settings.get_profile("quick"), max_examples=2000, phases=list(Phase)
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_configure(config):
    # Each of the many processes that tests start would otherwise compile the package's source
    # again, wherever PYTHONDONTWRITEBYTECODE is set.
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(ROOT / "ucbench", quiet=2)
    gc.set_threshold(50_000)  # Numba, Pyomo and Hypothesis make objects by the million


def _place(item):
    """A test's turn, and the name of its group."""
    file = item.nodeid.partition("::")[0]
    for turn, (name, folders) in enumerate(GROUPS.items()):
        if file.startswith(folders):
            return turn, name
    return len(GROUPS), file


@pytest.hookimpl(tryfirst=True)  # before xdist reads the marks
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: _place(item)[0])
    for item in items:
        item.add_marker(pytest.mark.xdist_group(_place(item)[1]))
    gc.freeze()  # what has been imported need not be searched for garbage again


class _Shared(type(SHARED)):
    """Skips a test that asks for one of its folders which is not there."""

    def __truediv__(self, name):
        if not (SHARED / (folder := Path(name).parts[0])).exists():
            pytest.skip(f"needs ../shared/{folder}: see CONTRIBUTING.md")
        return SHARED / name


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs third-party data in ../shared: see CONTRIBUTING.md")
    return _Shared(SHARED)


@pytest.fixture(scope="session")
def expected(shared):
    return json.loads((shared / "expected" / "values.json").read_text())
