import subprocess
import sys

import pytest

CHECK = """
assert gymnasium.spec("ucbench/UnitCommitment-v0").entry_point.endswith(":UnitCommitmentEnv")
assert type(gymnasium.__loader__).__name__ == type(gymnasium.__spec__.loader).__name__ != "_Loader"
assert "ucbench.env.environment" not in sys.modules
"""
POLITE_FINDER = """
class Finder:  # as the import hooks of tracing libraries do
    busy = False
    def find_spec(self, name, path=None, target=None):
        if name == "gymnasium" and not self.busy:
            self.busy = True
            try:
                return importlib.util.find_spec(name)
            finally:
                self.busy = False
sys.meta_path.insert(1, Finder())
"""


@pytest.mark.parametrize(
    "script",
    [
        "import ucbench; assert not {'gymnasium', 'numpy'} & set(sys.modules); import gymnasium",
        "import gymnasium, ucbench; importlib.reload(ucbench)",
        "import ucbench; importlib.reload(ucbench); assert importlib.util.find_spec('gymnasium')"
        f"{POLITE_FINDER}from gymnasium.spaces import Box; import gymnasium",
    ],
    ids=["ucbench first", "gymnasium first", "probed, beside another hook"],
)
def test_importing_ucbench_registers_the_environment(script):
    code = f"import importlib.util, sys\n{script}{CHECK}"
    done = subprocess.run([sys.executable, "-W", "error", "-c", code], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
