"""`new`: a commented heuristic to start from."""

import os
from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic

_TEMPLATE = Path(__file__).parent / "templates" / "starter.py"


def new(path: PathLike, *, force: bool = False) -> Path:
    """Write a starter heuristic to `path`, which must not exist unless `force` is given."""
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} already exists: choose another name, or give --force")
    write_atomic(path, _TEMPLATE.read_bytes())
    return Path(path)
