"""From a name or a path to a suite or an instance."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.problem import Instance
from ucbench.suites.gb import gb_suites
from ucbench.suites.paper import WEEK
from ucbench.suites.pglib import pglib_suites
from ucbench.suites.rts import rts_storage_suite, rts_suite
from ucbench.suites.rts_operation import rts_operation_suites
from ucbench.suites.rts_wind import rts_wind_suite
from ucbench.suites.sources import ignoring, split_name
from ucbench.suites.suite import SUITE_FILE, Suite
from ucbench.suites.synth import synth_suite
from ucbench.suites.synth_grid import synth_grid_suite
from ucbench.suites.synth_operation import synth_operation_suite
from ucbench.suites.synth_wind import synth_wind_suite
from ucbench.suites.ucjl import ucjl_large_suite, ucjl_suite
from ucbench.suites.wecc import wecc_suite

_FAMILIES = {"synth": synth_suite, "synth-wind": synth_wind_suite}  # by units, and by scenarios
_SYNTH = re.compile(rf"({'|'.join(_FAMILIES)})([1-9][0-9]{{0,8}})")
_NAME = re.compile(r"(.+)[/\\]([^/\\]+)[/\\](-?[0-9]{1,18})", re.DOTALL)


def list_suites() -> list[Suite]:
    """The named suites. Any other ``synthN`` or ``synth-windN`` can be loaded too."""
    one_bus = [synth_suite(200), synth_suite(1000), *gb_suites(), *pglib_suites()]
    weeks = [_week(suite) for suite in one_bus if suite.name in ("synth200", "gb200")]
    grids = [synth_grid_suite(), rts_suite(), rts_storage_suite(), ucjl_suite(), ucjl_large_suite()]
    uncertain = [synth_wind_suite(), rts_wind_suite(), wecc_suite()]
    operations = [synth_operation_suite(), *rts_operation_suites()]
    return [*one_bus, *weeks, *grids, *uncertain, *operations]


def _week(suite: Suite) -> Suite:
    description = f"The fleet and recipe of {suite.name}, over a week"
    return replace(suite, name=f"{suite.name}-week", description=description, n_periods=WEEK)


def load_suite(name_or_dir: str | PathLike | Suite) -> Suite:
    """A suite by name, or from the folder that `create_suite` wrote.

    Parameters
    ----------
    name_or_dir
        The name or the folder. A `Suite` is returned as it is.

    Examples
    --------
    >>> load_suite("synth200").names("mini")[:2]
    ['synth200/test/0', 'synth200/test/4']
    """
    if isinstance(name_or_dir, Suite):
        return name_or_dir
    name = _text(name_or_dir, "a suite")
    suite = _find(name)
    if suite is None:
        raise InputError(_no_suite(name))
    return suite


def load_instance(
    source: str | PathLike | Instance, *, ignore: str | Iterable[str] | None = None
) -> Instance:
    """An instance by its name ``suite/split/index``, or from a file.

    The file is PGLib-UC or UnitCommitment.jl JSON, or an OR-Library ``.mod`` file. A folder of
    UnitCommitment.jl files is one instance, with a scenario for each. The instance's `name` loads
    it again, from any working directory.

    Parameters
    ----------
    source
        The name or the path. An `Instance` is returned as it is.
    ignore
        The keys or sections of a file to do without. Those that may limit the schedule, and that
        ucbench does not model, are otherwise refused. They become part of the instance's name.

    Examples
    --------
    >>> load_instance("synth200/mini/1")
    Instance('synth200/test/4', 200 units, 48 periods)
    """
    if isinstance(source, Instance):
        return source
    name, ignored = split_name(ignoring(_text(source, "an instance"), ignore))
    parts = _NAME.fullmatch(name)
    if parts and (suite := _find(parts[1])):
        return suite.instance(parts[2], int(parts[3]))
    if os.path.exists(name) and not os.path.isfile(Path(name, SUITE_FILE)):  # noqa: PTH110, PTH113
        from ucbench.formats.instance import read_instance

        return read_instance(name, ignoring(str(Path(name).absolute()), ignored.keys), ignored)
    if parts:
        raise InputError(_no_suite(parts[1]))
    suite = _find(name) or _find(os.path.dirname(name))  # noqa: PTH120 (empty, not ".")
    raise InputError(
        f"{name!r} is neither a file nor an instance's name, which has the form "
        f"suite/split/index, as in {suite.name if suite else 'synth200'}/test/0"
    )


def load_holdout(source: str | PathLike | Instance) -> Instance:
    """The hold-out of a suite's instance: the same, with other scenarios from the same source.

    A heuristic's process does not get those of ``test``, ``mini`` or ``shift``.

    Parameters
    ----------
    source
        The instance, or its name ``suite/split/index``.

    Examples
    --------
    >>> load_holdout("synth-wind/validation/0").name
    'synth-wind/validation/0 (hold-out)'
    """
    name = source.name if isinstance(source, Instance) else _text(source, "an instance")
    parts = _NAME.fullmatch(name)
    if not (parts and (suite := _find(parts[1]))):
        known = " and ".join(suite.name for suite in list_suites() if suite.has_holdouts)
        raise InputError(f"{name!r} has no hold-out: only the instances of {known} have one")
    split, index = parts[2], int(parts[3])
    holdout, given = suite.holdout(split, index), source if isinstance(source, Instance) else None
    if given and given.fingerprint != suite.instance(split, index).fingerprint:
        raise InputError(
            f"this instance differs from the suite's {name}, so it has no hold-out. "
            "For that of the suite's instance, give its name"
        )
    return holdout


def suite_of(instance_name: str) -> Suite | None:
    """The suite that a name belongs to, or None for a file's path or any other text."""
    parts = _NAME.fullmatch(instance_name)
    return _find(parts[1]) if parts else None


def is_built_in(name: str) -> bool:
    """Whether `name` is that of a suite of ucbench's own, and not a user's folder."""
    return bool(_SYNTH.fullmatch(name)) or any(x.name == name for x in list_suites())


def _find(name: str) -> Suite | None:
    if synth := _SYNTH.fullmatch(name):
        return _FAMILIES[synth[1]](int(synth[2]))
    for suite in list_suites():
        if suite.name == name:
            return suite
    if name and os.path.isfile(Path(name, SUITE_FILE)):  # noqa: PTH113 (never raises)
        from ucbench.suites.folder import read_suite

        return read_suite(Path(name))
    return None


def _text(source: object, what: str) -> str:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{what} is given by its name or path, not by {type(source).__name__}")
    return os.fsdecode(source)


def _no_suite(name: str) -> str:
    known = ", ".join(suite.name for suite in list_suites())
    return (
        f"there is no suite {name!r}: use one of {known}, any synthN or synth-windN, "
        "or a folder made by `ucbench suite create`"
    )
