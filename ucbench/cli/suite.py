"""``ucbench suite``: make a suite from your own data."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from ucbench.cli.common.options import Json
from ucbench.cli.common.terminal import print_json, say
from ucbench.display.table import counted
from ucbench.errors import InputError

app = typer.Typer(help="Make a suite from your own data.", no_args_is_help=True)

_TASKS = {"solve": ("instance", "rmp-fixing"), "operate": ("operation", "priority-policy")}
_NO_KEYWORDS = ("folder", "fleet", "demand", "more", "as_json")  # the rest are `create_suite`'s


def _model(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Instances")


def _operation(text: str, metavar: str = "FILE") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Operations, for policies")


def _doubt(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="When a file leaves a doubt")


@app.callback()
def _group() -> None:
    """Make a suite from your own data."""


@app.command()
def create(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the suite.")],
    fleet: Annotated[Path, typer.Option(help="The units: CSV, Excel, PyPSA, PGLib-UC or .mod.")],
    demand: Annotated[
        list[Path], typer.Option(metavar="FILE...", help="Time and MW: CSV or Excel.")
    ],
    more: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE", help="Further demand tables.")
    ] = None,
    stores: Annotated[
        Path | None, typer.Option(help="Stores: CSV or Excel, plain or PyPSA's storage units.")
    ] = None,
    demand_forecast: Annotated[
        list[Path] | None, _operation("Its table. Repeat for several.")
    ] = None,
    wind: Annotated[list[Path] | None, _operation("Uncertain renewables, as they were.")] = None,
    wind_forecast: Annotated[list[Path] | None, _operation("Their forecast.")] = None,
    other_renewables: Annotated[list[Path] | None, _operation("Those known in advance.")] = None,
    shed_penalty: Annotated[
        float | None, _operation("For a MWh. By default 10,000.", "COST")
    ] = None,
    reserve_penalty: Annotated[
        float | None, _operation("For a MWh. By default 1,000.", "COST")
    ] = None,
    periods: Annotated[int | None, _model("In an instance: 48, or an operation's week.")] = None,
    period_minutes: Annotated[int, _model("The length of a period, such as 30 or 15.")] = 60,
    reserve: Annotated[float, _model("Reserve, as a share of demand.")] = 0.1,
    scale: Annotated[float | None, _model("Multiply all series by this.")] = None,
    peak: Annotated[float | None, _model("Scale the peak to this share of capacity.")] = None,
    balance: Annotated[
        str | None, _model("at_least or exact. By default, as suits the fleet.")
    ] = None,
    ramping: Annotated[str, _model("paper or pglib.")] = "paper",
    validation_from: Annotated[str | None, _model("First validation day: YYYY-MM-DD.")] = None,
    test_from: Annotated[str | None, _model("First test day: YYYY-MM-DD.")] = None,
    tolerances: Annotated[
        list[float] | None, _model("A gap to prove. Repeatable.", "--tolerance")
    ] = None,
    encoding: Annotated[str | None, _doubt("If not UTF-8, such as cp1252.")] = None,
    decimal: Annotated[str | None, _doubt("point or comma.")] = None,
    ignore_columns: Annotated[
        list[str] | None,
        _doubt("A column, table or key to do without. Repeatable.", "--ignore-column", "--ignore"),
    ] = None,
    fleet_sheet: Annotated[str | None, _doubt("Its name in the workbook.")] = None,
    stores_sheet: Annotated[str | None, _doubt("Its name in the workbook.")] = None,
    demand_sheet: Annotated[list[str] | None, _doubt("Its name. Repeatable.")] = None,
    time_column: Annotated[str | None, _doubt("Its title.")] = None,
    demand_column: Annotated[list[str] | None, _doubt("Its title. Repeat to add up.")] = None,
    demand_forecast_column: Annotated[list[str] | None, _doubt("Likewise.")] = None,
    wind_column: Annotated[list[str] | None, _doubt("Likewise.")] = None,
    wind_forecast_column: Annotated[list[str] | None, _doubt("Likewise.")] = None,
    other_renewables_column: Annotated[list[str] | None, _doubt("Likewise.")] = None,
    zone: Annotated[list[str] | None, _doubt("The zone to read. Repeat to add up.")] = None,
    demand_unit: Annotated[str | None, _doubt("MW, kW, GW, MWh, kWh or GWh.")] = None,
    date_order: Annotated[str | None, _doubt("dmy, mdy or ymd.")] = None,
    timezone: Annotated[str | None, _doubt("Such as Europe/Berlin.")] = None,
    stamps: Annotated[str | None, _doubt("Times mark an interval's start or end.")] = None,
    gaps: Annotated[str | None, _doubt("skip or interpolate.")] = None,
    duplicates: Annotated[str | None, _doubt("first, last, mean or sum.")] = None,
    description: Annotated[str | None, typer.Option(help="One line about the suite.")] = None,
    credits: Annotated[str, typer.Option(help="Whom to credit for the data.")] = "",
    licence: Annotated[str, typer.Option(help="The terms of the data.")] = "",
    force: Annotated[bool, typer.Option("--force", help="Replace a suite in DIR.")] = False,
    as_json: Json = False,
) -> None:
    """Make a suite from a fleet and a demand history, or operations from forecasts too."""
    from ucbench.suites.create import create_suite

    if folder.is_file():
        raise InputError(f"DIR must be a folder and come before --demand, but {folder} is a file")
    # An option takes one value, so further tables of demand arrive as arguments.
    if more and (demand_forecast or wind or wind_forecast or other_renewables):
        raise InputError(f"it is unclear which series {more[0]} is: give each file its own option")
    keywords = {name: x for name, x in context.params.items() if name not in _NO_KEYWORDS}
    suite = create_suite(folder, fleet, [*demand, *(more or ())], **keywords)
    splits = {
        split: {"size": suite.size(split), "first_start": str(d[0]), "last_start": str(d[-1])}
        for split, d in sorted(suite.start_days.items(), key=lambda item: item[1])
    }
    report = {
        "suite": suite.name,
        "task": suite.task,
        "n_units": len(suite.fleet),
        "capacity": suite.fleet.capacity,
        "n_stores": len(suite.stores),
        "n_periods": suite.n_periods,
        "period_minutes": suite.period_minutes,
        "tolerances": suite.tolerances,
        "splits": splits,
    }
    if as_json:
        print_json(report)
        return
    for line in _lines(report, folder):
        say(line)


def _lines(report: dict[str, Any], folder: Path) -> list[str]:
    parts = [counted(report["n_units"], "unit"), f"{report['capacity']:,.0f} MW"]
    if report["n_stores"]:
        parts.append(counted(report["n_stores"], "store"))
    parts.append(f"{report['n_periods']} periods")
    if report["period_minutes"] != 60:
        parts[-1] += f" of {report['period_minutes']} minutes"
    lines = [f"{folder}: {', '.join(parts)}"]
    kind, baseline = _TASKS[report["task"]]
    for split in ("train", "validation", "test"):
        row = "  none: too few days"
        if found := report["splits"].get(split):
            size, noun = counted(found["size"], kind).split()
            row = f"{size:>10} {noun}, starting {found['first_start']} to {found['last_start']}"
        lines.append(f"  {split:<10}{row}")
    name = str(folder) if len(folder.parts) > 1 else f"./{folder}"  # never a built-in suite's name
    lines.append(f"Next: ucbench evaluate {baseline} --suite {shlex.quote(name)} --quick")
    return lines
