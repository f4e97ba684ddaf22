"""Finding a heuristic's file, and everything that its behaviour depends on. Runs none of it."""

import ast
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ucbench.errors import InputError
from ucbench.files import PathLike

_PACKAGE = Path(__file__).resolve().parents[1]
BASELINES = _PACKAGE / "baselines"
if not BASELINES.is_dir():  # a checkout keeps them beside the package
    BASELINES = _PACKAGE.parent / "baselines"

_MODEL_SUFFIXES = (".safetensors", ".pt", ".pth", ".ckpt", ".onnx", ".npz", ".npy", ".zip")
_MODEL_SUFFIXES += (".pkl", ".joblib", ".h5", ".keras", ".json", ".toml", ".yaml", ".yml")  # type: ignore[assignment]
_MAX_FILES = 2_000


@dataclass(frozen=True)
class Source:
    """A heuristic's file, with the options that it is given."""

    name: str
    path: Path
    params: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_baseline(self) -> bool:
        return self.path.parent == BASELINES

    def files(self) -> list[Path]:
        """The file, the sibling modules that it imports, and the models that it names."""
        found = [self.path]
        for value in self.params.values():
            found += _named_files(value, [Path.cwd()], any_kind=True)
        for path in found:  # grows while it is read
            if path.suffix == ".py":
                found += [
                    x for x in dict.fromkeys(_used_by(path, self.path.parent)) if x not in found
                ]
            if len(found) > _MAX_FILES:
                raise InputError(f"{self.name} depends on more than {_MAX_FILES:,} files")
        return list(dict.fromkeys(found))

    def digest(self) -> str:
        """A hash of the options and of the content of `files`."""
        state = hashlib.sha256(json.dumps(dict(self.params), sort_keys=True).encode())
        for path in self.files():
            try:
                with path.open("rb") as file:
                    state.update(hashlib.file_digest(file, "sha256").digest())
            except OSError as error:
                raise InputError(f"cannot read {path}: {error.strerror}") from None
        return state.hexdigest()


def list_baselines() -> dict[str, str]:
    """Each baseline's name, with a line on what it does."""
    paths = sorted(path for path in BASELINES.glob("*.py") if not path.name.startswith("_"))
    return {
        path.stem.replace("_", "-"): (ast.get_docstring(_parse(path)) or "").partition("\n")[0]
        for path in paths
    }


def find_source(heuristic: PathLike, params: Mapping[str, Any] | None = None) -> Source:
    """Resolve a baseline's name or a file's path."""
    if not isinstance(heuristic, str | os.PathLike):
        raise InputError(
            "a heuristic is a file's path or a baseline's name, since it runs in its own process"
        )
    try:
        params = json.loads(json.dumps(dict(params or {}), default=os.fspath, allow_nan=False))
    except (TypeError, ValueError):
        raise InputError("params must hold only text, finite numbers, paths and lists") from None
    text, baselines = os.fspath(heuristic), list_baselines()
    if text in baselines:
        return Source(text, BASELINES / f"{text.replace('-', '_')}.py", params)
    if not os.path.isfile(text):  # noqa: PTH113 - unlike Path, it accepts any text
        raise InputError(
            f"{text!r} is not a file, nor one of the baselines: {', '.join(baselines)}"
        )
    _parse(Path(text))
    return Source(Path(text).stem, Path(text).resolve(), params)


def _parse(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except SyntaxError as error:
        line = f", line {error.lineno}" if error.lineno else ""
        raise InputError(f"{path}{line}: SyntaxError: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError):
        raise InputError(f"{path} is not Python source") from None


def _used_by(path: Path, root: Path) -> Iterator[Path]:
    try:
        tree = _parse(path)
    except InputError:  # Python reports it, should the module ever be imported
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _module_files(root, alias.name)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield from _module_files(root, node.module)
        elif isinstance(node, ast.Constant) and root != BASELINES:
            yield from _named_files(node.value, [path.parent, Path.cwd()], any_kind=False)
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "FILES":
            for item in ast.walk(node.value):
                yield from _named_files(getattr(item, "value", None), [path.parent], any_kind=True)


def _module_files(root: Path, module: str) -> list[Path]:
    top = module.partition(".")[0]
    if top == "ucbench":
        return []
    if (root / f"{top}.py").is_file():
        return [root / f"{top}.py"]
    return sorted((root / top).rglob("*.py"))


def _named_files(value: Any, folders: list[Path], any_kind: bool) -> list[Path]:
    """What `value` names, if it is a path. Unless `any_kind`, it must look like a model."""
    if not isinstance(value, str) or not value.strip("./\\ ") or len(value) > 1000:
        return []
    for path in (folder / value for folder in folders):
        if os.path.isfile(path) and (any_kind or path.suffix in _MODEL_SUFFIXES):  # noqa: PTH113
            return [path.resolve()]
        if os.path.isdir(path) and (any_kind or (path / "model.json").is_file()):  # noqa: PTH112
            return sorted(
                x for x in path.resolve().rglob("*") if x.is_file() and x.suffix != ".pyc"
            )
    return []
