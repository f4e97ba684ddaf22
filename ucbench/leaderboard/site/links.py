"""Where a page sends its reader: to the repository's files, and to the commands that enter."""

import os
from pathlib import Path
from urllib.parse import quote

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.harness.heuristic.inputs import BASELINES, PACKAGE
from ucbench.leaderboard.board import Board
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.eligibility import evaluate_options, least_repeats
from ucbench.leaderboard.store import entry_files

STARTERS = {"starter": "starter.py", "starter-policy": "policy.py"}
"""The entries of the files that ``ucbench new`` writes, with their templates."""


class Links:
    """Addresses under `repository`, or else the ways from the folder `site` to the files here.

    Each is empty where there is no such file, as an installed package has no manual.
    """

    def __init__(self, site: Path, folder: PathLike | None, repository: str | None) -> None:
        if repository is not None and not repository.startswith(("https://", "http://")):
            raise InputError("--repository must start with https:// or http://")
        self._site, self._entries, self._repository = site, entry_files(folder), repository

    @property
    def manual(self) -> str:
        return self._to("docs/leaderboards.md", PACKAGE.parent / "docs" / "leaderboards.md")

    @property
    def code(self) -> str:
        return self._to("ucbench", PACKAGE)

    def entry(self, each: Contender) -> str:
        assert each.entry is not None
        place = str(each.entry.place)
        return self._to(f"leaderboards/{place}", self._entries[place])

    def source(self, each: Contender) -> str:
        """The heuristic's code, if it is ucbench's own. Others give their own address."""
        if each.is_baseline:
            file = f"{each.name.replace('-', '_')}.py"
            return self._to(f"baselines/{file}", BASELINES / file)
        if each.name in STARTERS and each.entry and not each.entry.about.author:
            path = f"api/templates/{STARTERS[each.name]}"
            return self._to(f"ucbench/{path}", PACKAGE / path)
        return ""

    def _to(self, in_repository: str, here: Path) -> str:
        if self._repository:
            return f"{self._repository.rstrip('/')}/{quote(in_repository)}"
        if not here.exists():
            return ""
        return quote(Path(os.path.relpath(here.resolve(), self._site.resolve())).as_posix())


def commands(board: Board) -> list[str]:
    """What takes a newcomer from nothing to an entry on `board`."""
    kind = "heuristic" if board.track.timed else "policy"
    repeats = least_repeats(len(board.instances)) if board.track.timed else 1
    options = evaluate_options(board.suite, board.split, board.protocol, repeats)
    return [
        f"ucbench new {'--policy ' * (kind == 'policy')}mine.py",
        f"ucbench evaluate mine.py {options} --out mine.json",
        f'ucbench leaderboard add mine.json --name "My {kind}"',
        "ucbench leaderboard build",
    ]
