"""``ucbench solve``."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ucbench.cli.common import verdicts
from ucbench.cli.common.options import (
    Force,
    Ignore,
    InstanceArgument,
    Json,
    Params,
    Seed,
    parse_params,
)
from ucbench.cli.common.terminal import number, percent, print_fields, print_json, say
from ucbench.errors import InputError

if TYPE_CHECKING:
    from ucbench.api.solving import Solution

_WIDTH = 80  # characters


def solve(
    instance: InstanceArgument,
    heuristic: Annotated[str, typer.Option(help="A file, or a baseline's name.")] = "core-fixing",
    tolerance: Annotated[float, typer.Option(help="Stop at this proven gap.")] = 0.001,
    time_limit: Annotated[float, typer.Option(help="In seconds.")] = 60.0,
    out: Annotated[Path | None, typer.Option(help="Write the schedule: .json or .csv.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw it: .png, .svg or .pdf.")] = None,
    param: Params = None,
    seed: Seed = 0,
    as_json: Json = False,
    finish: Annotated[
        bool | None,
        typer.Option(help="End a small case with the MILP. By default, only after core-fixing."),
    ] = None,
    force: Force = False,
    ignore: Ignore = None,
) -> None:
    """Find a checked schedule for one instance, and prove its gap."""
    import ucbench
    from ucbench.cli.common.gap_progress import GapProgress
    from ucbench.formats.outputs import files_among
    from ucbench.suites.sources import ignoring, source_files

    instance = ignoring(instance, ignore)
    params = parse_params(param)
    inputs = [*source_files(instance), heuristic, *files_among(params.values())]
    _require_outputs(out, plot, inputs, force)
    try:
        with GapProgress() as progress:
            found = ucbench.solve(
                instance,
                heuristic,
                tolerance=tolerance,
                time_limit=time_limit,
                params=params,
                seed=seed,
                finish=finish,
                progress=progress,
            )
    except ucbench.InfeasibleError as error:
        if as_json:
            nothing = dict.fromkeys(("cost", "lower_bound", "gap", "seconds")) | {"optimal": False}
            print_json({"status": "infeasible_instance", "message": str(error)} | nothing)
        raise
    names = ("status", "cost", "lower_bound", "certified", "gap", "seconds", "iterations")
    summary = {name: getattr(found, name) for name in names}
    if found.message and found.status not in ("solved", "time_limit"):
        say(found.message, stderr=True)
    if as_json:
        verdict = {name: getattr(found, name) for name in ("optimal", "milp_bound", "explanation")}
        figures = verdicts.figures(found.instance, found.verdict)
        print_json({"instance": found.instance.name} | summary | verdict | figures)
    else:
        _print(found)
    if found.schedule is None:
        say("No schedule was found.", stderr=True)
        raise typer.Exit(1)
    _require_outputs(out, plot, found.files, force)
    if out:
        ucbench.write_schedule(
            out, found.instance, found.schedule, prices=found.prices, summary=summary, force=force
        )
    if plot:
        claimed = None if found.certified else found.lower_bound
        ucbench.plot(
            found.instance,
            found.schedule,
            plot,
            prices=found.prices,
            lower_bound=claimed,
            force=force,
        )


def _require_outputs(
    out: Path | None, plot: Path | None, inputs: Sequence[Any], force: bool
) -> None:
    from ucbench.formats.outputs import require_output
    from ucbench.formats.schedule import schedule_kind

    if out:
        require_output(out, schedule_kind(out), inputs=inputs, force=force)
    if plot:
        from ucbench.api.plots import picture_kind

        require_output(plot, picture_kind(plot), inputs=inputs, force=force)
        if out and out.resolve() == plot.resolve():
            raise InputError(f"--out and --plot both name {out}")


def _print(found: "Solution") -> None:
    fields: dict[str, object] = {
        "instance": found.instance.name,
        "status": found.status,
        verdicts.cost_title(found.instance): number(found.cost),
        "optimal": "yes" if found.optimal else "not proven",
        "lower bound": number(found.lower_bound) + ("" if found.certified else " (uncertified)"),
        "gap": percent(found.gap),
    }
    if verdict := found.verdict:
        if found.instance.n_scenarios > 1:
            fields |= verdicts.spread(verdict)
        fields |= verdicts.amounts(found.instance, verdict)
    print_fields(fields | {"seconds": number(found.seconds)})
    if found.explanation:
        say(textwrap.fill(found.explanation, _WIDTH))
