"""`report`: a folder of tables, figures and text."""

import io
import os
from collections.abc import Collection, Sequence
from pathlib import Path

import matplotlib

from ucbench.api.paper import tables
from ucbench.api.paper.holdouts import holdout_table
from ucbench.api.paper.lineup import Lineup, distinct, lineups
from ucbench.api.paper.method import method
from ucbench.display.latex import plain_latex, to_latex
from ucbench.display.markdown import markdown_paragraph, to_markdown
from ucbench.episode.protocol import TRACKS
from ucbench.errors import InputError
from ucbench.files import PathLike, require_writable, write_atomic
from ucbench.leaderboard.charts import KINDS, board_figure
from ucbench.results.result import Result, load_result

_MAIN = "report.tex"
_STAMP = "% Written by `ucbench report`, which replaces the files that it wrote in this folder."
_PREAMBLE = r"""\documentclass{article}
\usepackage{graphicx}
\addtolength{\textwidth}{3cm}\addtolength{\hoffset}{-1.5cm}
\begin{document}
\sloppy
\noindent\input{method.tex}
"""
_CAPTION = (
    "the median gap against time (left), and the share of instances on which each heuristic is "
    "within a multiple of the best (right)."
)
_TABLES = ("ranking", "holdout", "paired")
_TRACK_FILES = [
    *(f"{table}.{suffix}" for table in _TABLES for suffix in ("tex", "md", "csv")),
    *(f"{kind}.pdf" for kind in KINDS),
]


def report(
    results: PathLike | Result | Sequence[PathLike | Result],
    out: PathLike = "report",
    *,
    baselines: Sequence[str] | None = None,
    names: Sequence[str] | None = None,
    track: str | None = None,
    folder: PathLike | None = None,
    holdout: bool = True,
) -> list[Path]:
    """Write the tables, figures and method paragraph of a paper, and return their paths.

    The first is ``report.tex``, a document that shows all the rest.

    Parameters
    ----------
    results
        One evaluation or several, or their files. Only the instances and limits that all share
        are counted, and the paragraph says so.
    out
        The folder to write to. An earlier report in it is replaced.
    baselines
        The names of entries on the boards, to stand beside the results. By default they are all
        the entries of the board that covers the results' instances and limits, if one does.
    names
        What to call the results, in their order. By default their heuristics' names.
    track
        ``"tolerance"`` or ``"bound"``. By default each that a result has.
    folder
        Where the entries are, as for `ucbench.leaderboard.boards`.
    holdout
        Whether instances with hold-outs get a table of the commitments' costs there. That takes
        one dispatch a run.
    """
    loaded = _named_results(results, [names] if isinstance(names, str) else names)
    found = lineups(loaded, [baselines] if isinstance(baselines, str) else baselines, track, folder)
    paragraph = method(found, loaded)
    everyone = list(dict.fromkeys(x.name for each in found for x in each.board.standings))
    parts: dict[str, str | bytes] = {}
    for each in found:
        parts |= _track_files(each, everyone, holdout)
    sections = [_section(each, parts) for each in found]
    files: dict[str, str | bytes] = {
        _MAIN: "".join([f"{_STAMP}\n", _PREAMBLE, *sections, "\\end{document}\n"]),
        "method.tex": f"{plain_latex(paragraph)}\n",
        "method.md": f"{markdown_paragraph(paragraph)}\n",
    }
    return _write(Path(out), files | parts)


def _named_results(
    results: PathLike | Result | Sequence[PathLike | Result], names: Sequence[str] | None
) -> dict[str, Result]:
    given = [results] if isinstance(results, str | os.PathLike | Result) else list(results)
    if not given:
        raise InputError("a report needs at least one result")
    for each in given:
        if not isinstance(each, str | os.PathLike | Result):
            raise InputError(f"a report takes results or their files, not a {type(each).__name__}")
        if not isinstance(each, Result) and os.fspath(each).endswith(".py"):
            raise InputError(f"{each} is a heuristic: evaluate it with --out, and give that file")
    loaded = [x if isinstance(x, Result) else load_result(x) for x in given]
    if names and len(names) != len(loaded):
        raise InputError(f"give a name for each result: {len(loaded)}, not {len(names)}")
    return dict(zip(distinct(names or [x.heuristic.name for x in loaded]), loaded, strict=True))


def _track_files(lineup: Lineup, everyone: Sequence[str], holdout: bool) -> dict[str, str | bytes]:
    """A heuristic's place in `everyone` gives it the same line in every figure."""
    board, made = lineup.board, {"ranking": tables.ranking(lineup)}
    if holdout and (tried := holdout_table(lineup)):
        made["holdout"] = tried
    if lineup.pairs:
        made["paired"] = tables.paired(lineup)
    files: dict[str, str | bytes] = {}
    for name, (table, csv) in made.items():
        files[f"{name}.tex"] = to_latex([table], fitted=True)
        files[f"{name}.md"], files[f"{name}.csv"] = to_markdown(table), csv
    for kind in KINDS:
        figure = board_figure(board.standings, [kind], everyone, most=len(everyone))
        with matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
            figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
        files[f"{kind}.pdf"] = pdf.getvalue()
    return {f"{board.protocol.track}-{name}": content for name, content in files.items()}


def _section(lineup: Lineup, files: Collection[str]) -> str:
    track = lineup.board.protocol.track
    inputs = (f"{track}-{table}.tex" for table in _TABLES)
    lines = ["", *(rf"\input{{{name}}}" for name in inputs if name in files)]
    pictures = (rf"\includegraphics[width=0.49\linewidth]{{{track}-{kind}.pdf}}" for kind in KINDS)
    caption = plain_latex(f"{tables.title(lineup)}: {_CAPTION}")
    lines += [r"\begin{figure}[htbp]", r"\hfill".join(pictures), rf"\caption{{{caption}}}"]
    return "\n".join([*lines, r"\end{figure}", r"\clearpage", ""])


def _write(out: Path, files: dict[str, str | bytes]) -> list[Path]:
    for name in files:
        require_writable(out / name)
    main = out / _MAIN
    if main.is_file() and main.read_bytes().startswith(_STAMP.encode()):
        stale = {f"{track}-{name}" for track in TRACKS for name in _TRACK_FILES} - files.keys()
    elif taken := [out / name for name in files if (out / name).exists()]:
        raise InputError(f"will not overwrite {taken[0]}, which is of no report: change --out")
    else:
        stale = set()
    for name, content in files.items():
        write_atomic(out / name, content)
    for name in stale:
        (out / name).unlink(missing_ok=True)
    return [out / name for name in files]
