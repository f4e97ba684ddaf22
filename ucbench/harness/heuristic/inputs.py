"""What a heuristic has read, and in which state it found each thing.

An input has a name that stays true when a project is moved, or sent to a cluster:

======================  ======================================================================
``{here}/net.pt``       a file, by way of a folder that `Inputs` has a name for
``{cwd}/models/``       the names in a folder
``{here}/net.pt?``      whether there is such a file
``{library}/torch``     the installed release of a library
``$WIDTH``              an environment variable
======================  ======================================================================
"""

# ruff: noqa: PTH110, PTH113, PTH118 (unlike Path's, these functions accept any text)

import hashlib
import os
import re
import sys
import sysconfig
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import source_from_cache
from pathlib import Path, PurePosixPath

from ucbench.errors import InputError
from ucbench.files import cache_dir
from ucbench.harness.heuristic.ledger import PREFIX, Ledger, Note, stamp_of
from ucbench.suites.downloads import known_files

PACKAGE = Path(__file__).resolve().parents[2]
BASELINES = PACKAGE / "baselines"
if not BASELINES.is_dir():  # a checkout keeps them beside the package
    BASELINES = PACKAGE.parent / "baselines"

ABSENT = "absent"
LIBRARY_FOLDERS = ("site-packages", "dist-packages")

_LIBRARY, _VARIABLE, _LISTING, _EXISTENCE = "{library}/", "$", "/", "?"
_MARKS = {"list": _LISTING, "look": _EXISTENCE}
_COMPILED = (".nbi", ".nbc")  # Numba's cache
_PREFIXES = ("/usr", "/usr/local", sys.prefix, sys.base_prefix)
_SYSTEM = (
    *("/proc/", "/sys/", "/etc/", "/bin/", "/lib/", "/lib64/"),
    os.path.join(sysconfig.get_path("stdlib"), ""),
    *(os.path.join(x, y, "") for x in _PREFIXES for y in ("bin", "lib", "lib64", "share")),
)
_RESULT_START = re.compile(rb'\{\s*"format": ?"ucbench-(result|race)"')


