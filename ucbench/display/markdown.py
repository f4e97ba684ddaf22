"""Text and tables as Markdown, in which whatever came from a user stays text."""

import re
from collections.abc import Sequence

from ucbench.display.table import Table, one_line


def plain_markdown(text: str) -> str:
    r"""`text`, so that Markdown shows it as it is within a line.

    >>> print(plain_markdown("a|b\n<i>*c*"))
    a\|b \<i\>\*c\*
    """
    line = one_line(" ".join(text.split()))
    return re.sub(r"([\\`*_\[\]<>|&~$@!]|:(?! )|(?<=www)\.)", r"\\\1", line)


def markdown_paragraph(text: str) -> str:
    r"""`plain_markdown` for the start of a line, where more signs have a meaning.

    >>> print(markdown_paragraph("- a # b"))
    \- a \# b
    """
    return re.sub(r"(#|^[-+=])", r"\\\1", plain_markdown(text))


def markdown_row(texts: Sequence[str]) -> str:
    return f"| {' | '.join(map(plain_markdown, texts))} |"


def markdown_table(table: Table) -> str:
    """The table alone, with neither title nor notes."""
    rule = "|" + ":--|" * table.left + "--:|" * (len(table.header) - table.left)
    return "\n".join([markdown_row(table.header), rule, *map(markdown_row, table.texts)])


def to_markdown(table: Table) -> str:
    """The table between its title and its notes."""
    title, notes = markdown_paragraph(table.title), markdown_paragraph(" ".join(table.notes))
    return f"{title}\n\n{markdown_table(table)}\n\n{notes}\n"
