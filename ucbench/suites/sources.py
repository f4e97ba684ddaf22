"""The files that stand behind the name of a suite or an instance.

What a file is read without is part of its instance's name, as in ``case.json?ignore=interfaces``.
So the name in a result loads the same problem again.
"""

import os
from collections.abc import Iterable
from pathlib import Path

from ucbench.formats.unmodelled import Ignored
from ucbench.suites.downloads import local_files
from ucbench.suites.suite import SUITE_FILE

_IGNORE = "?ignore="


def ignoring(name: str, ignore: str | Iterable[str] | None) -> str:
    """The name of the instance that is read from the file `name` without the keys in `ignore`.

    Examples
    --------
    >>> ignoring("case.json?ignore=Interfaces", ["Maximum daily starts"])
    'case.json?ignore=interfaces,maximumdailystarts'
    """
    path, ignored = split_name(name)
    keys = ignored.keys | Ignored(ignore).keys
    return path + _IGNORE + ",".join(sorted(keys)) if keys else path


def split_name(name: str) -> tuple[str, Ignored]:
    """The path in an instance's name, and what it is read without."""
    path, _, names = name.partition(_IGNORE)
    return path, Ignored(names.split(","))


def source_files(*sources: object) -> list[Path]:
    """What loading these suites or instances may read, as the `inputs` of `require_output`.

    Of a suite's folder that is its description alone, so results and models may lie beside it.
    """
    files = local_files()
    for source in sources:
        if isinstance(source, str | os.PathLike):
            path = Path(split_name(os.fsdecode(source))[0])
            is_suite = os.path.isfile(path / SUITE_FILE)  # noqa: PTH113 (never raises)
            files.append(path / SUITE_FILE if is_suite else path)
            files.append(path.parent.parent / SUITE_FILE)  # as in my-suite/test/0
    return files
