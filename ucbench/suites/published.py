"""Suites of cases that others have published."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ucbench.problem import Instance
from ucbench.suites.downloads import fetch
from ucbench.suites.suite import Origin, Suite


@dataclass(frozen=True, eq=False, repr=False)
class PublishedSuite(Suite):
    """All cases are in ``test``. `_load` makes an instance from one of them and its name."""

    _cases: Sequence[Any]
    _load: Callable[[Any, str], Instance]
    _in_mini: Sequence[int] = ()

    def _sizes(self) -> dict[str, int]:
        return {"test": len(self._cases)}

    def _mini(self) -> Sequence[int]:
        return self._in_mini or super()._mini()

    def _origin(self, split: str, index: int) -> Origin:
        return Origin()

    def _instance(self, split: str, index: int, name: str) -> Instance:
        return self._load(self._cases[index], name)


def read_case(file: str, name: str | None = None) -> Instance:
    """The instance in a published file, which is downloaded if need be."""
    from ucbench.formats.instance import read_instance

    return read_instance(fetch(file), name)
