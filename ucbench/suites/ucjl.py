"""UnitCommitment.jl's cases on real European grids.

Each case lasts 36 hours, and each grid comes twice in ``test``: for 1 February 2017, and then for 1
August. ``ucjl`` has the grids of `_SYSTEMS` in their order, and ``ucjl-large`` those of
`_LARGE_SYSTEMS`. Both have a limit of 120 s, with checkpoints at 10, 30 and 120 s.
"""

from collections.abc import Sequence
from functools import lru_cache

from ucbench.suites.published import PublishedSuite, read_case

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

_case = lru_cache(maxsize=2)(read_case)  # an instance keeps its flow factors, which are large


def ucjl_suite() -> PublishedSuite:
    return _suite("ucjl", "1,354 to 6,515", FILES, _MINI)


def ucjl_large_suite() -> PublishedSuite:
    return _suite("ucjl-large", "9,241 and 13,659", LARGE_FILES, range(len(LARGE_FILES)))


def _suite(name: str, buses: str, files: Sequence[str], mini: Sequence[int]) -> PublishedSuite:
    return PublishedSuite(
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
        _case,
        mini,
        time_limit=120.0,
        checkpoints=(10.0, 30.0, 120.0),
    )
