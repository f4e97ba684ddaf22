"""``ucbench bound``."""

from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.common.options import Force, Ignore, InstanceArgument, Json
from ucbench.cli.common.terminal import number, print_fields, print_json, say

_STALLED = (
    "The bound stalled: it stopped rising before convergence was proven. It is a valid lower "
    "bound, but other prices may prove a higher one."
)
_UNFINISHED = (
    "The time limit came before convergence. This is a valid lower bound, but more time may prove "
    "a higher one."
)


def bound(
    instance: InstanceArgument,
    prices: Annotated[Path | None, typer.Option(help="Only evaluate the bound at these.")] = None,
    tolerance: Annotated[float, typer.Option(help="Relative, for convergence.")] = 1e-5,
    pricing: Annotated[str, typer.Option(help="dp or milp.")] = "dp",
    out: Annotated[Path | None, typer.Option(help="Write the prices as JSON.")] = None,
    as_json: Json = False,
    tighten: Annotated[bool, typer.Option(help="On a grid, tighten the flow rows.")] = True,
    time_limit: Annotated[float | None, typer.Option(help="Stop after so many seconds.")] = None,
    force: Force = False,
    ignore: Ignore = None,
) -> None:
    """Compute the Dantzig-Wolfe lower bound."""
    import ucbench
    from ucbench.cli.common.gap_progress import GapProgress
    from ucbench.formats.outputs import require_output
    from ucbench.formats.prices import PRICE_FILE
    from ucbench.suites.sources import ignoring, source_files

    instance = ignoring(instance, ignore)
    if out:
        require_output(out, PRICE_FILE, inputs=[*source_files(instance), prices], force=force)
    given = ucbench.read_prices(prices) if prices else None
    names = ("lower_bound", "iterations", "seconds", "pricing_seconds", "converged", "stalled")
    try:
        with GapProgress() as progress:
            found = ucbench.bound(
                instance,
                given,
                tolerance=tolerance,
                pricing=pricing,
                tighten=tighten,
                time_limit=time_limit,
                progress=progress,
            )
    except ucbench.InfeasibleError as error:
        if as_json:
            refusal = {"status": "infeasible_instance", "message": str(error)}
            print_json(refusal | dict.fromkeys(names))
        raise
    if as_json:
        print_json({name: getattr(found, name) for name in names})
    else:
        print_fields(
            {
                "lower bound": number(found.lower_bound),
                "converged": "yes" if found.converged else "no" if given is None else "not tried",
                "iterations": found.iterations,
                "seconds": f"{found.seconds:.3f}, of which pricing {found.pricing_seconds:.3f}",
            }
        )
    if found.stalled:
        say(_STALLED, stderr=True)
    elif given is None and not found.converged:
        say(_UNFINISHED, stderr=True)
    if out:
        ucbench.write_prices(out, found.prices, force=force)
