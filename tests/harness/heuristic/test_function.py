"""A function runs as a file does, and its hash follows all that it uses."""

import sys
import threading

import pytest

import ucbench
from tests.harness.support import ALL_ON_COST, OPTIMUM, tiny, write
from ucbench.harness.backends.packing import pack
from ucbench.harness.heuristic.loading import LoadedHeuristic
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.run.referee import Conditions

CELL = """
import functools, numba, numpy as np, ucbench
WIDTH, TABLE = 2, np.zeros(3)
@functools.cache
def helper(n):
    return helper(n - 1) if n else WIDTH
@ucbench.kernel
def compiled():
    return 11
def make(depth):
    def heuristic(obs, share=0.5):
        return helper(3) + depth + TABLE[0] + compiled() + sum(x for x in (7, 8))
    return heuristic
heuristic = make(1)
"""


def cell(text, file="<cell>"):
    """The names that a notebook has after running `text`."""
    names = {"__name__": "__main__"}
    exec(compile(text, file, "exec"), names)
    return names


def digest(text, file="<cell>"):
    return find_source(cell(text, file)["heuristic"]).digest()


def test_an_unchanged_function_keeps_its_hash_wherever_it_stands():
    assert digest(CELL) == digest(f"# a comment\nunused = 1\n{CELL}", "<later>")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 2,", "= 3,"),
        ("zeros", "ones"),
        ("else WIDTH", "else -WIDTH"),
        ("11", "12"),
        ("make(1)", "make(2)"),
        ("0.5", "0.6"),
        ("(7, 8)", "(7, 9)"),
        ("+ depth", "- depth"),
        ("ucbench.kernel", "numba.njit"),
    ],
)
def test_any_change_to_what_it_uses_changes_the_hash(old, new):
    assert digest(CELL) != digest(CELL.replace(old, new))


def test_own_modules_and_models_travel_as_they_are_on_disk_and_in_memory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(write(tmp_path / "own_early.py", "WIDTH = 1").parent)
    text = """import own_early
def heuristic(obs):
    import own_late
    return own_early.WIDTH, "weights.npz"
"""
    write(tmp_path / "own_late.py", "import own_deep")
    changes = {"own_deep.py": "x = 1", "weights.npz": "a", "own_late.py": "import own_deep  # b"}
    for name, content in changes.items():
        write(tmp_path / name, content)
    before = digest(text)
    sys.modules["own_early"].WIDTH = 5
    source = find_source(cell(text)["heuristic"])
    del sys.modules["own_early"]
    assert source.digest() != before
    assert {x.name for x in source.foreseen_files()} == {"own_early.py", *changes}
    assert LoadedHeuristic(source).make()(None)[0] == 5
    del sys.modules["own_late"], sys.modules["own_deep"]


def test_the_toolkit_is_compiled_only_for_a_function_that_may_use_it():
    late = "import ucbench\ndef heuristic(obs):\n    return ucbench.search.Search(obs)"
    assert find_source(cell(late)["heuristic"]).function.may_search
    assert not find_source(cell(CELL)["heuristic"]).function.may_search


def test_a_function_reaches_a_cluster(tmp_path):
    shipment = pack(
        find_source(cell("heuristic = lambda obs, n: n + 1")["heuristic"], {"n": 2}), []
    )
    assert LoadedHeuristic(shipment.unpack(tmp_path, Conditions())[0]).make()(None) == 3


def test_what_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with pytest.raises(ucbench.InputError, match=r"lambda uses something .*lock"):
        find_source(lambda obs: lock)
    with pytest.raises(ucbench.InputError, match="without calling it"):
        find_source(x for x in ())


def test_a_class_runs_in_a_worker_and_resumes_until_its_value_changes(tmp_path):
    names = cell("""
import functools, os
ON, PARENT = [[1, 1, 1], [1, 1, 1]], os.getpid()
@functools.cache
def wanted():
    return ON
class Mine:
    def __call__(self, obs):
        assert os.getpid() != PARENT
        yield wanted()
""")

    def evaluate():
        made = []
        options = {"track": "tolerance", "tolerances": [0.5], "out": tmp_path / "out.json"}
        result = ucbench.evaluate(
            names["Mine"], instances=[tiny()], progress=lambda _, run: made.append(run), **options
        )
        return result.runs[0].cost, len(made) - 1

    assert [evaluate(), evaluate()] == [(ALL_ON_COST, 1), (ALL_ON_COST, 0)]
    names["ON"][1] = [0, 1, 0]
    assert evaluate() == (OPTIMUM, 1)
    with pytest.raises(ucbench.leaderboard.EntryRejected, match=r"Mine .* must be a file"):
        ucbench.leaderboard.add(tmp_path / "out.json", tmp_path / "boards")


def test_a_copy_keeps_its_file_and_shares_the_package_s_kernels():
    text = "from ucbench.solvers.envelope import _fill\ndef heuristic(obs):\n    return _fill"
    names = cell(text, "<cell 7>")
    copy = find_source(names["heuristic"]).function.unpack().heuristic
    assert copy(None) is names["_fill"] and copy.__code__.co_filename == "<cell 7>"


def test_a_cached_function_keeps_its_attributes():
    text = """import functools
@functools.lru_cache(maxsize=7)
def helper(): return helper.width
helper.width, helper.itself = 2, helper
def heuristic(obs): return helper(), helper.itself is helper, helper.cache_info().maxsize
"""
    assert LoadedHeuristic(find_source(cell(text)["heuristic"])).make()(None) == (2, True, 7)
    assert digest(text) != digest(text.replace("= 2,", "= 3,"))


def test_a_class_may_have_a_cached_property():
    text = """import functools
class Base:
    @functools.cached_property
    def table(self): return [2]
class heuristic(Base):
    @functools.cached_property
    def table(self): return [*super().table, 3]
    def __call__(self, obs): return self.table, self.table is self.table
"""
    assert LoadedHeuristic(find_source(cell(text)["heuristic"])).make()(None) == ([2, 3], True)
    assert digest(text) != digest(text.replace("[2]", "[4]"))
