"""Arguments and options that several commands share."""

import json
import re
from typing import Annotated, Any

import typer

from ucbench.errors import InputError

InstanceArgument = Annotated[
    str,
    typer.Argument(help="A name like gb200/test/0, a .json or .mod file, or a scenario folder."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files of another kind.")]
Ignore = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY", help="A key of the file to do without. Repeatable."),
]
Params = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="KEY=VALUE", help="An option for the heuristic. Repeatable."),
]
Seed = Annotated[int, typer.Option(help="Seeds the heuristic's random numbers.")]
Workers = Annotated[int, typer.Option(help="Runs at a time, each on one core.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
MemoryLimit = Annotated[str | None, typer.Option(help="For a run, such as 4GB.")]
SetupLimit = Annotated[float, typer.Option(help="Seconds for importing and setup.")]
SuiteOption = Annotated[
    str | None,
    typer.Option(
        help="A name or a folder.", show_default="synth200, or synth-operation for a policy"
    ),
]
OpenSplit = Annotated[str | None, typer.Option(help="Of the suite.", show_default="validation")]
Instances = Annotated[list[str] | None, typer.Option(help="A name or a file. Repeatable.")]
Heuristic = Annotated[str, typer.Argument(help="A Python file, or a baseline's name.")]


def parse_params(pairs: list[str] | None) -> dict[str, Any]:
    """A value that is JSON is read as JSON, and any other is text.

    >>> parse_params(["width=2", "mode=fast", "loud=True"])
    {'width': 2, 'mode': 'fast', 'loud': True}
    """
    params = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        if not equals or not key.isidentifier():
            raise InputError(f"--param takes KEY=VALUE, such as width=2, not {pair!r}")
        if key in params:
            raise InputError(f"--param {key} is given twice")
        try:
            params[key] = json.loads(
                text.lower() if text in ("True", "False") else text, parse_constant=str
            )
        except (ValueError, RecursionError):
            params[key] = text
    return params


def parse_size(text: str | None) -> int | None:
    """Bytes, from a size with its unit. K, M, G and T are powers of 1,024.

    >>> parse_size("2G"), parse_size("500 MB")
    (2147483648, 524288000)
    """
    if text is None:
        return None
    if not (match := re.fullmatch(r"(\d{1,9}(?:\.\d*)?) ?([KMGT])(I?B)?", text.strip().upper())):
        raise InputError(f"--memory-limit takes a size with its unit, such as 4GB, not {text!r}")
    return int(float(match[1]) * 1024 ** (1 + "KMGT".index(match[2])))
