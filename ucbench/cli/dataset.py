"""``ucbench dataset``: solved instances, to learn from."""

import re
from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.common.options import Cluster, Force, Json, Params, Workers, parse_params
from ucbench.cli.common.stopping import stoppable
from ucbench.cli.common.terminal import percent, print_fields, print_json, print_table, say
from ucbench.errors import InputError

app = typer.Typer(help="Generate, fetch and check solved instances.", no_args_is_help=True)

SuiteArgument = Annotated[str, typer.Argument(help="A suite's name or folder.")]
DatasetArgument = Annotated[
    str, typer.Argument(metavar="SUITE", help="A suite's name or folder, or a dataset's folder.")
]
Source = Annotated[
    str | None,
    typer.Option(help="A folder of rows, or a Hub name.", show_default="shipped, or generated"),
]
_FAULTS_SHOWN = 20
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
    max_gap: Annotated[
        float | None,
        typer.Option(help="Leave out rows with a wider gap.", show_default="keep all"),
    ] = None,
    heuristic: Annotated[
        str | None,
        typer.Option(
            help="A file or a baseline.", show_default="core-fixing, or the planner for operations"
        ),
    ] = None,
    param: Params = None,
    time_limit: Annotated[float, typer.Option(help="Seconds an instance.")] = 60.0,
    retry: Annotated[bool, typer.Option("--retry", help="Try failed instances again.")] = False,
    workers: Workers = 1,
    cluster: Cluster = None,
    as_json: Json = False,
) -> None:
    """Solve instances and save them as Parquet shards. Run it again to resume.

    It exits with 1 if it gives up, has no row, or lacks rows and had no --budget.
    """
    from ucbench import generate_dataset
    from ucbench.cli.common.row_progress import RowProgress

    farewell = "Stopped, with every finished row saved. The same command resumes."
    with stoppable(lambda: farewell), RowProgress() as progress:
        done = generate_dataset(
            suite,
            split,
            count=count,
            budget=parse_duration(budget),
            out=out,
            tolerance=tolerance,
            max_gap=max_gap,
            heuristic=heuristic,
            params=parse_params(param),
            time_limit=time_limit,
            retry=retry,
            workers=workers,
            cluster=cluster,
            progress=progress,
        )
    if as_json:
        names = ("split", "tolerance", "rows", "new_rows", "worst_gap", "seconds", "gave_up")
        report = {name: getattr(done, name) for name in names}
        failures = {"failed": len(done.failures), "failures": done.failed}
        report["unproven"] = done.unproven
        print_json({"folder": str(done.folder), **report, **failures})
    else:
        causes = "".join(f", {n} {status}" for status, n in done.failed.items())
        print_fields(
            {
                "folder": done.folder,
                "rows": f"{done.rows:,}, of which {done.new_rows:,} new in {done.seconds:,.0f} s",
                "worst gap": percent(done.worst_gap if done.rows else None),
                "unproven": f"{done.unproven:,} rows have a gap over {percent(done.tolerance)}",
                "failed": f"{len(done.failures)}{causes}",
            }
        )
    short = budget is None and done.rows < (done.wanted or 0)
    if done.gave_up or short or not done.rows:
        why = "Gave up, as instances kept failing" if done.gave_up else "Rows are missing"
        hint = "Try --retry with a longer --time-limit or another --heuristic"
        say(f"{why}. {hint}.", stderr=True)
        raise typer.Exit(1)


@app.command()
def download(
    suite: DatasetArgument,
    to: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
    dataset: Source = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write instances, fleet, solutions and a card, for `datasets.load_dataset(DIR)`."""
    from ucbench import download_dataset

    with stoppable(lambda: f"Stopped before {to} was complete."):
        rows = download_dataset(suite, to, dataset, force=force)
    if as_json:
        print_json({"folder": str(to), "rows": rows})
    else:
        print_fields({"folder": to} | {split: f"{n:,} rows" for split, n in rows.items()})


@app.command()
def push(
    suite: DatasetArgument,
    name: Annotated[str, typer.Argument(metavar="OWNER/NAME", help="The Hub repository.")],
    dataset: Source = None,
    private: Annotated[
        bool,
        typer.Option("--private/--public", help="A public repository needs --public every time."),
    ] = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Upload what `download` writes to the Hugging Face Hub."""
    from ucbench import push_dataset

    with stoppable(lambda: f"Stopped before the Hub confirmed the push to {name}."):
        address = push_dataset(suite, name, dataset, private=private, force=force)
    if as_json:
        print_json({"name": name, "url": address})
    else:
        say(f"Pushed to {address}")


@app.command()
def verify(
    suite: DatasetArgument,
    dataset: Source = None,
    split: Annotated[str | None, typer.Option(help="Only this split.")] = None,
    first: Annotated[int | None, typer.Option(help="Only so many rows of each split.")] = None,
    as_json: Json = False,
) -> None:
    """Check each row's instance, commitment, cost and bound again. Exits with 1 if one fails."""
    from dataclasses import asdict

    from ucbench import verify_dataset
    from ucbench.cli.common.progress_bar import ProgressBar

    with ProgressBar() as bar:
        found = verify_dataset(suite, dataset, split=split, first=first, progress=bar.count)
    if as_json:
        print_json({"valid": found.valid, **asdict(found)})
    else:
        rows = ((x, f"{n:,}", percent(found.worst_gap[x])) for x, n in found.rows.items())
        print_table(("split", "rows", "widest gap"), rows)
        for place, faults in list(found.faults.items())[:_FAULTS_SHOWN]:
            say(f"{place}: {'; '.join(faults)}")
        say(f"Rows that fail: {len(found.faults):,}" if found.faults else "Every row holds.")
    if found.faults:
        raise typer.Exit(1)
