"""Tables as LaTeX that is pure ASCII, and needs no package."""

import re
import unicodedata
from collections.abc import Iterable

from ucbench.display.table import Table, one_line

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_MATHS = {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper()}".replace("MB", "M")
    ): name
    for name in _GREEK.split()
}
_MATHS |= {"†": "dagger", "‡": "ddagger", "§": "mathsection", "¶": "mathparagraph", "‖": "Vert"}
_MATHS |= {"≈": "approx", "≠": "neq", "≤": "leq", "≥": "geq", "±": "pm", "∞": "infty", "µ": "mu"}
_MATHS |= {"×": "times", "·": "cdot", "•": "bullet", "→": "rightarrow", "←": "leftarrow"}
_SPELLINGS = (
    {letter: rf"\ensuremath{{\{name}}}" for letter, name in _MATHS.items()}
    | {x: f"\\{x}" for x in "#$%&_{}"}
    | {x: f"{{{x}}}" for x in "[]*"}  # after the end of a row, they would be its options
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {'"': r"\texttt{\char34}", "`": r"\`{}", "–": "--", "—": "---", "…": r"\ldots{}"}
    | {"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}"}
    | {"ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "−": r"\ensuremath{-}"}
    | {"²": r"\ensuremath{^2}", "³": r"\ensuremath{^3}", "°": r"\ensuremath{^\circ}"}
    | {"\u2018": "{`}", "\u2019": "{'}", "“": "{``}", "”": "{''}"}  # curly quotes
    | {"£": r"\pounds{}", "€": r"\texteuro{}"}
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


def plain_latex(text: str) -> str:
    r"""`text`, so that LaTeX prints it. A character that its standard fonts lack becomes its code.

    >>> print(plain_latex("a_b 5% --é β 中"))
    a\_b 5\% -{}-\'{e} \ensuremath{\beta} {[}U+4E2D{]}
    """
    pieces = re.split(r"(?<=[-',])(?=[-',])", unicodedata.normalize("NFC", one_line(text)))
    return "{}".join("".join(map(_spelt, piece)) for piece in pieces)  # which undoes ligatures


def _spelt(letter: str) -> str:
    if letter in _SPELLINGS:
        return _SPELLINGS[letter]
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if letter.isascii():
        return letter
    if not (base.isascii() and base.isalpha() and all(x in _ACCENTS for x in accents)):
        return f"{{[}}U+{ord(letter):04X}{{]}}"
    for accent in accents:
        base = f"\\{_ACCENTS[accent]}{{{base}}}"
    return base


def tabular(table: Table) -> str:
    """The table alone, with neither title nor notes."""

    def line(texts: list[str]) -> str:
        figures = (re.sub(r"(?<!\S)-(?=\d)", "−", x) for x in texts[table.left :])
        return " & ".join(map(plain_latex, [*texts[: table.left], *figures])) + r" \\"

    columns = "l" * table.left + "r" * (len(table.header) - table.left)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", line(table.header), r"\hline"]
    return "\n".join([*lines, *map(line, table.texts), r"\hline", r"\end{tabular}"])


def to_latex(tables: Iterable[Table], fitted: bool = False) -> str:
    """A ``table`` for each, whose caption has its title and notes.

    If `fitted`, one that is wider than the text is shrunk, which needs the package graphicx.
    """
    blocks = []
    for table in tables:
        caption, body = plain_latex(" ".join([f"{table.title}.", *table.notes])), tabular(table)
        if fitted:
            width = r"\ifdim\width>\linewidth\linewidth\else\width\fi"
            body = f"\\resizebox{{{width}}}{{!}}{{%\n{body}}}"
        head = "\\begin{table}[htbp]\n\\centering\\small\\renewcommand{\\arraystretch}{1.15}\n"
        blocks.append(f"{head}\\caption{{{caption}}}\n\\smallskip\n{body}\n\\end{{table}}\n")
    return "\n".join(blocks)
