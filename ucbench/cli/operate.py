"""``ucbench operate``."""

from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.common.options import Force, Json, Params, Seed, parse_params
from ucbench.cli.common.terminal import number, percent, print_json, print_table, say
from ucbench.errors import InputError, UcbenchError


def operate(
    policies: Annotated[list[str], typer.Argument(help="Files, or baselines' names.")],
    week: Annotated[
        str, typer.Option(help="The operation's name.")
    ] = "synth-operation/validation/0",
    plot: Annotated[Path | None, typer.Option(help="Draw the week: .png, .svg or .pdf.")] = None,
    param: Params = None,
    seed: Seed = 0,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Let one policy or several operate the same week, and show where the cost arose."""
    import ucbench
    from ucbench.api.plots import picture_kind
    from ucbench.formats.outputs import files_among, require_output
    from ucbench.harness.heuristic.loading import own_traceback

    params = parse_params(param)
    if params and len(policies) > 1:
        raise InputError("--param sets the options of one policy, so give only one")
    if plot:
        require_output(
            plot, picture_kind(plot), inputs=[*policies, *files_among(params.values())], force=force
        )
    operation = ucbench.load_instance(week)
    try:
        weeks = [ucbench.operate(x, operation, params=params, seed=seed) for x in policies]
    except UcbenchError:
        raise
    except Exception as error:  # the policy's own
        say(own_traceback(error), stderr=True)
        raise typer.Exit(1) from None
    if as_json:
        names = ("name", "cost", "regret", "shed_mwh", "seconds")
        figures = [{name: getattr(x, name) for name in names} for x in weeks]
        bound = weeks[0].hindsight_bound
        print_json({"instance": operation.name, "hindsight_bound": bound, "policies": figures})
    else:
        rows = [
            (x.name, number(x.cost), percent(x.regret), number(x.shed_mwh), f"{x.seconds:.1f}")
            for x in weeks
        ]
        say(f"{operation.name}: the hindsight bound is {number(weeks[0].hindsight_bound)}")
        print_table(("policy", "cost", "regret", "shed MWh", "seconds"), rows)
    if plot:
        ucbench.plot_operation(*weeks, path=plot, force=force)
