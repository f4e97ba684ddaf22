"""The ``ucbench`` command. Each command imports what it needs only when it is run."""

import atexit
import gc
import logging
import sys
from typing import Annotated

import typer

from ucbench.cli import (
    baselines,
    bound,
    check,
    compare,
    dataset,
    evaluate,
    export,
    leaderboard,
    new,
    operate,
    race,
    report,
    score,
    show,
    solve,
    suite,
    suites,
    train,
)
from ucbench.cli.common.terminal import printable
from ucbench.errors import InputError, UcbenchError
from ucbench.version import __version__

_YOUNG_OBJECTS = 50_000  # between garbage collections; by default, they slow the imports

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    evaluate.evaluate,
    new.new,
    race.race,
    score.score,
    compare.compare,
    report.report,
    operate.operate,
    solve.solve,
    bound.bound,
    check.check,
    show.show,
    export.export,
    suites.suites,
    baselines.baselines,
    train.train,
):
    app.command()(command)
app.add_typer(leaderboard.app, name="leaderboard")
app.add_typer(suite.app, name="suite")
app.add_typer(dataset.app, name="dataset")


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"ucbench {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A benchmark for heuristics and policies in unit commitment."""


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning: " if record.levelno >= logging.WARNING else ""
        print(kind + printable(record.getMessage()), file=sys.stderr)


def main() -> None:
    """Exit with 0 when done, 1 when the answer is no, and 2 for bad input."""
    atexit.register(gc.freeze)  # or leaving would search all of Numba's objects for garbage
    gc.set_threshold(_YOUNG_OBJECTS)
    log = logging.getLogger("ucbench")
    log.handlers, log.propagate = [_Notes()], False
    log.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        app(prog_name="ucbench")
    except (UcbenchError, OSError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | OSError) else 1)
