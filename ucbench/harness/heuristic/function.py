"""A heuristic that is a function or a class in this process, packed for a worker.

Pickles go one way only: from the user's process to the user's own workers.
"""

import base64
import dis
import functools
import hashlib
import importlib.util
import inspect
import io
import linecache
import logging
import marshal
import pickle
import pkgutil
import site
import sys
import sysconfig
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
from numba.extending import is_jitted

from ucbench.errors import InputError
from ucbench.harness.heuristic.dependencies import module_files, named_files
from ucbench.harness.heuristic.inputs import LIBRARY_FOLDERS
from ucbench.solvers.jit import kernel

_MAX_BYTES = 2**27
_CACHED = type(functools.cache(len))
_BEHAVIOUR = (  # of a code object: everything but its place in a file
    *("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars", "co_name"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_flags", "co_exceptiontable"),
)


@dataclass(frozen=True)
class Packed:
    """What a worker is sent.

    Attributes
    ----------
    pickled
        The function with all that it uses, in base64.
    cells
        The lines of its notebook cells, for tracebacks.
    may_search
        Whether it might reach `ucbench.search`.
    digest
        A hash of all that was pickled, wherever its code stands.
    roles
        What it may be called as: ``"heuristic"``, ``"policy"`` or either.
    files
        The files that it names, each with the folder of the modules that that imports.
    """

    pickled: str
    cells: dict[str, list[str]]
    may_search: bool
    digest: str
    roles: Sequence[str]
    files: dict[str, str]

    def unpack(self) -> ModuleType:
        """A module as a heuristic's file would give. Only a worker may call this."""
        for name, lines in self.cells.items():
            linecache.cache[name] = (sum(map(len, lines)), None, lines, name)
        return as_module(pickle.loads(base64.b64decode(self.pickled)), self.roles)


def as_module(function: Callable[..., Any], roles: Sequence[str]) -> ModuleType:
    """A module that has `function` under the names that a file would give it."""
    module, is_class = ModuleType("ucbench_heuristic"), isinstance(_innermost(function), type)
    for role in roles:
        setattr(module, role.title() if is_class else role, function)
    return module


def name_of(function: Callable[..., Any]) -> str:
    """
    >>> name_of(functools.partial(round, ndigits=2)), name_of(lambda obs: None)
    ('round', 'lambda')
    """
    function = _innermost(function)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def roles_of(function: Callable[..., Any]) -> list[str]:
    """Where neither its name nor its form tells, the suite decides."""
    inner, name = _innermost(function), name_of(function).lower()
    if getattr(inner, "is_policy", False) or name == "policy":
        return ["policy"]
    called = inner.__call__ if isinstance(inner, type) else inner
    if name.endswith("heuristic") or inspect.isgeneratorfunction(called):
        return ["heuristic"]
    return ["heuristic", "policy"]


def pack_function(function: Callable[..., Any]) -> Packed:
    """Raises InputError if it uses something that cannot be copied."""
    name = name_of(function)
    try:
        pickled, survey = _pickle(function, copy_modules=True)
    except Exception as first:
        try:
            pickled, survey = _pickle(function, copy_modules=False)
        except Exception as error:
            raise InputError(
                f"{name} uses something that cannot be sent to its worker ({error}): "
                "create that inside the function, or write the heuristic as a file"
            ) from None
        logging.getLogger("ucbench").warning(
            "the modules that %s uses cannot be copied (%s), so its worker imports their files: "
            "changes that were made only in memory do not reach it",
            name,
            first,
        )
    if len(pickled) > _MAX_BYTES:
        raise InputError(
            f"{name} and the values that it uses take {len(pickled) / 2**20:,.0f} MiB, and at most "
            f"{_MAX_BYTES / 2**20:,.0f} can be sent: write it as a file, with a setup to load them"
        )
    cells = {x: linecache.getlines(x) for x in survey.code_files if not Path(x).is_file()}
    text = base64.b64encode(pickled).decode()
    may_search = b"search" in pickled
    return Packed(text, cells, may_search, survey.digest(), roles_of(function), survey.files())


def _pickle(function: Callable[..., Any], copy_modules: bool) -> tuple[bytes, "_Survey"]:
    sender, survey = _Sender(copy_modules), _Survey(copy_modules)
    sender.take(function)
    survey.take(function)
    return sender.stream.getvalue(), survey


class _Sender(cloudpickle.Pickler):
    """If `copy_modules`, the user's own modules go as they are in memory, like notebook cells."""

    def __init__(self, copy_modules: bool) -> None:
        self.stream = io.BytesIO()
        super().__init__(self.stream)
        self.copy_modules = copy_modules
        self._registered: list[ModuleType] = []

    def take(self, function: Callable[..., Any]) -> None:
        try:
            self.dump(function)
        finally:
            for module in self._registered:
                cloudpickle.unregister_pickle_by_value(module)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle would drop the name of its file
            return marshal.loads, (marshal.dumps(value),)
        home = _home(value)
        own = home is not None and _own_root(home) is not None
        if own and self.copy_modules and home not in cloudpickle.list_registry_pickle_by_value():
            self._registered.append(module := sys.modules[str(home)])
            cloudpickle.register_pickle_by_value(module)
        if isinstance(value, _CACHED) and (own or home == "__main__"):  # else it goes by name
            state = _state(value, without=("__wrapped__", "cache_parameters"))
            return _cached, (value.__wrapped__, value.cache_parameters()), state
        if isinstance(value, functools.cached_property):  # before Python 3.12, it holds a lock
            return _cached_property, (type(value), value.func), _state(value, without=("lock",))
        if type(value).__module__ == kernel.__module__ and hasattr(value, "py_func"):
            if value.__module__.startswith("ucbench."):  # a copy would be compiled on the clock
                return pkgutil.resolve_name, (f"{value.__module__}:{value.__name__}",)
            return kernel, (value.py_func,)
        return super().reducer_override(value)


class _Survey(_Sender):
    """Visits all that `_Sender` sends. Its stream is only hashed, and leaves out where code is."""

    def __init__(self, copy_modules: bool) -> None:
        super().__init__(copy_modules)
        self.code_files: set[str] = set()
        self._imports: set[str] = set()
        self._texts: set[str] = set()

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, str | PurePath):
            self._texts.add(str(value))
        elif isinstance(value, CodeType):
            self.code_files.add(value.co_filename)
            steps = dis.get_instructions(value)
            self._imports.update(x.argval for x in steps if x.opname == "IMPORT_NAME")
            return tuple(getattr(value, name) for name in _BEHAVIOUR)
        elif is_jitted(value):  # Numba pickles it out of sight
            return value.py_func, cloudpickle.dumps(value)
        elif (home := _home(value)) and (isinstance(value, ModuleType) or not self.copy_modules):
            self._imports.add(home)
        return None

    def digest(self) -> str:
        return hashlib.sha256(self.stream.getbuffer()).hexdigest()

    def files(self) -> dict[str, str]:
        here = Path.cwd()
        found: dict[Path, Path] = {}
        for module in sorted(self._imports):
            if root := _own_root(module):
                found |= dict.fromkeys(module_files(root, module), root)
        for text in sorted(self._texts):
            found |= dict.fromkeys(named_files(text, [here], any_kind=False), here)
        return {str(file): str(root) for file, root in found.items()}


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)


