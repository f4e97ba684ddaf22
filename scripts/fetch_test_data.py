"""Put the third-party files that some tests read into ../shared/data, beside the checkout."""

import argparse
import sys
from pathlib import Path

import ucbench
from ucbench.files import write_atomic
from ucbench.suites.downloads import NOTICES, fetch, known_files, notice_of

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER)
    folder = parser.parse_args(arguments).folder
    missing = [file for file in known_files() if not (folder / file).exists()]
    for file in missing:
        write_atomic(folder / file, fetch(file).read_bytes())
    for suite, (file, *_) in NOTICES.items():
        if not (folder / file).exists():
            write_atomic(folder / file, notice_of(suite) or b"")
    print(f"Added {len(missing)} of the {len(known_files())} files to {folder}")


if __name__ == "__main__":
    try:
        main()
    except ucbench.UcbenchError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
