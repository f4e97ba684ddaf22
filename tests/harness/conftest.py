import pytest

from tests.harness.support import Family


@pytest.fixture
def family():
    family = Family()
    yield family
    family.end()
