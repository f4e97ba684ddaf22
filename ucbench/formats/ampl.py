"""The part of AMPL's data syntax that mpi-sppy's unit commitment example uses.

It serves the suite ``wecc``, whose files are fixed by their hashes, and not users' files.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ucbench.errors import InputError
from ucbench.formats.text import brief

_COMMENT = re.compile(r"#.*")
_STATEMENT = re.compile(r"(set|param\s*:|param)\s*(\S.*?)\s*:=(.*)", re.DOTALL)


@dataclass(frozen=True)
class AmplData:
    """The statements of a file. One that is repeated replaces the earlier one, as in Pyomo.

    Attributes
    ----------
    sets
        The members of each set, under a name such as ``Buses`` or ``StartupLags[coal]``.
    scalars
        Each parameter that has no index.
    columns
        Each column of a table, by its rows' indices.
    """

    sets: dict[str, list[str]] = field(default_factory=dict)
    scalars: dict[str, float] = field(default_factory=dict)
    columns: dict[str, dict[tuple[str, ...], float]] = field(default_factory=dict)

    def numbers(self, name: str) -> list[float]:
        """The members of a set of numbers."""
        return [_number(member) for member in self.sets[name]]


def parse_ampl(text: str, n_indices: Mapping[str, int] | None = None) -> AmplData:
    """The data in `text`.

    The syntax leaves it to the model to say how many indices a table's rows begin with. That is
    one, unless `n_indices` has another number for the table's first column.

    Examples
    --------
    >>> parse_ampl("param: Low High := coal 50 200 gas 0 80;").columns["High"]
    {('coal',): 200.0, ('gas',): 80.0}
    """
    data = AmplData()
    for kind, head, words in _statements(text):
        if kind == "set":
            data.sets[head] = words
        elif kind == "param":
            data.scalars[head] = _number(" ".join(words))
        else:
            titles = head.split()
            data.columns.update(_table(titles, words, (n_indices or {}).get(titles[0], 1)))
    return data


def _statements(text: str) -> Iterator[tuple[str, str, list[str]]]:
    """The keyword of each statement, what stands before its ``:=``, and the words after."""
    for statement in filter(None, map(str.strip, _COMMENT.sub("", text).split(";"))):
        if not (parts := _STATEMENT.fullmatch(statement)):
            raise InputError(f"{brief(statement)} is neither a set nor a parameter")
        yield parts[1], parts[2], parts[3].split()


def _table(
    titles: list[str], words: list[str], n_indices: int
) -> dict[str, dict[tuple[str, ...], float]]:
    width = n_indices + len(titles)
    if len(words) % width:
        raise InputError(f"the table of {titles[0]} does not have {width} entries in each row")
    rows = [words[first : first + width] for first in range(0, len(words), width)]
    return {
        title: {tuple(row[:n_indices]): _number(row[place]) for row in rows}
        for place, title in enumerate(titles, n_indices)
    }


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{brief(word)} is not a number") from None
