"""A file in which workers note all that their heuristic opens, for the referee to read.

A note is written before the access goes ahead, so it is there even if the worker is then killed.
"""

# ruff: noqa: PTH117, PTH118 (pathlib would slow every `open` in a worker)

import json
import os
import stat
import sys
import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any, Literal, NamedTuple

Use = Literal["read", "look", "list", "write", "append", "import", "variable"]

PREFIX = "ucbench-ledger-"  # of the file's name

_stat = os.stat  # as it is before `watch_python`
_REPLACES = os.O_WRONLY | os.O_TRUNC | os.O_EXCL
_OPENERS = ("sqlite3.connect", "ctypes.dlopen")  # audit events whose first argument is a file


class Note(NamedTuple):
    """One use of a path, a module or an environment variable.

    A path has the `stamp` that it had just then. The others have the file of their `caller`.
    """

    use: Use
    target: str
    is_relative: bool = False
    stamp: str = ""
    caller: str = ""


def stamp_of(path: str) -> str:
    """What changes when a file does. It is ``"absent"`` or ``"other"`` where there is no file."""
    try:
        found = _stat(path)
    except (OSError, ValueError):
        return "absent"
    is_file = stat.S_ISREG(found.st_mode)
    return f"{found.st_ino} {found.st_size} {found.st_mtime_ns}" if is_file else "other"


class Ledger:
    """The reading end. Its file lasts as long as it does."""

    def __init__(self) -> None:
        descriptor, self.path = tempfile.mkstemp(prefix=PREFIX)
        os.close(descriptor)
        weakref.finalize(self, Path(self.path).unlink, missing_ok=True)
        self._position = 0

    def news(self) -> list[Note]:
        """The notes since the last call."""
        with Path(self.path).open("rb") as file:
            file.seek(self._position)
            whole, end, _ = file.read().rpartition(b"\n")
        self._position += len(whole + end)
        return [Note(*json.loads(line)) for line in dict.fromkeys(whole.splitlines())]


class Scribe:
    """The writing end. Many processes may each have one."""

    def __init__(self, ledger: str) -> None:
        self._file = os.open(ledger, os.O_WRONLY | os.O_APPEND)
        self._noted: set[Note] = set()

    def close(self) -> None:
        os.close(self._file)

    def note(self, note: Note) -> None:
        if note not in self._noted:
            self._noted.add(note)
            os.write(self._file, f"{json.dumps(note)}\n".encode())

    def note_path(self, use: Use, given: Any, folder: Callable[[], str] = os.getcwd) -> None:
        """`folder` gives the start of a relative path. Whatever is no path is passed over."""
        with suppress(TypeError, ValueError, OSError):
            text = os.fsdecode(given)
            is_relative = not os.path.isabs(text)
            path = os.path.join(folder(), text) if is_relative else text
            path = os.path.realpath(path) if os.pardir in text else os.path.normpath(path)
            self.note(Note(use, path, is_relative, stamp_of(path)))

    def note_open(self, given: Any, flags: int, folder: Callable[[], str] = os.getcwd) -> None:
        """`flags` are those of ``os.open``."""
        if flags & os.O_APPEND:
            self.note_path("append", given, folder)
        elif flags & (os.O_WRONLY | os.O_RDWR):
            self.note_path("write", given, folder)
        if not flags & _REPLACES:
            self.note_path("read", given, folder)


def watch_python(scribe: Scribe) -> None:
    """From now on, note what Python code in this process opens, lists, imports and asks for."""

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            scribe.note_open(arguments[0], arguments[2])
        elif event in _OPENERS:
            scribe.note_path("read", arguments[0])
        elif event == "os.rename":
            scribe.note_path("write", arguments[1])
        elif event == "os.mkdir":
            scribe.note_path("write", arguments[0])
        elif event in ("os.listdir", "os.scandir"):
            if "importlib" not in sys._getframe(1).f_code.co_filename:
                scribe.note_path("list", arguments[0] or os.curdir)
        elif event == "import":
            scribe.note(Note("import", arguments[0], caller=_caller(sys._getframe(1))))

    # Python raises no audit event for these two.
    def noting_stat(path: Any, **options: Any) -> os.stat_result:
        scribe.note_path("look", path)
        return _stat(path, **options)

    def noting_variable(environment: Any, name: str) -> str:
        scribe.note(Note("variable", os.fsdecode(name), caller=_caller(sys._getframe(1))))
        return variable(environment, name)

    variable = type(os.environ).__getitem__
    type(os.environ).__getitem__ = noting_variable  # type: ignore[method-assign]
    os.stat = noting_stat
    sys.addaudithook(on_event)


def _caller(frame: FrameType) -> str:
    """The file whose code asked, by way of ``os.getenv`` or ``importlib`` if need be."""
    while frame.f_back and frame.f_code.co_filename.startswith("<frozen"):
        frame = frame.f_back
    return frame.f_code.co_filename
