"""`build`: the boards as Markdown and as a static site."""

import re
from contextlib import suppress
from functools import cache, partial
from glob import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from ucbench.display.markdown import markdown_table, plain_markdown
from ucbench.display.table import counted, percent, share
from ucbench.files import PathLike, write_atomic
from ucbench.formats.outputs import Kind, require_output, require_output_folder
from ucbench.leaderboard import tables
from ucbench.leaderboard.board import Board, boards, room_in_words
from ucbench.leaderboard.ranking import ranking_rule
from ucbench.leaderboard.site import headline, links, losses, overview, paper
from ucbench.leaderboard.site.links import Links
from ucbench.leaderboard.store import holds_entries, home
from ucbench.suites import load_suite

if TYPE_CHECKING:
    import jinja2

_TEMPLATES = Path(__file__).parent / "templates"
_STAMP = "<!-- Written by `ucbench leaderboard build`. Do not edit. -->"
_PAGE = Kind.matching("what `leaderboard build` writes", re.escape(_STAMP).encode())


def build(
    folder: PathLike | None = None,
    site: PathLike | bool = True,
    *,
    repository: str | None = None,
    force: bool = False,
) -> list[Path]:
    """Write the tables to ``README.md`` in `folder`, and the site. Returns the two main files.

    If the README beside `folder` marks a place for what there is to beat, that is written too.

    Parameters
    ----------
    folder
        By default ``leaderboards``.
    site
        The site's folder; True for ``site`` in `folder`, and False for no site. If a
        site is named and no `folder`, and there are no entries in ``leaderboards``, nothing is
        written there: the tables go to ``tables.md`` in the site's folder.
    repository
        The web address under which the repository's files lie, for the links of a site that is
        to be published. By default the links lead to the files on this disk.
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
        _write_site(root, _site(found, Links(root, folder, repository)), force)
    write_atomic(main[0], _render("tables.md", boards=found))
    if main[0].parent == home(folder) and (readme := _front_page(folder, found)):
        from ucbench.leaderboard.site.pictures import to_beat

        if pictured := headline.pictured(found):
            picture = to_beat(pictured, paper.line_styles(found))
            write_atomic(home(folder) / headline.PICTURE, picture)
        write_atomic(*readme)
    return main


def _front_page(folder: PathLike | None, found: list[Board]) -> tuple[Path, str] | None:
    """The README beside the folder and what it should hold, if it marks a place for the boards."""
    inner = home(folder).resolve()
    path = inner.parent / "README.md"
    with suppress(OSError, UnicodeError):
        if headline.has_place(text := path.read_text("utf-8")):
            written = _render("to-beat.md", boards=found, folder=quote(inner.name))
            return path, headline.filled(text, written)
    return None


def _write_site(root: Path, files: dict[str, str | bytes], force: bool) -> None:
    """It removes the pages and pictures of boards and entries that are gone."""
    from ucbench.leaderboard.charts import KINDS

    require_output_folder(root, "index.html", _PAGE, files, force=force)
    for name, content in files.items():
        write_atomic(root / name, content)
    for page in filter(_PAGE.includes, list(root.glob("*.html"))):
        endings = (".html", *(f"-{kind}.svg" for kind in (*KINDS, "to-beat", "week-[0-9]*")))
        for path in (x for end in endings for x in list(root.glob(escape(page.stem) + end))):
            if path.name not in files:
                path.unlink()


def is_current(folder: PathLike | None = None) -> bool:
    """Whether the Markdown tables of `folder` are what `build` would write now."""
    found = boards(folder=folder, strict=True)
    wanted = [(home(folder) / "README.md", _render("tables.md", boards=found))]
    wanted += filter(None, [_front_page(folder, found)])
    return all(x.is_file() and x.read_text("utf-8", "replace") == text for x, text in wanted)


def _site(found: list[Board], to: Links) -> dict[str, str | bytes]:
    from ucbench.display.pictures import line_style
    from ucbench.leaderboard.charts import MOST_LINES
    from ucbench.leaderboard.site import pictures
    from ucbench.leaderboard.site.challenges import challenges

    styles = paper.line_styles(found)
    page = partial(_render, to=to, colours={x: line_style(k)["color"] for x, k in styles.items()})
    files: dict[str, str | bytes] = {
        "index.html": page("index.html", boards=found),
        "boards.html": page("boards.html", boards=found, open=challenges(found)),
    }
    files |= {name: (_TEMPLATES / name).read_bytes() for name in ("site.css", "sort.js")}
    files[".nojekyll"] = ""
    for board in headline.pictured(found):
        files[f"{board.name}-to-beat.svg"] = pictures.to_beat([board], styles)
    for board in found:
        files[f"{board.name}.html"] = page("board.html", board=board, most_lines=MOST_LINES)
        files |= pictures.board_pictures(board, styles)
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
    environment.globals |= {"headline": headline, "paper": paper, "losses": losses.losses}
    environment.globals |= {"commands": links.commands}
    return environment
