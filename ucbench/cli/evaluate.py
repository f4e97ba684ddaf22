"""``ucbench evaluate``."""

import hashlib
import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from ucbench.cli.common.options import (
    Cluster,
    Force,
    Heuristic,
    Ignore,
    Instances,
    Json,
    MemoryLimit,
    Params,
    Seed,
    SetupLimit,
    SuiteOption,
    Workers,
    parse_params,
    parse_size,
)
from ucbench.cli.common.stopping import stoppable
from ucbench.cli.common.terminal import print_json, say

_DECIDING = (  # the options that say which runs are made
    *("suite", "split", "first", "instances", "track", "protocol", "time_limit", "tolerances"),
    *("quick", "fresh", "seed", "repeats"),
)


def evaluate(
    heuristic: Heuristic,
    suite: SuiteOption = None,
    split: Annotated[str | None, typer.Option(help="Of the suite.", show_default="mini")] = None,
    first: Annotated[int | None, typer.Option(help="Only the first so many instances.")] = None,
    instance: Instances = None,
    ignore: Ignore = None,
    track: Annotated[
        str | None, typer.Option(help="tolerance, bound or operate.", show_default="the suite's")
    ] = None,
    protocol: Annotated[str, typer.Option(help="standard or paper.")] = "standard",
    time_limit: Annotated[float | None, typer.Option(help="Seconds a run.")] = None,
    tolerance: Annotated[
        list[float] | None, typer.Option(help="A gap to prove. Repeatable.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Three instances, and for a heuristic short limits.")
    ] = False,
    fresh: Annotated[
        int | None, typer.Option(metavar="SEED", help="Perturb the demand, to expose memorising.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The result file, saved after each run.")] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Reuse no saved run.")] = False,
    force: Force = False,
    param: Params = None,
    seed: Seed = 0,
    repeats: Annotated[int, typer.Option(help="Runs of each instance, with rising seeds.")] = 1,
    workers: Workers = 1,
    cluster: Cluster = None,
    memory_limit: MemoryLimit = None,
    setup_limit: SetupLimit = 1800.0,
    control: Annotated[
        bool, typer.Option(help="End with a few runs on fresh demand, which a rank needs.")
    ] = True,
    verbose: Annotated[bool, typer.Option("--verbose", help="Every run and table.")] = False,
    as_json: Json = False,
) -> None:
    """Run a heuristic or policy on a suite, check every answer, and rank it on the boards."""
    given = locals() | {
        "tolerances": tolerance or (),
        "params": parse_params(param),
        "memory_limit": parse_size(memory_limit),
        "resume": not restart,
        "scratch": out is None,
    }
    from ucbench.cli.common.next_step import next_step
    from ucbench.cli.common.progress import RunProgress
    from ucbench.cli.common.summary import print_briefly, print_everything
    from ucbench.harness import evaluation
    from ucbench.leaderboard import rank
    from ucbench.results.tracks import TRACKS
    from ucbench.suites.sources import ignoring

    given["instances"] = [ignoring(name, ignore) for name in instance or ()]
    taken = inspect.signature(evaluation.evaluate).parameters
    options: dict[str, Any] = {name: given[name] for name in taken if name in given}
    options["out"] = path = out or _cache_path(options)
    progress = RunProgress(every_run=verbose or as_json)

    def farewell() -> str:
        again = " without --restart" if restart else ""
        saved = f"{progress.done} of {progress.planned} runs" if progress.planned else "no new run"
        return f"Stopped with {saved} saved.\nRun the same command again{again} to resume."

    with stoppable(farewell), progress:
        result = evaluation.evaluate(**options, progress=progress)
    placings = rank(result)
    if as_json:
        document: dict[str, Any] = result.to_dict() | {"file": str(path)}
        document["ranks"] = {key: placing.to_dict() for key, placing in placings.items()}
        document["runs"] = [
            {k: v for k, v in x.items() if k not in TRACKS[x["track"]].certificates}
            for x in document["runs"]
        ]
        print_json(document)
    elif verbose:
        print_everything(result, placings)
        say(f"\nSaved in {path}")
    else:
        print_briefly(result, placings)
        say(f"Saved in {path}")
        say("More: --verbose shows every run and table; `ucbench report FILE` writes them.")
        say(f"Next: {next_step(heuristic, result, path, placings, quick)}")
    if all(run.cost is None or run.status == "setup_failed" for run in result.runs):
        raise typer.Exit(1)


def _cache_path(options: dict[str, Any]) -> Path:
    """A file in the cache that only the same command would write."""
    from ucbench.files import cache_dir
    from ucbench.harness.heuristic.source import find_source

    source = find_source(options["heuristic"], options["params"])
    identity = [source.digest(), Path.cwd(), *(options[name] for name in _DECIDING)]
    digest = hashlib.sha256(ascii(identity).encode()).hexdigest()[:10]
    return cache_dir() / "results" / f"{source.name[:60]}-{digest}.json"
