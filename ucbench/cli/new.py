"""``ucbench new``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.common.options import Force, Json
from ucbench.cli.common.terminal import print_json, say


def new(
    file: Annotated[Path, typer.Argument(help="Such as mine.py.")],
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Write a commented starter heuristic."""
    import ucbench

    ucbench.new(file, force=force)
    if as_json:
        print_json({"file": str(file)})
    else:
        say(f"Wrote {file}. Next: ucbench evaluate {shlex.quote(str(file))} --quick")
