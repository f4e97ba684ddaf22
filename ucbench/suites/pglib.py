"""The PGLib-UC v19.08 cases."""

from functools import cache

from ucbench.suites.downloads import files_in
from ucbench.suites.published import PublishedSuite, read_case
from ucbench.suites.suite import DEFAULT_TOLERANCES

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

_case = cache(read_case)


def pglib_suites() -> list[PublishedSuite]:
    return [
        PublishedSuite(
            f"pglib-{name}",
            f"PGLib-UC: {system}",
            f"PGLib-UC v19.08, by the IEEE PES Task Force on Benchmarks. Cite {authors}.",
            "CC BY 4.0",
            tolerances,
            48,
            files_in(f"pglib-uc/{folder}"),
            _case,
        )
        for name, folder, system, authors, tolerances in _FAMILIES
    ]
