"""`new`: a commented heuristic or policy to start from."""

import os
from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic

_TEMPLATES = Path(__file__).parent / "templates"


def new(path: PathLike, *, policy: bool = False, force: bool = False) -> Path:
    """Write a starter heuristic, and return its path.

    Parameters
    ----------
    path
        The file to write.
    policy
        Write a policy, which operates a system period by period, in place of a heuristic.
    force
        Replace a file that exists.
    """
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} already exists: choose another name, or give --force")
    write_atomic(path, (_TEMPLATES / ("policy.py" if policy else "starter.py")).read_bytes())
    return Path(path)
