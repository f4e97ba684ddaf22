"""What older libraries lack. `.ci/run floors` runs these, and all other tests, at the floors."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest
from packaging.version import Version

from ucbench import InputError
from ucbench.files import exclusive

FLOORS = Path(__file__).parents[1] / ".ci" / "floors.py"
FIRST_WITH = {
    "filelock": ("4.1", "a lock that holds where there is no flock"),
    "highspy": ("1.16.1", "a library that OR-Tools can be imported beside"),
    "jinja2": ("3.1.6", "the version that the manual's theme asks for"),
    "matplotlib": ("3.8.4", "support for NumPy 2"),
    "pydantic": ("2.8", "fail_fast"),
    "pyomo": ("6.9.2", "the highs solver"),
    "requests": ("2.33", "the version that the manual's theme asks for"),
    "typer": ("0.26", "its own click, without which a missing argument can be a traceback"),
}


def test_the_floors_have_what_is_needed():
    pins = subprocess.check_output([sys.executable, FLOORS], text=True).split()
    floors = dict(pin.split("==") for pin in pins)
    for name, (version, feature) in FIRST_WITH.items():
        assert Version(floors[name]) >= Version(version), f"{name} would lack {feature}"


@pytest.mark.filterwarnings("ignore:.*flock")
def test_a_result_is_locked_on_a_file_system_without_flock(tmp_path, monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    file = tmp_path / "result.json"
    with exclusive(file), pytest.raises(InputError, match="another ucbench"), exclusive(file):
        pass
    with exclusive(file):
        pass
    assert list(tmp_path.iterdir()) == []
