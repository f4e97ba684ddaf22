import sys

import pytest

from ucbench import InputError, files


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    files.write_atomic(tmp_path / "f.txt", "old")
    with pytest.raises(KeyboardInterrupt), files.atomic_path(tmp_path / "f.txt") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(x.name, x.read_text()) for x in tmp_path.iterdir()] == [("f.txt", "old")]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes and links")
def test_a_write_keeps_links_and_permissions(tmp_path):
    (tmp_path / "f").touch(0o600)
    (tmp_path / "link").symlink_to("f")
    files.write_atomic(tmp_path / "link", "é")
    assert (tmp_path / "f").read_bytes() == "é".encode()
    assert (tmp_path / "f").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", [".", "file/below", "x" * 5000, "a\0b"], ids=len)
@pytest.mark.parametrize("action", [files.require_writable, lambda x: files.write_atomic(x, "")])
def test_a_path_that_cannot_be_written_is_refused(tmp_path, name, action):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        action(tmp_path / name)


def test_only_a_files_own_leftovers_are_removed(tmp_path):
    with files.atomic_path(tmp_path / "other") as theirs:
        theirs.touch()
        with pytest.raises(InputError), files.atomic_path(tmp_path / "mine") as mine:
            mine.touch()
            files.remove_leftovers(tmp_path / "mine")
            assert list(tmp_path.iterdir()) == [theirs]


def test_a_cache_that_cannot_be_written_names_its_variable(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("UCBENCH_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.raises(InputError, match=r"cannot write .*UCBENCH_CACHE"):
        files.require_writable(files.cache_dir() / "results" / "one.json")
