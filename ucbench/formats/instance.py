"""An instance from a file of any format, told apart by content."""

import os
from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.jsonfile import parse_json
from ucbench.formats.orlib import is_mod, parse_mod
from ucbench.formats.pglib import parse_pglib
from ucbench.formats.text import naming, read_text
from ucbench.formats.ucjl import is_ucjl, parse_ucjl, read_scenarios
from ucbench.formats.unmodelled import NOTHING, Ignored
from ucbench.garbage import uncollected
from ucbench.problem import Instance


@uncollected()
def read_instance(path: PathLike, name: str | None = None, ignored: Ignored = NOTHING) -> Instance:
    """Read PGLib-UC or UnitCommitment.jl JSON, or an OR-Library ``.mod`` file, gzipped or not.

    A folder holds one UnitCommitment.jl file for each scenario.
    """
    name = name or str(path)
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        return read_scenarios(Path(path), name, ignored)
    text = read_text(path)
    with naming(path):
        if is_mod(text):
            return parse_mod(text, name, ignored)
        if text.lstrip().startswith(("{", "[")):
            document = parse_json(text)
            parse = parse_ucjl if is_ucjl(document) else parse_pglib
            return parse(document, name, ignored)
        raise InputError(
            "is neither PGLib-UC JSON, UnitCommitment.jl JSON nor an OR-Library .mod file; "
            "`ucbench suite create` makes instances from CSV tables"
        )
