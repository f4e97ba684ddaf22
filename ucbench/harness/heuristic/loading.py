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
from ucbench.files import PathLike
from ucbench.harness.heuristic.dependencies import parse
from ucbench.harness.heuristic.function import as_module, name_of, roles_of
from ucbench.harness.heuristic.inputs import PACKAGE
from ucbench.harness.heuristic.source import ENTRY_POINTS, Source, find_source
from ucbench.problem import Fleet

_HARNESS = tuple(str(PACKAGE / folder) for folder in ("harness", "episode", "operation"))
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
    """The callables of an imported file. Each gets the options that it has a name for.

    Parameters
    ----------
    operates
        Whether it is to operate. A file's policy then goes before its heuristic.
    module
        Its names, if they are in this process already.

    Attributes
    ----------
    is_policy
        Whether `make` gives a policy.
    """

    def __init__(
        self, source: Source, operates: bool = False, module: ModuleType | None = None
    ) -> None:
        with _own_code():
            module = module or (source.function.unpack() if source.function else _import(source))
        self.own_bound = bool(getattr(module, "OWN_BOUND", False))
        self._setup: Any = getattr(module, "setup", None)
        start: Any = getattr(module, "start_prices", None)
        name = _entry_point(module, source, operates)
        self._main = main = getattr(module, name)
        self.is_policy, self._is_class = name.lower() == "policy", name.istitle()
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
        if self._is_class:
            _require_callable(main, f"{name}()", [], self._options)
        else:
            _require_callable(main, f"{name}(obs)", [None], self._options)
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
        if self._is_class:
            return self._main(**self._options)
        return partial(self._main, **self._options)

    def make_policy(self, seed: int) -> Callable[..., Any]:
        """The callable for one operation. A heuristic plans the standard window in each period."""
        if self.is_policy:
            return self.make()
        from ucbench.operation.planning import planning_policy  # which loads the whole toolkit

        return planning_policy(self.make, seed)


def load_policy(
    policy: PathLike | Callable[..., Any],
    suite: SuiteInfo,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Callable[..., Any]:
    """The policy for one operation in this process, from whatever `evaluate` takes.

    A file is imported and set up, and a function is used as it is.
    """
    if callable(policy):
        source = Source(name_of(policy), Path(), params or {})
        loaded = LoadedHeuristic(source, True, as_module(policy, roles_of(policy)))
    else:
        loaded = LoadedHeuristic(find_source(policy, params), operates=True)
    loaded.setup(suite)
    return loaded.make_policy(seed)


def _entry_point(module: ModuleType, source: Source, operates: bool) -> str:
    """The name of the function or class to run."""
    names = [name for name in ENTRY_POINTS if callable(getattr(module, name, None))]
    if not names:
        raise HeuristicError(
            f"{source.path} defines no function `heuristic(obs)` or `policy(obs)`, and no class "
            "`Heuristic` or `Policy`; `ucbench new FILE` writes a starter"
        )
    policies = [name for name in names if name.lower() == "policy"]
    if names == policies and not operates:
        raise needs_operations(source)
    return policies[0] if operates and policies else names[0]


def needs_operations(source: Source) -> InputError:
    """The error for a policy that is asked to solve."""
    return InputError(
        f"{source.name} is a policy, so it operates and cannot solve: evaluate it on a suite of "
        "operations, such as synth-operation"
    )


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
