"""The files that stand behind the name of a suite or an instance."""

import os
from pathlib import Path

from ucbench.suites.downloads import local_files
from ucbench.suites.suite import SUITE_FILE


def source_files(*sources: object) -> list[Path]:
    """What loading these suites or instances may read, as the `inputs` of `require_output`.

    Of a suite's folder that is its description alone, so results and models may lie beside it.
    """
    files = local_files()
    for source in sources:
        if isinstance(source, str | os.PathLike):
            path = Path(source)
            is_suite = os.path.isfile(path / SUITE_FILE)  # noqa: PTH113 (never raises)
            files.append(path / SUITE_FILE if is_suite else path)
            files.append(path.parent.parent / SUITE_FILE)  # as in my-suite/test/0
    return files
