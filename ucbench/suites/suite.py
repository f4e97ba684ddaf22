"""What every suite offers."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import ClassVar

from ucbench.display.table import Table, one_line
from ucbench.display.views import Page
from ucbench.errors import InputError
from ucbench.formats.answers import is_withheld, require_no_foresight, withheld
from ucbench.problem import Fleet, Instance

DEFAULT_TOLERANCES = (0.005, 0.0025, 0.001)
DEFAULT_TIME_LIMIT, DEFAULT_CHECKPOINTS = 60.0, (3.0, 10.0, 30.0)  # seconds
SUITE_FILE = "suite.json"  # what makes a folder a suite

_TOLERANCES_BY_SIZE = (  # price bounds leave a duality gap, which grows as fleets shrink
    (200, DEFAULT_TOLERANCES),
    (100, (0.01, 0.005, 0.0025)),
    (50, (0.02, 0.01, 0.005)),
    (20, (0.05, 0.03, 0.02)),
    (0, (0.1, 0.06, 0.04)),
)
_MINI_STEP = 4


def tolerances_for(n_units: int) -> tuple[float, ...]:
    """The tolerances of a fleet of this size, loosest first."""
    return next(tolerances for least, tolerances in _TOLERANCES_BY_SIZE if n_units >= least)


@dataclass(frozen=True)
class Origin:
    """Where an instance's demand comes from.

    Attributes
    ----------
    start_day
        The day of period 1, or None for a published case.
    seed
        Of the random draws, or None if there are none.
    """

    start_day: datetime.date | None = None
    seed: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Suite(ABC):
    """Instances in splits. The split ``mini`` is a part of ``test``: usually every fourth instance.

    Attributes
    ----------
    name
        What `load_suite` takes: such as ``gb200``, or the full path of a user's suite.
    description, credits, licence
        What the suite is, whom to credit, and the terms of its data.
    tolerances
        The gaps to prove, loosest first.
    n_periods
        Of every instance.
    time_limit, checkpoints
        In seconds, under the standard protocol: the limit of the ``tolerance`` track, and the
        rising times at which the ``bound`` track reads the cost. The last is that track's limit.
    """

    task: ClassVar[str] = "solve"
    """What is done with its instances. It has the tracks that have the same task."""

    name: str
    description: str
    credits: str
    licence: str
    tolerances: tuple[float, ...]
    n_periods: int
    time_limit: float = field(default=DEFAULT_TIME_LIMIT, kw_only=True)
    checkpoints: tuple[float, ...] = field(default=DEFAULT_CHECKPOINTS, kw_only=True)

    def __repr__(self) -> str:
        return f"Suite({one_line(repr(self.name), 200)})"

    def _repr_html_(self) -> str:
        fields = {
            "instances": ", ".join(f"{self.size(split):,} in {split}" for split in self.splits),
            "periods": self.n_periods,
            "tolerances": ", ".join(f"{100 * x:g}%" for x in self.tolerances),
            "time limit": f"{self.time_limit:g} s",
        }
        if self.period_minutes != 60:
            fields["periods"] = f"{self.n_periods} of {self.period_minutes} minutes"
        if self.has_holdouts:
            fields["hold-outs"] = "one for each instance"
        table = Table.of_fields(fields, [self.description, self.credits, self.licence])
        return Page(f"Suite {self.name}", [table]).to_html()

    @property
    def splits(self) -> tuple[str, ...]:
        """The names of the splits, starting with ``mini``."""
        return ("mini", *self._sizes())

    @property
    def fleet(self) -> Fleet | None:
        """The fleet that all instances share, or None if each has its own."""
        return None

    @property
    def period_minutes(self) -> int:
        """The length of a period."""
        return 60

    @property
    def has_holdouts(self) -> bool:
        """Whether each instance has a `holdout`."""
        return False

    def size(self, split: str) -> int:
        """The number of instances in `split`."""
        return len(self._members(split)[1])

    def names(self, split: str) -> list[str]:
        """The canonical names of the instances in `split`. Loads no data."""
        split, members = self._members(split)
        return [f"{self.name}/{split}/{index}" for index in members]

    def instance(self, split: str, index: int) -> Instance:
        """The instance of `split` at `index`, which counts from 0, under its canonical name."""
        split, index = self._canonical(split, index)
        return self._instance(split, index, f"{self.name}/{split}/{index}")

    def holdout(self, split: str, index: int) -> Instance:
        """The instance of `split` at `index`, with other scenarios from the same source.

        It shows whether a commitment fits only the scenarios that it was made for. So a
        heuristic's process does not get those of ``test``, ``mini`` or ``shift``.
        """
        split, index = self._canonical(split, index)
        name = f"{self.name}/{split}/{index}"
        if self.has_holdouts and is_withheld(split):
            raise withheld(f"the hold-out of {name}")
        return self._holdout(split, index, f"{name} (hold-out)")

    def origin(self, split: str, index: int) -> Origin:
        """The start day and seed of the instance of `split` at `index`. Loads no data."""
        return self._origin(*self._canonical(split, index))

    def _members(self, split: str) -> tuple[str, Sequence[int]]:
        if split not in self.splits:
            raise InputError(f"{self.name} has no split {split!r}: it has {', '.join(self.splits)}")
        if split == "mini":
            return "test", self._mini()
        return split, range(self._sizes()[split])

    def _mini(self) -> Sequence[int]:
        return range(0, self._sizes()["test"], _MINI_STEP)

    def _canonical(self, split: str, index: int) -> tuple[str, int]:
        require_no_foresight(self.name)
        home, members = self._members(split)
        if not isinstance(index, Integral) or not 0 <= index < len(members):
            raise InputError(
                f"{self.name}/{split} has instances 0 to {len(members) - 1}, not {index!r}"
            )
        return home, members[index]

    def _holdout(self, split: str, index: int, name: str) -> Instance:
        raise InputError(f"the suite {self.name} has no hold-outs")

    @abstractmethod
    def _sizes(self) -> dict[str, int]:
        """The size of each split but ``mini``."""

    @abstractmethod
    def _origin(self, split: str, index: int) -> Origin: ...

    @abstractmethod
    def _instance(self, split: str, index: int, name: str) -> Instance: ...
