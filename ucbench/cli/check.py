"""``ucbench check``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.common import verdicts
from ucbench.cli.common.options import Ignore, InstanceArgument, Json
from ucbench.cli.common.terminal import number, print_json, say
from ucbench.display.table import counted
from ucbench.errors import InputError

_SHOWN = 20


def check(
    instance: InstanceArgument,
    schedule: Annotated[
        Path | None,
        typer.Argument(help="From `solve --out` or UnitCommitment.jl, or a commitment CSV."),
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Of a CSV, such as cp1252.")] = None,
    decimal: Annotated[str | None, typer.Option(help="Of a CSV: point or comma.")] = None,
    ignore: Ignore = None,
    as_json: Json = False,
    holdout: Annotated[
        bool, typer.Option("--holdout", help="Dispatch its commitment in other scenarios.")
    ] = False,
) -> None:
    """Check a schedule and compute its cost. A commitment is dispatched first.

    Given only the result file of an evaluation, recompute the costs and bounds of its runs.
    """
    import ucbench

    if schedule is None:
        _check_result(Path(instance), as_json)
        return
    loaded = ucbench.load_instance(instance, ignore=ignore)
    given = ucbench.read_schedule(schedule, loaded, encoding=encoding, decimal=decimal)
    verdict = ucbench.check(loaded, given, holdout=holdout)
    violations, where = verdict.violations, " on the hold-out" if holdout else ""
    if as_json:
        listed = [asdict(violation) for violation in violations]
        facts = {"feasible": verdict.feasible, "cost": verdict.cost, "violations": listed}
        facts |= verdicts.figures(loaded, verdict)
        if loaded.grid is not None:
            facts["worst_lines"] = [asdict(line) for line in verdict.worst_lines]
        print_json(facts)
    elif verdict.feasible:
        say(f"feasible{where}, {verdicts.cost_title(loaded)} {number(verdict.cost)}")
        if loaded.n_scenarios > 1:
            _say_in_a_line(verdicts.spread(verdict))
    else:
        say(f"infeasible{where}: {counted(len(violations), 'violation')}")
        for violation in violations[:_SHOWN]:
            say(f"  {violation}")
        if len(violations) > _SHOWN:
            say("  ... --json lists them all")
    if not as_json and (amounts := verdicts.amounts(loaded, verdict)):
        _say_in_a_line(amounts)
        for line in verdict.worst_lines:
            say(f"  {line}")
    raise typer.Exit(0 if verdict.feasible else 1)


def _check_result(path: Path, as_json: bool) -> None:
    from ucbench.cli.leaderboard import verify
    from ucbench.results.result import RESULT_FILE

    if not RESULT_FILE.includes(path):
        raise InputError(f"{path} is no result file, so give a schedule after it")
    verify([path], as_json=as_json)


def _say_in_a_line(fields: dict[str, str]) -> None:
    say(", ".join(f"{title} {value}" for title, value in fields.items()))
