"""`build`: the boards as Markdown and as a static site."""

import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ucbench.display.markdown import markdown_table, plain_markdown
from ucbench.display.table import counted, percent, share
from ucbench.files import PathLike, write_atomic
from ucbench.formats.outputs import Kind, require_output, require_output_folder
from ucbench.leaderboard import tables
from ucbench.leaderboard.board import Board, boards, room_in_words
from ucbench.leaderboard.ranking import ranking_rule
from ucbench.leaderboard.site import overview
from ucbench.leaderboard.store import holds_entries, home
from ucbench.suites import load_suite

if TYPE_CHECKING:
    import jinja2

_TEMPLATES = Path(__file__).parent / "templates"
_STAMP = "<!-- Written by `ucbench leaderboard build`. Do not edit. -->"
_STEADY_COLOURS = 3  # heuristics that keep their line on every board. The rest go by their rank.
_PAGE = Kind.matching("what `leaderboard build` writes", re.escape(_STAMP).encode())


def build(
    folder: PathLike | None = None, site: PathLike | bool = True, *, force: bool = False
) -> list[Path]:
    """Write the tables to ``README.md`` in `folder`, and the site. Returns the two main files.

    Parameters
    ----------
    folder
        By default ``leaderboards``.
    site
        The site's folder; True for ``site`` in `folder`, and False for no site. If a
        site is named and no `folder`, and there are no entries in ``leaderboards``, nothing is
        written there: the tables go to ``tables.md`` in the site's folder.
    force
        Replace files that an earlier build did not write.
    """
    found = boards(folder=folder, strict=True)
    main = [home(folder) / "README.md"]
    if folder is None and not isinstance(site, bool) and not holds_entries(home(None)):
        main = [Path(site, "tables.md")]
    require_output(main[0], _PAGE, force=force)
    if site is not False:
        root = home(folder) / "site" if site is True else Path(site)
        main.append(root / "index.html")
        _write_site(root, _site(found), force)
    write_atomic(main[0], _render("tables.md", boards=found))
    return main


def _write_site(root: Path, files: dict[str, str | bytes], force: bool) -> None:
    """It removes the pages and pictures of boards that are gone."""
    from ucbench.leaderboard.charts import KINDS

    require_output_folder(root, "index.html", _PAGE, files, force=force)
    for name, content in files.items():
        write_atomic(root / name, content)
    for page in root.glob("*.html"):
        if page.name not in files and _PAGE.includes(page):
            for name in (page.name, *(f"{page.stem}-{kind}.svg" for kind in KINDS)):
                (root / name).unlink(missing_ok=True)


def is_current(folder: PathLike | None = None) -> bool:
    """Whether the Markdown tables in `folder` are what `build` would write now."""
    wanted = _render("tables.md", boards=boards(folder=folder, strict=True))
    path = home(folder) / "README.md"
    return path.is_file() and path.read_text("utf-8", "replace") == wanted


def _site(found: list[Board]) -> dict[str, str | bytes]:
    from ucbench.leaderboard.charts import MOST_LINES, charts
    from ucbench.leaderboard.site.challenges import challenges

    leaders = list(overview.wins(found))[:_STEADY_COLOURS]
    files: dict[str, str | bytes] = {
        "index.html": _render("index.html", boards=found),
        "boards.html": _render("boards.html", boards=found, open=challenges(found)),
    }
    files |= {name: (_TEMPLATES / name).read_bytes() for name in ("site.css", "sort.js")}
    files[".nojekyll"] = ""
    for board in found:
        files[f"{board.name}.html"] = _render("board.html", board=board, most_lines=MOST_LINES)
        own = [x.name for x in board.standings]
        names = list(dict.fromkeys([*leaders, *own]))
        files |= {
            f"{board.name}-{kind}.svg": svg for kind, svg in charts(board.standings, names).items()
        }
    return files


def _render(template: str, **values: Any) -> str:
    text = _templates().get_template(template).render(**values)
    return text.encode(errors="backslashreplace").decode()


@cache
def _templates() -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"plain": plain_markdown, "markdown": markdown_table}
    environment.filters |= {"share": share, "percent": percent, "counted": counted}
    environment.globals |= {"tables": tables, "rule": ranking_rule, "suite": load_suite}
    environment.globals |= {"overview": overview, "room": room_in_words, "stamp": _STAMP}
    return environment
