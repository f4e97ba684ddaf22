import os
import subprocess
import sys
from pathlib import Path

import pytest

import ucbench
from tests.workers import no_run_is_starved, warm_workers  # noqa: F401

ROOT = Path(__file__).resolve().parents[2]
ROUGH = {"heuristic": "priority-list", "tolerance": 0.3, "time_limit": 120}


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def make_suite():
    def make(folder, **options):
        tables = ROOT / "examples" / "own-data"
        options = {"periods": 24} | options
        return ucbench.create_suite(folder, tables / "fleet.csv", tables / "demand.csv", **options)

    return make


@pytest.fixture(scope="session")
def suite(make_suite, tmp_path_factory):
    """A user's suite of 12 units, with rows in its default folder. Leave it unchanged."""
    suite = make_suite(tmp_path_factory.mktemp("suites") / "town", credits="<b>Town</b> | works")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ucbench.learn.data.store.SHARD_ROWS", 48)  # so that train has two shards
        for split, count in (("train", 60), ("validation", 12), ("test", 2)):
            assert ucbench.generate_dataset(suite, split, count=count, **ROUGH).rows == count
    return suite


@pytest.fixture(scope="session")
def labels(suite):
    return Path(suite.name, "labels")


@pytest.fixture(scope="session")
def bundle(suite, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundles") / "town"
    ucbench.download_dataset(suite, folder)
    return folder


@pytest.fixture(scope="session")
def operations(make_suite, tmp_path_factory):
    """A user's suite of operations of 60 hours, with a store and three rows. Leave it unchanged."""
    table = ROOT / "examples" / "own-data" / "forecasts.csv"
    series = dict.fromkeys(("demand_forecast", "wind", "wind_forecast"), table)
    store = ucbench.Store("cell", max_level=400, max_charge=80, max_discharge=100)
    folder = tmp_path_factory.mktemp("suites") / "isle"
    suite = make_suite(folder, periods=60, stores=[store], **series)
    for split, count in (("train", 2), ("validation", 1)):
        assert ucbench.generate_dataset(suite, split, count=count, time_limit=300).rows == count
    return suite


@pytest.fixture(scope="session")
def operations_bundle(operations, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundles") / "isle"
    ucbench.download_dataset(operations, folder)
    return folder


@pytest.fixture(scope="session")
def python():
    """Runs Python in a process of its own, with more environment variables."""

    def run(*arguments, **env):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(
            command, capture_output=True, text=True, env=os.environ | env, timeout=600, cwd=ROOT
        )

    return run


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs a command in this process. Returns its exit code, output and errors."""
    import logging

    from ucbench.cli.app import main

    log = logging.getLogger("ucbench")
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(log, name, getattr(log, name))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ucbench", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    level = log.level
    yield run
    log.setLevel(level)


@pytest.fixture
def without_torch(tmp_path, monkeypatch):
    """Makes torch and lightning missing for new processes and workers."""
    folder = tmp_path / "missing"
    folder.mkdir()
    for name in ("torch", "lightning"):
        (folder / f"{name}.py").write_text(f"raise ModuleNotFoundError('No module named {name}')")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder))
