"""What a heuristic names, and how its file is loaded."""

import sys

import pytest

from tests.harness.support import write
from ucbench import InputError, SuiteInfo
from ucbench.harness.backends.packing import pack
from ucbench.harness.heuristic.loading import LoadedHeuristic
from ucbench.harness.heuristic.source import find_source


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__") if module else "").startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.mark.parametrize(
    ("text", "params", "file"),
    [
        ("import helper", {}, "own/helper.py"),
        ("def f():\n    from helper import x", {}, "own/indirect.py"),
        ("import package.part as p", {}, "own/package/deep/part.py"),
        ("load('net.pt')", {}, "own/net.pt"),
        ("load('data/net.pt', 'r')", {}, "data/net.pt"),
        ("load(Path(__file__).parent / 'models' / 'net.pt')", {}, "own/models/net.pt"),
        ("load(os.path.join(HERE, 'models', 'net.npz'))", {}, "own/models/net.npz"),
        ("FILES = ['table.csv']", {}, "own/table.csv"),
        ("FILES: list[str] = ['../lib']", {}, "lib/tool.py"),
        ("", {"model": "any.thing"}, "any.thing"),
        ("", {"model": "folder"}, "folder/inner/weights"),
        ("", {"models": ["a.bin", "b.bin"]}, "b.bin"),
    ],
)
def test_a_cluster_is_sent_what_the_heuristic_names(tmp_path, text, params, file):
    heuristic = write(tmp_path / "own" / "h.py", text)
    write(tmp_path / "own" / "helper.py", "import indirect, h")
    write(tmp_path / file, "x = 1")
    write(tmp_path / "own" / "unrelated.py", "")
    sent = pack(find_source(heuristic, params), []).files
    assert any(place.endswith(file) for place in sent)
    assert not any(place.endswith("unrelated.py") for place in sent)


def test_the_hash_covers_the_options_and_not_the_place(tmp_path):
    here, there = write(tmp_path / "h.py", "x = 1"), write(tmp_path / "else" / "g.py", "x = 1")
    digest = find_source(here, {"a": 1, "b": 2}).digest()
    assert find_source(there, {"b": 2, "a": 1}).digest() == digest
    assert find_source(here, {"a": 1, "b": 3}).digest() != digest


def test_what_the_heuristic_writes_is_not_hashed(tmp_path):
    heuristic = write(tmp_path / "h.py", "OUTPUTS = ['log.json', '*.csv']")
    source = find_source(heuristic, {"table": write(tmp_path / "t.csv", "")})
    write(tmp_path / "log.json", "{}")
    assert source.files() == [heuristic]


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"def f(:", "line 1: SyntaxError"), (b"\0\1", "h.py"), (b"\xff = 1", "h.py")],
)
def test_a_file_that_is_not_python_is_refused(tmp_path, content, words):
    (tmp_path / "h.py").write_bytes(content)
    with pytest.raises(InputError, match=words):
        find_source("h.py")


@pytest.mark.parametrize("heuristic", ["rmp_fixin", ".", "a\0b", "x" * 5000, 3], ids=range(5))
def test_what_is_no_file_is_refused(heuristic):
    with pytest.raises(InputError, match="baseline"):
        find_source(heuristic)


@pytest.mark.parametrize("name", ["my heuristic.py", "json.py", "v1.2.py", "no-suffix", "é.py"])
def test_a_dataclass_with_siblings_and_options_loads_under_any_name(tmp_path, name):
    write(tmp_path / "a folder" / "sibling.py", "SCALE = 10")
    text = """
        from __future__ import annotations
        from dataclasses import dataclass
        from typing import ClassVar
        import sibling

        def setup(suite, offset=0):
            Heuristic.offset = offset

        @dataclass
        class Heuristic:
            offset: ClassVar[int]
            width: int = 1
            calls: int = 0
            def __call__(self, obs):
                self.calls += 1
                return sibling.SCALE * self.width + self.offset + self.calls

        if __name__ == "__main__":
            raise SystemExit
    """
    file = write(tmp_path / "a folder" / name, text)
    loaded = LoadedHeuristic(find_source(file, {"width": 2, "offset": 500}))
    loaded.setup(SuiteInfo(None))
    assert [loaded.make()(None), loaded.make()(None)] == [521, 521]


@pytest.mark.parametrize(
    ("text", "params", "words"),
    [
        ("def heuristic(obs, width=1): ...", {"wdith": 2}, "no parameter 'wdith'"),
        ("def heuristic(obs, width): ...", {}, "'width'; give it with --param"),
        ("def heuristic(): ...", {}, r"cannot call heuristic\(obs\)"),
        ("def heuristic(obs): ...", {"obs": 1}, r"cannot call heuristic\(obs\)"),
        ("def heuristic(obs): ...\ndef setup(): ...", {}, r"cannot call setup\(suite\)"),
        ("class Heuristic:\n    def __init__(self, n): ...", {}, r"cannot call Heuristic\(\)"),
        ("heuristic = 3", {}, "defines no function"),
    ],
)
def test_what_cannot_be_called_is_refused_before_any_run(tmp_path, text, params, words):
    with pytest.raises(InputError, match=words):
        LoadedHeuristic(find_source(write(tmp_path / "h.py", text), params))
