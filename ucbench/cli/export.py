"""``ucbench export``."""

from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.common.options import Force, Ignore, InstanceArgument, Json
from ucbench.cli.common.terminal import print_json, say


def export(
    instance: InstanceArgument,
    file: Annotated[Path, typer.Argument(help="Ends in .mps, .lp, or .json for PGLib-UC.")],
    ignore: Ignore = None,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Write an instance as a MILP for any solver, or as PGLib-UC JSON."""
    import ucbench
    from ucbench.suites.sources import ignoring

    ucbench.export(ignoring(instance, ignore), file, force=force)
    if as_json:
        print_json({"file": str(file)})
    else:
        say(f"Wrote {file}")
