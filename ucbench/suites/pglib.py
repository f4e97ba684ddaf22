"""The PGLib-UC v19.08 cases."""

from dataclasses import dataclass
from functools import cache

from ucbench.problem import Instance
from ucbench.suites.downloads import fetch, files_in
from ucbench.suites.suite import DEFAULT_TOLERANCES, Origin, Suite

_KNUEVEN = "Knueven, Ostrowski and Watson (2018)"
_FAMILIES = (
    ("rts", "rts_gmlc", "RTS-GMLC, 73 units", "Barrows et al. (2019)", (0.02, 0.01, 0.005)),
    ("ca", "ca", "California, 610 units", _KNUEVEN, DEFAULT_TOLERANCES),
    (
        "ferc",
        "ferc",
        "FERC, 934 or 978 units",
        f"{_KNUEVEN}; Krall, Higgins and O'Neill (2012)",
        DEFAULT_TOLERANCES,
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class PglibSuite(Suite):
    _folder: str

    def _sizes(self) -> dict[str, int]:
        return {"test": len(files_in(self._folder))}

    def _origin(self, split: str, index: int) -> Origin:
        return Origin()

    def _instance(self, split: str, index: int, name: str) -> Instance:
        return _case(files_in(self._folder)[index], name)


def pglib_suites() -> list[PglibSuite]:
    return [
        PglibSuite(
            f"pglib-{name}",
            f"PGLib-UC: {system}",
            f"PGLib-UC v19.08, by the IEEE PES Task Force on Benchmarks. Cite {authors}.",
            "CC BY 4.0",
            tolerances,
            48,
            f"pglib-uc/{folder}",
        )
        for name, folder, system, authors, tolerances in _FAMILIES
    ]


@cache
def _case(file: str, name: str) -> Instance:
    from ucbench.formats.instance import read_instance

    return read_instance(fetch(file), name)
