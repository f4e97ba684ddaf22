"""``ucbench score``."""

from typing import Annotated

import typer

from ucbench.cli.common import options
from ucbench.cli.common.stopping import stoppable
from ucbench.cli.common.terminal import print_json, say


def score(
    heuristic: options.Heuristic,
    suite: options.SuiteOption = None,
    split: options.OpenSplit = None,
    first: Annotated[
        int | None, typer.Option(help="The first so many instances.", show_default="3")
    ] = None,
    instance: options.Instances = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds a run.", show_default="usually 3, or 30")
    ] = None,
    param: options.Params = None,
    seed: options.Seed = 0,
    repeats: Annotated[int, typer.Option(help="Runs of each instance, with rising seeds.")] = 1,
    workers: options.Workers = 1,
    memory_limit: options.MemoryLimit = None,
    setup_limit: options.SetupLimit = 20.0,
    as_json: options.Json = False,
) -> None:
    """Give one number to tune a heuristic by, and say what to mend."""
    from ucbench.harness.experiments import scoring

    with stoppable(lambda: "Stopped."):
        found = scoring.score(
            heuristic,
            suite,
            split,
            first=first,
            instances=instance or (),
            time_limit=time_limit,
            params=options.parse_params(param),
            seed=seed,
            repeats=repeats,
            workers=workers,
            memory_limit=options.parse_size(memory_limit),
            setup_limit=setup_limit,
        )
    if as_json:
        print_json(found.to_dict())
    else:
        say(repr(found))
