"""Where entries are kept: those that ship with ucbench, and those in the working folder."""

import os
import re
from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.results.tracks import TRACKS

_PACKAGE = Path(__file__).resolve().parents[1]
SHIPPED = _PACKAGE / "leaderboards"
if not SHIPPED.is_dir():  # a checkout keeps them beside the package
    SHIPPED = _PACKAGE.parent / "leaderboards"


def home(folder: PathLike | None) -> Path:
    """The folder to write to: the one given, else the checkout's, else ``./leaderboards``."""
    if folder is not None:
        return Path(folder)
    in_checkout = SHIPPED.parent != _PACKAGE and Path.cwd().is_relative_to(SHIPPED.parent)
    return Path(os.path.relpath(SHIPPED)) if in_checkout else Path("leaderboards")


def entry_files(folder: PathLike | None, suite: str | None = None) -> dict[str, Path]:
    """Each entry file by its place, such as ``gb200-mini-bound/highs.json``.

    With no folder they are the shipped entries and those at `home`, which take precedence.
    """
    if folder is not None and not os.path.isdir(folder):  # noqa: PTH112 (never raises)
        raise InputError(f"{folder} is not a folder of leaderboards")
    found = {
        f"{path.parent.name}/{path.name}": path
        for root in ([SHIPPED] if folder is None else []) + [home(folder)]
        for path in root.glob("*/*.json")
        if not path.name.startswith(".") and suite in (None, _suite_of(path.parent.name))
    }
    return dict(sorted(found.items()))


def holds_entries(folder: Path) -> bool:
    return folder.is_dir() and any(map(_suite_of, entry_files(folder)))


def entered_suites(folder: PathLike | None) -> list[str]:
    """The suites that have entries, going by the folders' names alone."""
    return list(dict.fromkeys(filter(None, map(_suite_of, entry_files(folder)))))


def _suite_of(place: str) -> str | None:
    """One suite's name may begin with another's, as ``gb200-week`` does."""
    match = re.match(rf"([^/]+)-[a-z]+-({'|'.join(TRACKS)})\b", place)
    return match[1] if match else None
