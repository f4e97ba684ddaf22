"""A heuristic with its files and a suite's data, packed for a machine that shares no disk."""

import os
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ucbench.episode.protocol import HARNESS_VERSION
from ucbench.errors import InputError
from ucbench.files import cache_dir, write_atomic
from ucbench.harness.heuristic.dependencies import named_by_option
from ucbench.harness.heuristic.function import Packed
from ucbench.harness.heuristic.inputs import BASELINES
from ucbench.harness.heuristic.loading import SuiteInfo
from ucbench.harness.heuristic.source import Source
from ucbench.harness.run.referee import Conditions
from ucbench.suites.downloads import files_in
from ucbench.suites.gb import gb_suites
from ucbench.suites.rts_wind import REAL_TIME_WIND
from ucbench.suites.suite import SUITE_FILE
from ucbench.version import __version__

MAX_BYTES = 2**30
_ROOT = "\0"  # stands for the folder in which the shipment will be unpacked


@dataclass(frozen=True)
class Shipment:
    """Files keep their places relative to each other and to the working directory."""

    versions: tuple[str, int]
    name: str
    path: str
    is_baseline: bool
    params: dict[str, Any]
    cwd: str
    files: dict[str, bytes]
    suites: dict[str, str]  # where the folder of a user's suite goes
    function: Packed | None = None

    def unpack(self, root: Path, conditions: Conditions) -> tuple[Source, Conditions]:
        """Write the files under `root`, and say how to run the heuristic there."""
        if self.versions != (__version__, HARNESS_VERSION):
            raise InputError(
                f"a worker has ucbench {__version__}, but this machine has {self.versions[0]}: "
                "install the same on both"
            )
        for place, content in self.files.items():
            write_atomic(root / place, content)
        (root / self.cwd).mkdir(parents=True, exist_ok=True)
        path = root / self.path
        if self.is_baseline:
            path = BASELINES / path.name
            if not path.is_file() or path.read_bytes() != self.files[self.path]:
                raise InputError(f"a worker has another edition of the baseline {self.name}")
        env = {"UCBENCH_DATA": str(root / "data")} if (root / "data").is_dir() else {}
        params, top = _rooted(self.params, root), root / _place(Path(Path.cwd().anchor))
        source = Source(self.name, path, params, self.function, root / self.cwd, top)
        return source, replace(conditions, env=conditions.env | env)

    def suite_under(self, root: Path, suite: SuiteInfo) -> SuiteInfo:
        """What ``setup`` is told, with a name that loads the suite on this machine."""
        place = self.suites.get(suite.name or "")
        return replace(suite, name=str(root / place)) if place else suite


def pack(source: Source, suites: Collection[str]) -> Shipment:
    """The heuristic's files, and those from which its ``setup`` could load these suites."""
    paths = {_place(path): path for path in (*source.files(), *source.foreseen_files())}
    folders = [Path(name) for name in suites if Path(name).is_absolute()]
    for folder in folders:
        own = [folder / SUITE_FILE, *folder.glob("labels/**/*")]
        paths |= {_place(path): path for path in own if path.is_file()}
    cached = str(cache_dir() / "data")
    for home in (cached, os.environ.get("UCBENCH_DATA") or cached):
        known = [x for x in _data_files(suites) if Path(home, x).is_file()]
        paths |= {f"data/{name}": Path(home, name) for name in known}
    if (size := sum(path.stat().st_size for path in paths.values())) > MAX_BYTES:
        raise InputError(
            f"the files of {source.name} take {size / 2**20:,.0f} MiB, "
            f"and at most {MAX_BYTES / 2**20:,.0f} can be sent to a cluster"
        )
    return Shipment(
        versions=(__version__, HARNESS_VERSION),
        name=source.name,
        path=_place(source.path),
        is_baseline=source.is_baseline,
        params=_moved(dict(source.params)),
        cwd=_place(source.cwd),
        files={place: path.read_bytes() for place, path in paths.items()},
        suites={str(folder): _place(folder) for folder in folders},
        function=source.function,
    )


def _data_files(suites: Collection[str]) -> list[str]:
    """The third-party files of those suites that have training data."""
    files = []
    if any({suite.name, f"{suite.name}-week"} & set(suites) for suite in gb_suites()):
        files += files_in("orlib") + files_in("neso")
    windy = {"rts-wind", "rts-operation", "rts-operation-storage"} & set(suites)
    if windy or {"rts", "rts-storage"} & set(suites):
        needless = [] if windy else [REAL_TIME_WIND]
        files += [file for file in files_in("rts-gmlc") if file not in needless]
        files += files_in("pglib-uc/rts_gmlc")[:1]
    return files


def _place(path: Path) -> str:
    return "/".join(["files", path.drive.strip(":\\/") or "root", *path.parts[1:]])


def _moved(value: Any) -> Any:
    """Options, with each absolute path of a packed file marked for `_rooted`."""
    if isinstance(value, dict):
        return {key: _moved(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_moved(item) for item in value]
    if named_by_option(value, Path.cwd()) and Path(value).is_absolute():
        return _ROOT + _place(Path(os.path.normpath(value)))
    return value


def _rooted(value: Any, root: Path) -> Any:
    if isinstance(value, dict):
        return {key: _rooted(item, root) for key, item in value.items()}
    if isinstance(value, list):
        return [_rooted(item, root) for item in value]
    return str(root / value[1:]) if isinstance(value, str) and value.startswith(_ROOT) else value