class Inputs:
    """The account of one heuristic, which any number of workers and referees share.

    Parameters
    ----------
    file, cwd
        The heuristic's file, and the folder in which its workers run.
    outputs
        Patterns of what does not count, from ``OUTPUTS``.
    root
        The folder that stands for the top of the user's disk, on a cluster.
    """

    def __init__(self, file: Path, cwd: Path, outputs: Sequence[str], root: Path | None) -> None:
        places = {
            "{file}": file,
            "{baselines}": BASELINES,
            "{ucbench}": PACKAGE,
            "{here}": file.parent,
            "{cwd}": cwd,
            "": root or Path(os.devnull),
            "{cache}": cache_dir().resolve(),
            "~": Path.home(),
        }
        self._places = dict(sorted(places.items(), key=lambda x: -len(x[1].parts)))  # nearest first
        self._outputs, self._lock = outputs, threading.RLock()
        self._found: dict[str, str] = {}  # the state in which each input was first seen
        self._left: dict[str, str] = {}  # the latest state of those that it also wrote
        self._written: set[str] = set()
        self._appended: set[str] = set()
        self._ledger: Ledger | None = None

    @property
    def ledger(self) -> str:
        """The file in which workers take their notes."""
        with self._lock:
            self._ledger = self._ledger or Ledger()
            return self._ledger.path

    def states(self) -> dict[str, str]:
        """Each input's state. A file that the heuristic writes counts as the last run left it."""
        with self._lock:
            return self.unwritten() | self._left

    def unwritten(self) -> dict[str, str]:
        """The `states` of all that the heuristic has not written itself."""
        with self._lock:
            return {name: x for name, x in self._found.items() if not self._is_own(name)}

    def files(self) -> list[Path]:
        """The files that were read."""
        paths = (self.path_of(name) for name in self.states() if _is_content(name))
        return [path for path in paths if os.path.isfile(path)]

    def declare(self, paths: Iterable[Path]) -> None:
        """Count these files, whether or not they will be seen to be read."""
        names = (self._named(path, is_relative=False) for path in paths if self._counts(path))
        self.add({name: self.state_now(name) for name in names})

    def take_notes(self) -> None:
        """Enter what the workers have used since the last call. Raises as `add` does."""
        with self._lock:
            notes = self._ledger.news() if self._ledger else []
            for note in sorted(notes, key=lambda x: x.use not in ("write", "append")):
                self._enter(note)
            own = {x for x in map(_unmarked, self._found) if self._is_own(x)} - self._appended
            self._left = {name: x for name in own if (x := self.state_now(name)) != ABSENT}

    def add(self, states: Mapping[str, str]) -> None:
        """Enter states. Raises InputError if a file was read with two contents."""
        with self._lock:
            for name, state in states.items():
                if self._found.setdefault(name, state) != state and self._must_stay(name):
                    raise InputError(
                        f"{self.path_of(name)} changed while the heuristic was running. "
                        "Run the same command again, to start afresh"
                    )

    def add_from_afar(self, states: Mapping[str, str]) -> None:
        """Enter what a cluster's worker has read. Its cache and surroundings are its own."""
        for name, state in states.items():
            if name.startswith((_LIBRARY, _VARIABLE)):
                self.add({name: self.state_now(name)})
            elif not name.startswith(("{cache}", "~")):
                if state == ABSENT != self.state_now(name):
                    raise InputError(
                        f"the heuristic looked for {self.path_of(name)}, which was not sent to the "
                        'cluster: name it in the heuristic\'s file, as in FILES = ["models"]'
                    )
                self.add({name: state})

    def path_of(self, name: str) -> Path:
        """Where a named file or folder is."""
        place, _, rest = (name := _unmarked(name)).partition("/")
        return self._places[place] / rest if place and place in self._places else self._far(name)

    def state_now(self, name: str) -> str:
        """A hash of the input as it is now, or `ABSENT`."""
        if name.startswith(_VARIABLE):
            return _hash(os.environ.get(name.removeprefix(_VARIABLE)))
        if name.startswith(_LIBRARY):
            return _release(name.removeprefix(_LIBRARY))
        path = self.path_of(name)
        if (stamp := stamp_of(str(path))) == ABSENT:
            return ABSENT
        if name.endswith(_LISTING):
            return _hash(self._listing(path))
        return "present" if name.endswith(_EXISTENCE) else _content(path, stamp)

    def _far(self, name: str) -> Path:
        shipped = self._places[""] / name.lstrip("/")
        return shipped if os.path.exists(shipped) else Path(name)

    def _enter(self, note: Note) -> None:
        if note.use in ("import", "variable"):
            self.add({name: self.state_now(name) for name in self._asked_for(note)})
            return
        path = Path(note.target)
        if path.suffix == ".pyc" and note.use == "read":  # so Python is importing its source
            with suppress(ValueError):
                path = Path(source_from_cache(note.target))
                note = note._replace(stamp=stamp_of(str(path)))
        if not self._counts(path) or (note.stamp == "other" and note.use != "list"):
            return
        name = self._named(path, note.is_relative)
        if note.use in ("write", "append"):
            names = {name, self._named(path, not note.is_relative)}
            (self._written if note.use == "write" else self._appended).update(names)
            return
        name += _MARKS.get(note.use, "")
        if note.stamp == ABSENT:
            self.add({name: ABSENT})
        elif not (name in self._found and self._is_own(name)):
            self.add({name: self.state_now(name)})
        if _is_content(name) and stamp_of(str(path)) != note.stamp:
            self.add({name: "changed since it was read"})

    def _asked_for(self, note: Note) -> list[str]:
        """The inputs behind an import or a variable, if the heuristic's own code asked for it."""
        if not self._counts(Path(note.caller)):
            return []
        if note.use == "variable":
            return [name for name in [_VARIABLE + note.target] if name not in self._outputs]
        top = note.target.partition(".")[0]
        if top == PACKAGE.name or top in sys.stdlib_module_names:
            return []
        beside = self._places["{here}"] / top
        if beside.is_dir() or beside.with_suffix(".py").exists():
            return []  # its files are noted as they are read
        return [_LIBRARY + top, f"{{here}}/{top}.py{_EXISTENCE}"]

    def _counts(self, path: Path) -> bool:
        """False for the system, for libraries and ucbench's own code, and for outputs."""
        if path == self._places["{file}"]:
            return True
        if "__pycache__" in path.parts or path.suffix in _COMPILED or self._is_output(path):
            return False
        if path.is_relative_to(BASELINES):
            return True
        if path.is_relative_to(PACKAGE):
            return path.suffix not in (".py", ".pyi")
        if path.as_posix().endswith(_pinned_data()) or set(LIBRARY_FOLDERS) & set(path.parts):
            return False
        return not (f"{path}{os.sep}".startswith(_SYSTEM) or path.name.startswith(PREFIX))

    def _is_output(self, path: Path) -> bool:
        return any(map(path.match, self._outputs))

    def _named(self, path: Path, is_relative: bool) -> str:
        """A path that was given as relative must follow the working folder."""
        for place in ["{cwd}"] * is_relative + list(self._places):
            if path.is_relative_to(self._places[place]):
                return "/".join([place, *path.relative_to(self._places[place]).parts])
        return str(path)

    def _must_stay(self, name: str) -> bool:
        """Other inputs keep their first state, so a change only keeps runs from being reused."""
        return _is_content(name) and not self._is_own(name)

    def _is_own(self, name: str) -> bool:
        """Whether the heuristic wrote it, or made a folder that holds it."""
        path = PurePosixPath(_unmarked(name))
        made = any(str(each) in self._written for each in (path, *path.parents))
        return made or str(path) in self._appended

    def _listing(self, folder: Path) -> list[str]:
        """Without hidden files, and without results, which may be saved in any folder."""
        names = []
        with suppress(OSError):
            for path in sorted(folder.iterdir()):
                hidden = path.name.startswith((".", "__pycache__"))
                if not (hidden or self._is_output(path) or is_result(path)):
                    names.append(path.name)
        return names


