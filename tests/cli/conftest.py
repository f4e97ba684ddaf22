import json
import logging
import sys
from typing import NamedTuple

import pytest

import ucbench
from tests.problem.small import small
from tests.workers import no_run_is_starved, warm_workers  # noqa: F401
from ucbench.cli.app import main


class Done(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, which holds the hand-solved instance as case.json."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    ucbench.export(small(balance="exact", ramping="pglib"), "case.json")
    log = logging.getLogger("ucbench")
    for name in ("handlers", "propagate"):  # which `main` replaces
        monkeypatch.setattr(log, name, getattr(log, name))
    level = log.level

    def run(line):
        monkeypatch.setattr(sys, "argv", ["ucbench", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return Done(stop.value.code or 0, *capsys.readouterr())

    yield run
    log.setLevel(level)
