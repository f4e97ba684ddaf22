"""Fixtures for tests that start real workers. A `conftest.py` imports those that it wants."""

from dataclasses import replace

import pytest


@pytest.fixture(autouse=True)
def no_run_is_starved(monkeypatch):
    """Tests share their cores, so that their runs would be unranked, and made again, by chance."""
    monkeypatch.setattr("ucbench.harness.run.referee._LEAST_SHARE", 0.0)


@pytest.fixture(autouse=True)
def warm_workers(monkeypatch):
    """Keep a worker from test to test, as `score` does from call to call. Each start takes 2 s.

    A referee that is given an environment of its own still starts and ends its own worker.
    """
    from ucbench.harness.run import process
    from ucbench.harness.run.referee import Conditions, Referee

    def with_spare(self, source, conditions=None, *arguments, real=Referee.__init__, **options):
        conditions = conditions or Conditions()
        conditions = replace(conditions, spare=conditions.spare or not conditions.env)
        real(self, source, conditions, *arguments, **options)

    def without_the_tests_name(real=process._environment):
        return real() | {"PYTEST_CURRENT_TEST": ""}

    monkeypatch.setattr(Referee, "__init__", with_spare)
    monkeypatch.setattr(process, "_environment", without_the_tests_name)
