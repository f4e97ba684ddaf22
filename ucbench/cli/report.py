"""``ucbench report``."""

from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.common.options import Force, Json
from ucbench.cli.common.terminal import print_json, say
from ucbench.cli.leaderboard import Folder
from ucbench.errors import InputError


def report(
    results: Annotated[list[Path], typer.Argument(help="Result files, or entry files.")],
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("report"),
    baseline: Annotated[
        list[str] | None, typer.Option(help="An entry's name. Repeatable.", show_default="all")
    ] = None,
    no_baselines: Annotated[bool, typer.Option("--no-baselines", help="Results alone.")] = False,
    name: Annotated[
        list[str] | None, typer.Option(help="What to call each result, in order. Repeatable.")
    ] = None,
    track: Annotated[str | None, typer.Option(help="Only this track.")] = None,
    folder: Folder = None,
    as_json: Json = False,
    holdout: Annotated[bool, typer.Option(help="Add the costs on hold-outs, if any.")] = True,
    force: Force = False,
) -> None:
    """Write tables, figures and a method paragraph for a paper."""
    from ucbench.api.paper import writing

    if baseline and no_baselines:
        raise InputError("give --baseline or --no-baselines, not both")
    baselines = [] if no_baselines else baseline or None
    files = writing.report(
        results,
        out,
        baselines=baselines,
        names=name,
        track=track,
        folder=folder,
        holdout=holdout,
        force=force,
    )
    if as_json:
        print_json({"files": list(map(str, files))})
    else:
        say(f"Wrote {len(files)} files to {out}: tables (.tex, .md, .csv) and figures (.pdf).")
        say(f"To see them all, run pdflatex {files[0].name} in that folder.")
