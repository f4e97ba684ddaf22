import json
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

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


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs third-party data and reference values in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def expected(shared):
    return json.loads((shared / "expected" / "values.json").read_text())
