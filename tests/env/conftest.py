import gymnasium
import pytest

from tests.workers import no_run_is_starved, warm_workers  # noqa: F401
from ucbench.env import ENV_ID


@pytest.fixture(scope="session")
def make():
    def make(suite="synth10", split="test", **options):
        return gymnasium.make(ENV_ID, suite=suite, split=split, **options)

    return make
