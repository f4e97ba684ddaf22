"""`export`: an instance as a file for other solvers and tools."""

from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import PathLike, atomic_path
from ucbench.formats.outputs import Kind, require_output
from ucbench.formats.pglib import PGLIB_FILE, write_pglib
from ucbench.problem import Instance
from ucbench.suites import load_instance
from ucbench.suites.sources import source_files

_KINDS = {  # an exported MILP is known by its variable for the constant cost
    ".mps": Kind.matching("an exported MILP", rb"\ANAME.*\n FX \w+ +constant +1\s"),
    ".lp": Kind.matching("an exported MILP", rb"\A\\ File written by HiGHS.*\n constant = 1\s"),
    ".json": PGLIB_FILE,
}


def export(instance: PathLike | Instance, path: PathLike, *, force: bool = False) -> None:
    """Write the MILP (``.mps``, ``.lp``), or PGLib-UC JSON (``.json``) where that is exact.

    In the MILP, a variable's name ends in its unit or resource, counted from 0, and its period,
    counted from 1, as in ``on_3_12``. A scenario's own variables add its number, as in
    ``piece0_3_12_s2``. A store's charge, which is negative, its discharge and its level are further
    ``injection`` variables, and its binaries are called ``switch``. The variables ``injection``,
    ``net`` and ``flow`` count from the least value that each can take. The constant cost is the
    variable ``constant``, which is fixed at 1.

    On a grid, the file leaves out the flow rows that no output could break. A grid whose other flow
    rows have more than 20,000,000 entries is refused.

    Parameters
    ----------
    instance
        An instance, its name or its file.
    path
        The file to write. Its suffix chooses the format.
    force
        Replace a file of another kind.
    """
    suffix = ".json" if str(path).lower().endswith(".json.gz") else Path(path).suffix.lower()
    if suffix not in _KINDS:
        raise InputError(f"cannot tell the format of {path}: end its name in .mps, .lp or .json")
    require_output(path, _KINDS[suffix], inputs=source_files(instance), force=force)
    instance = load_instance(instance)
    if suffix == ".json":
        write_pglib(instance, path, force=force)
        return
    from ucbench.solvers.milp.writing import write_milp

    with atomic_path(path) as scratch:
        write_milp(instance, scratch)
