"""How an object shows itself: briefly at a prompt, and as HTML in a notebook."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

from ucbench.display.table import Table, one_line

_MAX_REPR = 1900  # characters
_MAX_HEADING, _MAX_CELL, _MAX_NOTE = 160, 60, 600
_TEXT_ROWS, _HTML_ROWS = 12, 100
_NO_MATHS = "tex2jax_ignore mathjax_ignore"  # or Jupyter would typeset what is between two $


@dataclass(frozen=True)
class Page:
    """A heading, and the tables under it."""

    heading: str
    tables: Sequence[Table] = ()

    def to_text(self) -> str:
        """The tables' notes are shown if there is room."""
        for with_notes in (True, False):
            parts = [one_line(self.heading, _MAX_HEADING)] if self.heading else []
            text = "\n\n".join(parts + [_text(table, with_notes) for table in self.tables])
            if len(text) <= _MAX_REPR:
                return text
        return text[:_MAX_REPR].rpartition("\n")[0] + "\n…"

    def to_html(self) -> str:
        parts = [f"<p><b>{escaped(self.heading)}</b></p>"] if self.heading else []
        return f'<div class="{_NO_MATHS}">{"".join(parts + list(map(_html, self.tables)))}</div>'


class Shown:
    """Gives a class its ``repr`` and its HTML, from `_view`."""

    def _view(self) -> Page:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._view().to_text()

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return self._view().to_html()


def escaped(text: str) -> str:
    return html.escape(one_line(text, _MAX_NOTE))


def _text(table: Table, with_notes: bool) -> str:
    rows = [table.header] if table.header else []
    rows = [[one_line(x, _MAX_CELL) for x in row] for row in rows + table.texts[:_TEXT_ROWS]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [one_line(table.title, _MAX_HEADING)] if table.title else []
    for row in rows:
        cells = (
            text.ljust(width) if k < table.left else text.rjust(width)
            for k, (text, width) in enumerate(zip(row, widths, strict=True))
        )
        lines.append("  ".join(cells).rstrip())
    lines += _left_out(table, _TEXT_ROWS)
    if with_notes:
        lines += [one_line(note, _MAX_NOTE) for note in table.notes]
    return "\n".join(lines)


def _html(table: Table) -> str:
    def row(texts: Sequence[str], tag: str) -> str:
        cells = (
            f'<{tag} style="text-align:{"left" if k < table.left else "right"}">'
            f"{escaped(text)}</{tag}>"
            for k, text in enumerate(texts)
        )
        return f"<tr>{''.join(cells)}</tr>"

    title = f"<p>{escaped(table.title)}</p>" if table.title else ""
    head = f"<thead>{row(table.header, 'th')}</thead>" if table.header else ""
    body = "".join(row(texts, "td") for texts in table.texts[:_HTML_ROWS])
    notes = "<br>".join(map(escaped, [*_left_out(table, _HTML_ROWS), *table.notes]))
    return f"{title}<table>{head}<tbody>{body}</tbody></table><p><small>{notes}</small></p>"


def _left_out(table: Table, shown: int) -> list[str]:
    return [f"… and {len(table.rows) - shown:,} more"] if len(table.rows) > shown else []
