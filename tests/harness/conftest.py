import pytest

from tests.harness.support import Family
from tests.workers import no_run_is_starved, warm_workers  # noqa: F401


@pytest.fixture
def family():
    family = Family()
    yield family
    family.end()