def _cached_property(kind: type[functools.cached_property], function: Callable[..., Any]) -> Any:
    made = object.__new__(kind)  # a subclass may take other arguments
    functools.cached_property.__init__(made, function)
    return made


def _state(value: Any, without: tuple[str, ...]) -> dict[str, Any]:
    return {name: x for name, x in vars(value).items() if name not in without}


def _innermost(function: Any) -> Any:
    return _innermost(function.func) if isinstance(function, functools.partial) else function


def _home(value: Any) -> str | None:
    """The name of the loaded module that `value` is, or that defines it."""
    name = None
    if isinstance(value, ModuleType):
        name = value.__name__
    elif isinstance(value, (FunctionType, type, _CACHED)):
        name = value.__module__
    return name if name in sys.modules else None


def _own_root(module: str) -> Path | None:
    """The folder that holds a module of the user's own. None for a library, or the notebook."""
    top = module.partition(".")[0]
    if top in ("", "__main__", "ucbench") or top in sys.stdlib_module_names:
        return None
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.has_location and spec.origin)
    if not place:
        return None
    root = Path(place).resolve().parent
    installed = root.name in LIBRARY_FOLDERS or root in _library_folders()
    return None if installed else root


@functools.cache
def _library_folders() -> set[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return {Path(folder).resolve() for folder in folders}
