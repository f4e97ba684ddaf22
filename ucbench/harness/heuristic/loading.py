"""Importing a heuristic's file, and handing it its options."""

import ast
import importlib.machinery
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from ucbench.errors import HeuristicError, InputError
from ucbench.harness.heuristic.dependencies import parse
from ucbench.harness.heuristic.source import Source
from ucbench.problem import Fleet

_PACKAGE = Path(__file__).resolve().parents[2]
_HARNESS = (str(_PACKAGE / "harness"), str(_PACKAGE / "episode"))
_MAX_LINE = 4000  # characters, so that a huge message leaves room for where it was raised


@dataclass(frozen=True)
class SuiteInfo:
    """What ``setup`` is told. It holds no instance.

    Attributes
    ----------
    name
        The suite's name, or None for an instance read from a file.
    fleet
        The fleet that all its instances share, if they do.
    """

    name: str | None
    fleet: Fleet | None = None

    def __str__(self) -> str:
        return self.name or ""


class LoadedHeuristic:
    """The callables of an imported heuristic. Each gets the options that it has a name for."""

    def __init__(self, source: Source) -> None:
        with _own_code():
            module = source.function.unpack() if source.function else _import(source)
        self.own_bound = bool(getattr(module, "OWN_BOUND", False))
        self._function: Any = getattr(module, "heuristic", None)
        self._class: Any = getattr(module, "Heuristic", None)
        self._setup: Any = getattr(module, "setup", None)
        start: Any = getattr(module, "start_prices", None)
        main = self._function if callable(self._function) else self._class
        if not callable(main):
            raise HeuristicError(
                f"{source.path} defines no function `heuristic(obs)` and no class `Heuristic`; "
                "`ucbench new FILE` writes a starter"
            )
        self._options = _accepted(main, source.params)
        self._setup_options = _accepted(self._setup, source.params)
        start_options = _accepted(start, source.params)
        known: set[str] = set()
        if source.params:
            known = _option_names(main) | _option_names(self._setup) | _option_names(start)
        taken = known | self._options.keys() | self._setup_options.keys() | start_options.keys()
        if unknown := source.params.keys() - taken:
            choice = f"; it takes {', '.join(sorted(known))}" if known else ""
            raise InputError(
                f"{source.name} has no parameter {', '.join(map(repr, sorted(unknown)))}{choice}"
            )
        if main is self._function:
            _require_callable(main, "heuristic(obs)", [None], self._options)
        else:
            _require_callable(main, "Heuristic()", [], self._options)
        if callable(self._setup):
            _require_callable(self._setup, "setup(suite)", [None], self._setup_options)
        self.start_prices: Callable[..., Any] | None = None
        if callable(start):
            _require_callable(start, "start_prices(instance)", [None], start_options)
            self.start_prices = partial(start, **start_options)

    def setup(self, suite: SuiteInfo) -> None:
        if callable(self._setup):
            with _own_code():
                self._setup(suite, **self._setup_options)

    def make(self) -> Callable[..., Any]:
        """The callable for one instance."""
        if callable(self._function):
            return partial(self._function, **self._options)
        return self._class(**self._options)


@contextmanager
def _own_code() -> Iterator[None]:
    """Bad input in this block is the heuristic's own."""
    try:
        yield
    except InputError as error:
        raise HeuristicError(str(error)) from None


def own_traceback(error: BaseException) -> str:
    """The traceback of an error, from the first frame that is not the harness's."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith((*_HARNESS, "<frozen")):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames or error.__traceback__)
    return "".join(x if len(x) <= _MAX_LINE else f"{x[:_MAX_LINE]}…\n" for x in lines).rstrip()


def mentions_search(source: Source) -> bool:
    """Whether the heuristic's code might reach `ucbench.search`, if only in the middle of a run."""
    if source.function and source.function.may_search:
        return True
    for path in source.foreseen_files():
        if path != source.path and path.suffix != ".py":
            continue
        try:
            tree = parse(path)
        except InputError:  # a module that cannot be imported reaches nothing
            continue
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and node.attr == "search":
                return True
            if isinstance(node, ast.Import | ast.ImportFrom):
                words = ast.unparse(node).replace(".", " ").replace(",", " ").split()
                if "ucbench" in words and "search" in words:
                    return True
    return False


def _settings(parameter: inspect.Parameter) -> list[str]:
    """The fields of a parameter's default, if that is a dataclass such as `AnnealParams`."""
    default = parameter.default
    if not is_dataclass(default) or isinstance(default, type):
        return []
    return [field.name for field in fields(default) if field.init]


def _option_names(function: Any) -> set[str]:
    """The names by which a callable takes options."""
    if not callable(function):
        return set()
    parameters = list(inspect.signature(function).parameters.values())
    if not isinstance(function, type):
        parameters = parameters[1:]  # the observation, the suite or the instance
    named = (x for x in parameters if x.kind not in (x.VAR_KEYWORD, x.VAR_POSITIONAL))
    return {name for x in named for name in _settings(x) or [x.name]}


def _accepted(function: Any, params: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for a callable. An option that names no parameter may name a default's field."""
    if not params or not callable(function):
        return {}
    names = inspect.signature(function).parameters
    takes_any = any(x.kind is x.VAR_KEYWORD for x in names.values())
    options = {key: value for key, value in params.items() if takes_any or key in names}
    for name, parameter in names.items():
        changes = {x: params[x] for x in _settings(parameter) if x in params and x not in names}
        if changes and name not in options:
            options[name] = replace(parameter.default, **changes)
    return options


def _require_callable(function: Any, call: str, given: list[Any], options: dict[str, Any]) -> None:
    try:
        inspect.signature(function).bind(*given, **options)
    except TypeError as error:
        hint = "; give it with --param NAME=VALUE" * str(error).startswith("missing")
        raise HeuristicError(f"cannot call {call}: {error}{hint}") from None
    except ValueError:  # it has no signature to look at
        pass


def _import(source: Source) -> ModuleType:
    """Import as Python runs a script: with the file's folder first on the path."""
    if source.is_baseline:
        name = f"ucbench.baselines.{source.path.stem}"
    else:
        sys.path.insert(0, str(source.path.parent))
        name = source.path.stem
        if name in sys.modules or "." in name:
            name = "ucbench_heuristic"
    loader = importlib.machinery.SourceFileLoader(name, str(source.path))
    spec = importlib.util.spec_from_file_location(name, source.path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module
