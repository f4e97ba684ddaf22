"""UnitCommitment.jl's cases on real European grids."""

from dataclasses import dataclass
from functools import lru_cache

from ucbench.problem import Instance
from ucbench.suites.downloads import fetch
from ucbench.suites.suite import Origin, Suite

_SYSTEMS = (
    "case1354pegase",
    "case1888rte",
    "case1951rte",
    "case2848rte",
    "case2868rte",
    "case3375wp",
    "case6468rte",
    "case6515rte",
)
_LARGE_SYSTEMS = ("case9241pegase", "case13659pegase")
_MINI = (1, 2, 7, 8, 11, 12)  # six grids, in both seasons


def _files(systems: tuple[str, ...]) -> tuple[str, ...]:
    days = ("2017-02-01", "2017-08-01")
    return tuple(f"ucjl/matpower/{system}/{day}.json.gz" for system in systems for day in days)


FILES, LARGE_FILES = _files(_SYSTEMS), _files(_LARGE_SYSTEMS)


@dataclass(frozen=True, eq=False, repr=False)
class UcjlSuite(Suite):
    _files: tuple[str, ...]
    _in_mini: tuple[int, ...]

    def _sizes(self) -> dict[str, int]:
        return {"test": len(self._files)}

    def _mini(self) -> tuple[int, ...]:
        return self._in_mini

    def _origin(self, split: str, index: int) -> Origin:
        return Origin()

    def _instance(self, split: str, index: int, name: str) -> Instance:
        return _case(self._files[index], name)


def ucjl_suite() -> UcjlSuite:
    return _suite("ucjl", "1,354 to 6,515", FILES, _MINI)


def ucjl_large_suite() -> UcjlSuite:
    return _suite("ucjl-large", "9,241 and 13,659", LARGE_FILES, tuple(range(len(LARGE_FILES))))


def _suite(name: str, buses: str, files: tuple[str, ...], mini: tuple[int, ...]) -> UcjlSuite:
    return UcjlSuite(
        name,
        f"UnitCommitment.jl: European grids of {buses} buses",
        "Cases by Argonne National Laboratory. Cite Xavier and Qiu, 'UnitCommitment.jl' "
        "(doi:10.5281/zenodo.4269874); Zimmerman, Murillo-Sánchez and Thomas (2011) for MATPOWER; "
        "and Josz, Fliscounakis, Maeght and Panciatici (arXiv:1603.01533) for the pegase and rte "
        "grids.",
        "Modified BSD, copyright 2020 UChicago Argonne, LLC",
        (0.005, 0.001, 0.0002),
        36,
        files,
        mini,
        time_limit=120.0,
        checkpoints=(10.0, 30.0, 120.0),
    )


@lru_cache(maxsize=2)  # an instance keeps its flow factors, which are large
def _case(file: str, name: str) -> Instance:
    from ucbench.formats.instance import read_instance

    return read_instance(fetch(file), name)
