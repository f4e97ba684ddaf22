"""``ucbench dataset``: solved instances, to learn from."""

import re
from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.options import Cluster, Json, Params, Workers, parse_params
from ucbench.cli.terminal import percent, print_fields, print_json, say
from ucbench.errors import InputError

app = typer.Typer(help="Generate, fetch and check solved instances.", no_args_is_help=True)

SuiteArgument = Annotated[str, typer.Argument(help="A suite's name or folder.")]
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def parse_duration(text: str | None) -> float | None:
    """
    >>> parse_duration("2h"), parse_duration("1h30m"), parse_duration("0.5 s")
    (7200.0, 5400.0, 0.5)
    """
    if text is None:
        return None
    part = r"([0-9]{1,9}(?:\.[0-9]+)?) ?([smhd]) ?"
    if not re.fullmatch(f"({part})+", text):
        raise InputError(f"--budget takes a time with its unit, as in 90s, 30m or 2h, not {text!r}")
    return sum(float(number) * _SECONDS[unit] for number, unit in re.findall(part, text))


@app.command()
def generate(
    suite: SuiteArgument,
    split: Annotated[str, typer.Option(help="train, validation, test or shift.")] = "train",
    count: Annotated[int | None, typer.Option(help="Stop when there are so many rows.")] = None,
    budget: Annotated[str | None, typer.Option(help="Stop after this long, such as 2h.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder.", show_default="in your suite, or the cache")
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="The gap to prove.", show_default="0.0025 from 200 units")
    ] = None,
    heuristic: Annotated[str, typer.Option(help="A file or a baseline.")] = "core-fixing",
    param: Params = None,
    time_limit: Annotated[float, typer.Option(help="Seconds an instance.")] = 60.0,
    retry: Annotated[bool, typer.Option("--retry", help="Try failed instances again.")] = False,
    workers: Workers = 1,
    cluster: Cluster = None,
    as_json: Json = False,
) -> None:
    """Solve instances and save them as Parquet shards. Run it again to resume."""
    from ucbench.cli.row_progress import RowProgress
    from ucbench.learn import generate_dataset

    try:
        with RowProgress() as progress:
            done = generate_dataset(
                suite,
                split,
                count=count,
                budget=parse_duration(budget),
                out=out,
                tolerance=tolerance,
                heuristic=heuristic,
                params=parse_params(param),
                time_limit=time_limit,
                retry=retry,
                workers=workers,
                cluster=cluster,
                progress=progress,
            )
    except KeyboardInterrupt:
        say("\nStopped, with every finished row saved. The same command resumes.", stderr=True)
        raise typer.Exit(130) from None
    if as_json:
        names = ("split", "tolerance", "rows", "new_rows", "worst_gap", "seconds", "gave_up")
        report = {name: getattr(done, name) for name in names}
        failures = {"failed": len(done.failures), "failures": done.failed}
        print_json({"folder": str(done.folder), **report, **failures})
    else:
        causes = "".join(f", {n} {status}" for status, n in done.failed.items())
        print_fields(
            {
                "folder": done.folder,
                "rows": f"{done.rows:,}, of which {done.new_rows:,} new in {done.seconds:,.0f} s",
                "worst gap": percent(done.worst_gap if done.rows else None),
                "failed": f"{len(done.failures)}{causes}",
            }
        )
    short = budget is None and done.rows < (done.wanted or 0)
    if done.gave_up or short or not done.rows:
        why = "Gave up, as instances kept failing" if done.gave_up else "Rows are missing"
        hint = "Try --retry with a looser --tolerance, a longer --time-limit or another --heuristic"
        say(f"{why}. {hint}.", stderr=True)
        raise typer.Exit(1)