def _is_content(name: str) -> bool:
    return not (name.startswith((_LIBRARY, _VARIABLE)) or name.endswith((_LISTING, _EXISTENCE)))


def _unmarked(name: str) -> str:
    return name.removesuffix(_EXISTENCE)


def _hash(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()


@lru_cache(maxsize=4096)
def _content(path: Path, stamp: str) -> str:
    if stamp == "other":
        return stamp
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"


def is_result(path: Path) -> bool:
    """Whether it is a result or a race, or a backup of one."""
    if ".json" not in path.suffixes or not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        return bool(_RESULT_START.match(file.read(100)))
    return False


def _release(module: str) -> str:
    """A hash of pip's record of a library's files, or else of where the import path finds it."""
    spec = PathFinder.find_spec(module)
    places = spec and (spec.submodule_search_locations or [spec.origin or ""])
    if own := [x for x in places or () if not set(LIBRARY_FOLDERS) & set(Path(x).parts)]:
        return _hash([Path(x).resolve() for x in own])
    records = []
    for name in _distributions().get(module, [module]):
        with suppress(metadata.PackageNotFoundError):
            found = metadata.distribution(name)
            records.append((found.version, found.read_text("RECORD")))
    return _hash(records)


_distributions = cache(metadata.packages_distributions)


@cache
def _pinned_data() -> tuple[str, ...]:
    """The suites' third-party files, which have one content wherever they are."""
    return tuple(f"/{file}" for file in known_files())
