"""``ucbench race``."""

from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.common import options
from ucbench.cli.common.stopping import stoppable
from ucbench.cli.common.terminal import print_json, print_paragraphs, print_table, say
from ucbench.display.table import counted

OwnParams = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="The same, for that side alone.")
]


def race(
    a: options.Heuristic,
    b: options.Heuristic,
    suite: options.SuiteOption = None,
    split: options.OpenSplit = None,
    param: options.Params = None,
    param_a: OwnParams = None,
    param_b: OwnParams = None,
    budget: Annotated[float, typer.Option(help="Seconds in which pairs are started.")] = 120.0,
    margin: Annotated[float, typer.Option(help="The share within which they are equal.")] = 0.05,
    track: Annotated[
        str | None,
        typer.Option(help="tolerance, bound or operate.", show_default="the suite's first"),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds a run.", show_default="usually 10, 3 or 30")
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="The gap to prove.", show_default="the suite's tightest")
    ] = None,
    first: Annotated[int | None, typer.Option(help="Only the first so many instances.")] = None,
    instance: options.Instances = None,
    seed: Annotated[int, typer.Option(help="Orders the instances, and seeds the runs.")] = 0,
    out: Annotated[
        Path | None, typer.Option(help="The race's file, saved after each pair.")
    ] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Reuse no saved pair.")] = False,
    workers: options.Workers = 1,
    cluster: options.Cluster = None,
    memory_limit: options.MemoryLimit = None,
    setup_limit: options.SetupLimit = 1800.0,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Run two heuristics side by side, until one has won or they are equal."""
    from ucbench.cli.common.progress_bar import ProgressBar
    from ucbench.harness.experiments import racing
    from ucbench.harness.experiments.race_record import Race, conclusion, race_table

    bar, seen = ProgressBar(), list[int]()  # the number of pairs at each call

    def show(so_far: Race) -> None:
        pairs, (low, high) = counted(len(so_far.pairs), "pair"), so_far.interval
        if seen:
            bar.show(f"{pairs}: B over A is {so_far.ratio:.3f} ({low:.3f} to {high:.3f})")
        else:
            reused = f", with {pairs} reused (--restart makes them again)" * bool(so_far.pairs)
            bar.say(f"{so_far.a.name} against {so_far.b.name} on {so_far.instances}{reused}")
        seen.append(len(so_far.pairs))

    again = f"Run the same command again{' without --restart' * restart} to go on."
    with stoppable(lambda: f"Stopped with {counted(max([0, *seen]), 'pair')} saved.\n{again}"), bar:
        found = racing.race(
            a,
            b,
            suite,
            split,
            params=options.parse_params(param),
            params_a=options.parse_params(param_a),
            params_b=options.parse_params(param_b),
            budget=budget,
            margin=margin,
            track=track,
            time_limit=time_limit,
            tolerance=tolerance,
            first=first,
            instances=instance or (),
            seed=seed,
            out=out,
            resume=not restart,
            force=force,
            cache=True,
            progress=show,
            workers=workers,
            cluster=cluster,
            memory_limit=options.parse_size(memory_limit),
            setup_limit=setup_limit,
        )
    path = out or racing.cache_path(found)
    if as_json:
        print_json(found.to_dict() | {"file": str(path)})
        return
    table = race_table(found)
    print_paragraphs([conclusion(found), *[again] * (found.outcome == "undecided"), ""])
    print_table(table.header, table.texts)
    print_paragraphs(["", *table.notes])
    say(f"\nSaved in {path}")
