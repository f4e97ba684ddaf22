"""``ucbench new``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.common.options import Json
from ucbench.cli.common.terminal import print_json, say


def new(
    file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("mine.py"),
    policy: Annotated[
        bool, typer.Option("--policy", help="A policy, which operates hour by hour.")
    ] = False,
    as_json: Json = False,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Write a commented starter heuristic or policy."""
    import ucbench

    ucbench.new(file, policy=policy, force=force)
    if as_json:
        print_json({"file": str(file)})
        return
    name = shlex.quote(str(file))
    say(f"Wrote {file}. Next: ucbench evaluate {name} --quick")
    if policy:
        say(f"To see one week: ucbench operate {name} --plot week.png")
