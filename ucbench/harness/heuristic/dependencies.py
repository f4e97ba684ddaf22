"""The files that a heuristic's source and options name. Found by reading, not by running.

A cluster is sent these. What the heuristic really reads is the business of `inputs`.
"""

import ast
import os
import symtable
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ucbench.errors import HeuristicError, InputError

_MAX_FILES = 2_000
_MODEL_SUFFIXES = {
    *(".safetensors", ".pt", ".pth", ".ckpt", ".onnx", ".npz", ".npy", ".zip"),
    *(".pkl", ".joblib", ".h5", ".keras", ".json", ".toml", ".yaml", ".yml"),
}


def parse(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except SyntaxError as error:
        line = f", line {error.lineno}" if error.lineno else ""
        raise HeuristicError(f"{path}{line}: SyntaxError: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError):
        raise HeuristicError(f"{path} is not Python source") from None


def reached_from(start: Mapping[Path, Path], cwd: Path, models: bool) -> list[Path]:
    """These files, and all that they name. Each comes with the folder of the modules it imports."""
    found: dict[Path, None] = {}
    waiting = list(start.items())
    for path, root in waiting:
        if path not in found and path.suffix in (".py", ""):
            waiting += [(x, root) for x in _named_in(path, root, cwd, models)]
        found[path] = None
    return list(found)


def _named_in(path: Path, root: Path, cwd: Path, models: bool) -> Iterator[Path]:
    """The modules under `root` that a module imports, its ``FILES``, and perhaps its `models`."""
    try:
        tree = parse(path)
    except InputError:  # Python reports it, should the module ever be imported
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(root, alias.name)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield from module_files(root, node.module)
        elif models and (text := _spelt_path(node)):
            yield from named_files(text, [path.parent, cwd], any_kind=False)
    yield from declared_files(path, cwd)


def declared_files(path: Path, cwd: Path) -> list[Path]:
    """What ``FILES`` lists."""
    texts = _declared(parse(path), "FILES")
    return [x for text in texts for x in named_files(text, [path.parent, cwd], any_kind=True)]


def declared_outputs(path: Path) -> list[str]:
    """The patterns in ``OUTPUTS``: files that the heuristic writes, and does not depend on."""
    return [text for text in _declared(parse(path), "OUTPUTS") if text.strip("./")]


def top_level_names(path: Path) -> set[str]:
    """What a file defines, assigns or imports outside its functions and classes."""
    try:
        table = symtable.symtable(ast.unparse(parse(path)), str(path), "exec")
    except (SyntaxError, RecursionError):  # Python reports it, when the file is imported
        return set()
    return {x.get_name() for x in table.get_symbols() if x.is_assigned() or x.is_imported()}


def named_by_option(value: Any, cwd: Path) -> list[Path]:
    """The files that an option's value names: one path, or a list or table of them."""
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        return [path for item in items for path in named_by_option(item, cwd)]
    return named_files(value, [cwd], any_kind=True)


def _declared(tree: ast.Module, name: str) -> list[str]:
    found: list[str] = []
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if ast.unparse(target) == name:
                found += map(_spelt_path, getattr(node.value, "elts", [node.value]))
    return [text for text in found if text]


def _spelt_path(node: ast.AST) -> str:
    """The text that ends ``"a/b"``, ``here / "a" / "b"`` or ``join(here, "a", "b")``."""
    parts: list[ast.AST] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
        parts.append(node.right)
        node = node.left
    parts += reversed(node.args) if isinstance(node, ast.Call) else [node]
    texts = []
    for part in parts:
        if not (isinstance(part, ast.Constant) and isinstance(part.value, str)):
            break
        texts.append(part.value)
    return "/".join(reversed(texts))


def module_files(root: Path, module: str) -> list[Path]:
    top = module.partition(".")[0]
    if top == "ucbench":
        return []
    if (root / f"{top}.py").is_file():
        return [root / f"{top}.py"]
    return sorted((root / top).rglob("*.py"))


def _is_plain(file: Path, folder: Path) -> bool:
    return not any(x.startswith((".", "__pycache__")) for x in file.relative_to(folder).parts)


def named_files(value: Any, folders: list[Path], any_kind: bool) -> list[Path]:
    """What `value` names, if it is a path. Unless `any_kind`, it must look like a model.

    Links keep their names, since those are what the heuristic opens.
    """
    if not isinstance(value, str) or not value.strip("./\\ ") or len(value) > 1000:
        return []
    for path in (Path(os.path.normpath(folder / value)) for folder in folders):
        # Unlike Path's, these functions accept any text.
        is_file, is_folder = os.path.isfile, os.path.isdir
        if is_file(path) and (any_kind or path.suffix in _MODEL_SUFFIXES):
            return [path]
        if is_folder(path) and (any_kind or is_file(path / "model.json")):
            files = sorted(x for x in path.rglob("*") if is_file(x) and _is_plain(x, path))
            if len(files) > _MAX_FILES:
                raise InputError(f"{path} has more than {_MAX_FILES:,} files for a heuristic")
            return files
    return []
