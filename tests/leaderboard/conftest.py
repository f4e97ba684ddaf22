import logging
import shutil
import sys
from types import SimpleNamespace

import pytest

from tests.leaderboard.support import NASTY, simulated
from tests.workers import no_run_is_starved, warm_workers  # noqa: F401
from ucbench import leaderboard
from ucbench.cli.app import main
from ucbench.leaderboard import store
from ucbench.results import checking

DISPATCHED = {}


@pytest.fixture(scope="module", autouse=True)
def each_commitment_is_dispatched_once():
    """These tests enter and verify the same twenty commitments hundreds of times."""

    def remembered(instance, commitment):
        key = instance.fingerprint, commitment.tobytes()
        if key not in DISPATCHED:
            DISPATCHED[key] = dispatch(instance, commitment)
        return DISPATCHED[key]

    dispatch = checking.dispatch
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checking, "dispatch", remembered)
        yield


@pytest.fixture(scope="module")
def entered(tmp_path_factory):
    """Two boards. Do not change them: `folder` is a copy."""
    folder = tmp_path_factory.mktemp("entered")
    leaderboard.add(simulated("fast", 1.0), folder, url="https://example.org/?a=1&b=2")
    leaderboard.add(simulated("slow", 20.0), folder)
    leaderboard.add(simulated("solver", 5.0, "tolerance", claims=True), folder)
    leaderboard.add(simulated("x", None), folder, name=NASTY, author="<script>a=1</script>")
    return folder


@pytest.fixture
def folder(entered, tmp_path):
    return shutil.copytree(entered, tmp_path / "boards")


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs a command in this process, in an empty folder, as if no entry shipped."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(store, "SHIPPED", tmp_path / "checkout" / "leaderboards")
    log = logging.getLogger("ucbench")
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(log, name, getattr(log, name))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ucbench", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err, text=" ".join(out.split()))

    return run
