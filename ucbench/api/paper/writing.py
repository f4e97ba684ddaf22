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
from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.outputs import Kind, require_output_folder
from ucbench.leaderboard.charts import KINDS, board_figure, kinds
from ucbench.leaderboard.comparing import Side, opened
from ucbench.leaderboard.entry import Entry
from ucbench.results.result import Result
from ucbench.results.tracks import TRACKS

_MAIN = "report.tex"
_ONE = (str, os.PathLike, Result, Entry)
_REPORT = Kind.matching("a report", rb"\A% Written by `ucbench report`")
_PREAMBLE = r"""% Written by `ucbench report`, which replaces its own files in this folder.
\documentclass{article}
\usepackage{graphicx}
\addtolength{\textwidth}{3cm}\addtolength{\hoffset}{-1.5cm}
\begin{document}
\sloppy
\noindent\input{method.tex}
"""
_CAPTIONS = {
    "gap": "the median gap against time",
    "spread": "how the deciding figure is spread over the instances",
    "profile": "the share of instances on which each heuristic is within a multiple of the best",
}
_TABLES = ("ranking", "holdout", "paired")
_TRACK_FILES = [
    *(f"{track}-{x}.{end}" for track in TRACKS for x in _TABLES for end in ("tex", "md", "csv")),
    *(f"{track}-{kind}.pdf" for track in TRACKS for kind in KINDS),
]


def report(
    results: Side | Sequence[Side],
    out: PathLike = "report",
    *,
    baselines: Sequence[str] | None = None,
    names: Sequence[str] | None = None,
    track: str | None = None,
    folder: PathLike | None = None,
    holdout: bool = True,
    force: bool = False,
) -> list[Path]:
    """Write the tables, figures and method paragraph of a paper, and return their paths.

    The first is ``report.tex``, a document that shows all the rest.

    Parameters
    ----------
    results
        One or several results or entries, or their files. Only the instances and limits that all
        share are counted, and the paragraph says so.
    out
        The folder to write to. An earlier report in it is replaced.
    baselines
        The names of entries on the boards, to stand beside the results. By default they are all
        the entries of the board that covers the results' instances and limits, if one does.
    names
        What to call the results, in their order. By default their heuristics' names.
    track
        ``"tolerance"``, ``"bound"`` or ``"operate"``. By default each that a result has.
    folder
        Where the entries are, as for `ucbench.leaderboard.boards`.
    holdout
        Whether instances with hold-outs get a table of the commitments' costs there. That takes
        one dispatch a run.
    force
        Whether files that are not part of an earlier report may be replaced.
    """
    given = [results] if isinstance(results, _ONE) else list(results)
    loaded = _named_results(given, [names] if isinstance(names, str) else names)
    found = lineups(loaded, [baselines] if isinstance(baselines, str) else baselines, track, folder)
    out, others = Path(out), ["method.tex", "method.md", *_TRACK_FILES]
    require_output_folder(out, _MAIN, _REPORT, others, inputs=given, force=force)
    earlier = others if _REPORT.includes(out / _MAIN) else []

    everyone = list(dict.fromkeys(x.name for each in found for x in each.board.standings))
    parts: dict[str, str | bytes] = {}
    for each in found:
        parts |= _track_files(each, everyone, holdout)
    paragraph, sections = method(found, loaded), [_section(each, parts) for each in found]
    files: dict[str, str | bytes] = {
        _MAIN: "".join([_PREAMBLE, *sections, "\\end{document}\n"]),
        "method.tex": f"{plain_latex(paragraph)}\n",
        "method.md": f"{markdown_paragraph(paragraph)}\n",
        **parts,
    }
    for name, content in files.items():
        write_atomic(out / name, content)
    for name in set(earlier) - files.keys():
        (out / name).unlink(missing_ok=True)
    return [out / name for name in files]


def _named_results(given: Sequence[Side], names: Sequence[str] | None) -> dict[str, Result | Entry]:
    if not given:
        raise InputError("a report needs at least one result")
    if names and len(names) != len(given):
        raise InputError(f"give a name for each result: {len(given)}, not {len(names)}")
    loaded = list(map(_loaded, given))
    own_names = [x.about.name if isinstance(x, Entry) else x.heuristic.name for x in loaded]
    return dict(zip(distinct(names or own_names), loaded, strict=True))


def _loaded(given: Side) -> Result | Entry:
    if not isinstance(given, _ONE):
        raise InputError(f"a report takes results, entries or files, not a {type(given).__name__}")
    if isinstance(found := opened(given), str):
        raise InputError(f"{found} is not a file. An entry on the boards is named by --baseline")
    return found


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
    styles = {name: k for k, name in enumerate(everyone)}
    for kind in kinds(board.protocol):
        figure = board_figure(board.standings, [kind], styles, most=len(everyone))
        with matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
            figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
        files[f"{kind}.pdf"] = pdf.getvalue()
    return {f"{board.protocol.track}-{name}": content for name, content in files.items()}


def _section(lineup: Lineup, files: Collection[str]) -> str:
    track = lineup.board.protocol.track
    inputs = (f"{track}-{table}.tex" for table in _TABLES)
    lines = ["", *(rf"\input{{{name}}}" for name in inputs if name in files)]
    both = left, right = kinds(lineup.board.protocol)
    pictures = (rf"\includegraphics[width=0.49\linewidth]{{{track}-{kind}.pdf}}" for kind in both)
    panels = f"{_CAPTIONS[left]} (left), and {_CAPTIONS[right]} (right)"
    caption = plain_latex(f"{tables.title(lineup)}: {panels}.")
    lines += [r"\begin{figure}[htbp]", r"\hfill".join(pictures), rf"\caption{{{caption}}}"]
    return "\n".join([*lines, r"\end{figure}", r"\clearpage", ""])
