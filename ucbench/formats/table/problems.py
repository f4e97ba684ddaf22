"""Refusals that name all their causes at once, so that one round of corrections is enough."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from ucbench.errors import InputError

PANDAS = "For any other layout, read the table with pandas and give that to ucbench.create_suite"

_SHOWN = 10

Item = TypeVar("Item")
Result = TypeVar("Result")


def refuse(problems: Sequence[str]) -> None:
    """Raise one error with all of `problems`, if there are any."""
    if len(problems) == 1:
        raise InputError(problems[0])
    if problems:
        numbered = [f"({k}) {problem}." for k, problem in enumerate(problems[:_SHOWN], 1)]
        more = [f"And {len(problems) - _SHOWN:,} more"] if problems[_SHOWN:] else []
        raise InputError(" ".join([f"has {len(problems):,} problems.", *numbered, *more]))


def read_each(items: Iterable[Item], read: Callable[[Item], Result]) -> list[Result]:
    """What `read` makes of each item, unless it refuses some."""
    results, problems = [], []
    for item in items:
        try:
            results.append(read(item))
        except InputError as error:
            problems.append(str(error))
    refuse(problems)
    return results
