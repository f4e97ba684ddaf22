"""The one rule for outputs, which commands apply before their work.

Nothing writes over an input. Without `force`, a file is replaced only by one of its own kind.
"""

import glob
import mmap
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import PathLike, require_writable
from ucbench.formats.jsonfile import read_json


@dataclass(frozen=True)
class Kind:
    """A kind of file that ucbench writes.

    Parameters
    ----------
    name
        Its name in a message, with the article: ``"a schedule"``.
    test
        Whether a file is of the kind. An `InputError` or an `OSError` means that it is not.
    """

    name: str
    test: Callable[[Path], bool]

    @classmethod
    def of_json(cls, name: str, format_name: str) -> "Kind":
        """JSON files whose ``format`` is `format_name`."""
        return cls(name, lambda path: read_json(path).get("format") == format_name)

    @classmethod
    def matching(cls, name: str, pattern: bytes) -> "Kind":
        """Files in which the regular expression `pattern` is found. Its dot matches any byte."""

        def test(path: Path) -> bool:
            with path.open("rb") as file:
                content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            with content:
                return re.search(pattern, content, re.DOTALL) is not None

        return cls(name, test)

    def includes(self, path: Path) -> bool:
        """Whether there is a file of this kind at `path`."""
        try:
            return _has_content(path) and self.test(path)
        except (InputError, OSError):
            return False


def require_output(
    path: PathLike, kind: Kind, *, inputs: Iterable[object] = (), force: bool = False
) -> None:
    """Refuse an output file that cannot be written, or whose writing would lose something.

    Parameters
    ----------
    path, kind
        The file, and the kind that will be written there. An empty file may be replaced too.
    inputs
        Files, folders and glob patterns that are read. A folder stands for all the files below
        it, and links are followed. Whatever names no file, such as None, is passed over.
    force
        Replace a file of another kind. An input is refused even so.
    """
    _require_no_input([path], inputs)
    require_writable(path)
    if not force and _has_content(Path(path)) and not kind.includes(Path(path)):
        raise InputError(_refusal(path, f"is not {kind.name}"))


def require_output_folder(
    folder: PathLike,
    marker: str,
    kind: Kind,
    others: Iterable[str],
    *,
    inputs: Iterable[object] = (),
    force: bool = False,
) -> None:
    """As `require_output`, for a folder in which one file tells whose the others are.

    Parameters
    ----------
    marker, kind
        The name of that file, such as ``model.json``, and its kind.
    others
        The names or glob patterns of all the other files that will be written or deleted. They
        are replaced only if the marker is there. Files with other names do not matter.
    """
    folder, inputs = Path(folder), list(inputs)
    require_output(folder / marker, kind, inputs=inputs, force=force)
    present = sorted(path for pattern in others for path in folder.glob(pattern))
    _require_no_input(present, inputs)
    is_ours = force or kind.includes(folder / marker)
    for path in present:
        require_writable(path)
        if not is_ours and _has_content(path):
            raise InputError(_refusal(path, f"is not part of {kind.name}"))


def files_among(values: Iterable[object]) -> list[PathLike]:
    """Those of a heuristic's parameters that name a file. A folder may hold its results too."""
    return [x for x in values if isinstance(x, str | os.PathLike) and os.path.isfile(x)]  # noqa: PTH113


def _refusal(path: PathLike, reason: str) -> str:
    return f"will not overwrite {path}, which {reason}: choose another name, or give --force"


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _require_no_input(outputs: Iterable[PathLike], inputs: Iterable[object]) -> None:
    existing = {identity: path for path in outputs if (identity := _identity(path))}
    if not existing:
        return
    for file in _files(inputs):
        if path := existing.get(_identity(file) or ()):
            raise InputError(f"writing {path} would overwrite an input: choose another name")


def _identity(path: PathLike) -> tuple[int, ...] | None:
    """What all the names and links of one file share."""
    try:
        found = Path(path).stat()
    except (OSError, ValueError):
        return None
    return found.st_dev, found.st_ino


def _files(inputs: Iterable[object]) -> Iterator[Path]:
    for given in inputs:
        if not isinstance(given, str | os.PathLike) or "\0" in (name := os.fsdecode(given)):
            continue
        matches = [name] if _identity(name) else glob.glob(name, recursive=True)  # noqa: PTH207
        for path in map(Path, matches):
            yield from path.rglob("*") if path.is_dir() else [path]
