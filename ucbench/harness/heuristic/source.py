"""Finding a heuristic's file, and telling whether saved runs are its own. Runs none of it."""

import ast
import hashlib
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.harness.heuristic import dependencies
from ucbench.harness.heuristic.dependencies import parse
from ucbench.harness.heuristic.function import Packed, name_of, pack_function
from ucbench.harness.heuristic.inputs import BASELINES, Inputs, is_result

if TYPE_CHECKING:
    from ucbench.results.result import HeuristicRecord

DEFAULT_HEURISTIC = "core-fixing"
ENTRY_POINTS = ("heuristic", "Heuristic", "policy", "Policy")


@dataclass(frozen=True)
class Source:
    """A heuristic's file, or else its packed `function`, with the options that it is given.

    The path of a function names no file: it only places it in the working folder. On a cluster,
    `root` is the folder that stands for the top of the user's disk.
    """

    name: str
    path: Path
    params: Mapping[str, Any] = field(default_factory=dict)
    function: Packed | None = field(default=None, repr=False)
    cwd: Path = field(default_factory=Path.cwd)
    root: Path | None = None

    @property
    def is_baseline(self) -> bool:
        return self.path.parent == BASELINES and not self.function

    @property
    def is_policy(self) -> bool:
        """Whether it has a policy and no heuristic, so that it can only operate."""
        names = self.function.roles if self.function else dependencies.top_level_names(self.path)
        return {x.lower() for x in names if x in ENTRY_POINTS} == {"policy"}

    @cached_property
    def inputs(self) -> Inputs:
        """The file and what is named for it at first, and then all that its workers have read."""
        named = dependencies.named_by_option(dict(self.params), self.cwd)
        outputs = []
        if not self.function:
            named += [self.path, *dependencies.declared_files(self.path, self.cwd)]
            outputs = dependencies.declared_outputs(self.path)
        inputs = Inputs(self.path, self.cwd, outputs, self.root)
        inputs.declare(path for path in named if not is_result(path))
        return inputs

    def files(self) -> list[Path]:
        """The files among its `inputs` so far."""
        return self.inputs.files()

    def foreseen_files(self) -> list[Path]:
        """What its code is seen to name, for whoever cannot wait until it has run."""
        start = {self.path: self.path.parent}
        if self.function:
            start = {Path(file): Path(root) for file, root in self.function.files.items()}
        return dependencies.reached_from(start, self.cwd, models=not self.is_baseline)

    def digest(self) -> str:
        """A hash of the options and of the `inputs` so far."""
        return self._digest(self.inputs.states())

    def record(self) -> "HeuristicRecord":
        """What a file says of the heuristic. It covers the runs that have been made so far."""
        from ucbench.results.result import HeuristicRecord  # which a worker need not load

        states = self.inputs.states()
        return HeuristicRecord(
            name=self.name,
            sha256=self._digest(states),
            params=dict(self.params),
            function=self.function is not None,
            inputs=sorted(states),
        )

    def resumes(self, saved: "HeuristicRecord") -> bool:
        """Whether all that the saved runs depended on is unchanged. If so, it joins `inputs`."""
        states = {name: self.inputs.state_now(name) for name in saved.inputs}
        if is_same := self._digest(states | self.inputs.states()) == saved.sha256:
            self.inputs.add(states)
        return is_same

    def _digest(self, states: Mapping[str, str]) -> str:
        parts = [dict(self.params), self.function and self.function.digest, states]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def list_baselines() -> dict[str, str]:
    """Each baseline's name, with a line on what it does."""
    paths = sorted(path for path in BASELINES.glob("*.py") if not path.name.startswith("_"))
    return {
        path.stem.replace("_", "-"): (ast.get_docstring(parse(path)) or "").partition("\n")[0]
        for path in paths
    }


def find_source(
    heuristic: PathLike | Callable[..., Any], params: Mapping[str, Any] | None = None
) -> Source:
    """Resolve a baseline's name or a file's path, or pack a function or a class."""
    if not (callable(heuristic) or isinstance(heuristic, str | os.PathLike)):
        raise InputError(
            "a heuristic is a function, a class, a file's path or a baseline's name, "
            f"not a value of type {type(heuristic).__name__}: give the function without calling it"
        )
    try:
        params = json.loads(json.dumps(dict(params or {}), default=os.fspath, allow_nan=False))
    except (TypeError, ValueError):
        raise InputError("params must hold only text, finite numbers, paths and lists") from None
    if callable(heuristic):
        return Source(name_of(heuristic), Path.cwd() / "function", params, pack_function(heuristic))
    text, baselines = os.fspath(heuristic), list_baselines()
    if text in baselines:
        return Source(text, BASELINES / f"{text.replace('-', '_')}.py", params)
    if not os.path.isfile(text):  # noqa: PTH113 - unlike Path, it accepts any text
        raise InputError(
            f"{text!r} is not a file, nor one of the baselines: {', '.join(baselines)}"
        )
    parse(Path(text))
    return Source(Path(text).stem, Path(text).resolve(), params)
