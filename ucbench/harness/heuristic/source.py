"""Finding a heuristic's file, and everything that its behaviour depends on. Runs none of it."""

import ast
import hashlib
import json
import os
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.harness.heuristic.dependencies import declared_outputs, named_by_option, parse, used_by
from ucbench.harness.heuristic.function import Packed, name_of, pack_function

if TYPE_CHECKING:
    from ucbench.results.result import HeuristicRecord

_PACKAGE = Path(__file__).resolve().parents[2]
BASELINES = _PACKAGE / "baselines"
if not BASELINES.is_dir():  # a checkout keeps them beside the package
    BASELINES = _PACKAGE.parent / "baselines"

DEFAULT_HEURISTIC = "core-fixing"

_MAX_FILES = 2_000


@dataclass(frozen=True)
class Source:
    """A heuristic's file, or else its packed `function`, with the options that it is given."""

    name: str
    path: Path
    params: Mapping[str, Any] = field(default_factory=dict)
    function: Packed | None = field(default=None, repr=False)

    @property
    def is_baseline(self) -> bool:
        return self.path.parent == BASELINES

    def files(self) -> list[Path]:
        """The file, the sibling modules that it imports, and the models that it names."""
        return list(self._hashes)

    def digest(self) -> str:
        """A hash of the options and of the content of `files`, as they were when first read."""
        options = json.dumps(dict(self.params), sort_keys=True).encode()
        return hashlib.sha256(b"".join([options, *self._hashes.values()])).hexdigest()

    def record(self) -> "HeuristicRecord":
        from ucbench.results.result import HeuristicRecord  # which a worker need not load

        return HeuristicRecord(
            name=self.name,
            sha256=self.digest(),
            params=dict(self.params),
            function=self.function is not None,
        )

    def require_unchanged(self) -> None:
        """Refuse to go on with files that `digest` no longer describes."""
        for path, known in self._hashes.items():
            if _hash(path) != known:
                message = f"{path} changed while {self.name} was running"
                if path.suffix != ".py":
                    where = "and make it a file" if self.function else "to its file"
                    message += (
                        f'. If the heuristic writes it, add OUTPUTS = ["{path.name}"] {where}'
                    )
                raise InputError(message)

    @cached_property
    def _hashes(self) -> dict[Path, bytes]:
        root, outputs = self.path.parent, declared_outputs(self.path)
        used = used_by(self.path, root, guess=not self.is_baseline)
        return self._follow({self.path: _hash(self.path)}, dict.fromkeys(used, root), outputs)

    def _follow(
        self, found: dict[Path, bytes], used: Mapping[Path, Path], outputs: list[str]
    ) -> dict[Path, bytes]:
        """Add what the options name, `used`, and all that those use from the folder given."""
        named = (x for value in self.params.values() for x in named_by_option(value))
        waiting = deque([*((path, self.path.parent) for path in named), *used.items()])
        while waiting:
            path, root = waiting.popleft()
            if path in found or any(path.match(x) for x in outputs):
                continue
            if len(found) == _MAX_FILES:
                raise InputError(f"{self.name} depends on more than {_MAX_FILES:,} files")
            found[path] = _hash(path)
            if path.suffix == ".py":
                waiting.extend((x, root) for x in used_by(path, root, guess=not self.is_baseline))
        return found


@dataclass(frozen=True)
class _FunctionSource(Source):
    """Its path names no file: it only places the function in the working folder."""

    packed_hash: bytes = b""
    used: Mapping[Path, Path] = field(default_factory=dict)

    @property
    def is_baseline(self) -> bool:
        return False

    def digest(self) -> str:
        return hashlib.sha256(
            b"function" + self.packed_hash + super().digest().encode()
        ).hexdigest()

    @cached_property
    def _hashes(self) -> dict[Path, bytes]:
        return self._follow({}, self.used, [])


def _function_source(function: Callable[..., Any], params: Mapping[str, Any]) -> Source:
    name, (packed, packed_hash, used) = name_of(function), pack_function(function)
    source = _FunctionSource(name, Path.cwd() / "function", params, packed, packed_hash, used)
    if any(x.suffix == ".py" and b"search" in x.read_bytes() for x in source.files()):
        return replace(source, function=replace(packed, may_search=True))
    return source


def _hash(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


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
        return _function_source(heuristic, params)
    text, baselines = os.fspath(heuristic), list_baselines()
    if text in baselines:
        return Source(text, BASELINES / f"{text.replace('-', '_')}.py", params)
    if not os.path.isfile(text):  # noqa: PTH113 - unlike Path, it accepts any text
        raise InputError(
            f"{text!r} is not a file, nor one of the baselines: {', '.join(baselines)}"
        )
    parse(Path(text))
    return Source(Path(text).stem, Path(text).resolve(), params)
