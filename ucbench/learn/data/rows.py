"""The rows of a dataset, whichever way they are stored."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ucbench.errors import InputError
from ucbench.formats.labels import Label
from ucbench.formats.schema import Record
from ucbench.problem import Instance, Schedule
from ucbench.solvers.milp.completion import dispatch
from ucbench.suites import Suite


class AboutSuite(Record):
    """Which suite a dataset is of, and the terms of its data."""

    suite: str
    description: str
    credits: str
    licence: str


@dataclass(frozen=True, eq=False)
class Rows:
    """Labels by split, in order of index, and the way to their instances.

    `instance` raises InputError unless the instance has the row's fingerprint. `notice` gives the
    text that must go with every copy of the instances, if there is one. A dataset's folder can be
    opened without its `suite`. Only such a folder, of operations, has a `stored_schedule`.
    """

    about: AboutSuite
    splits: dict[str, list[Label]]
    instance: Callable[[Label], Instance]
    notice: Callable[[], bytes | None]
    suite: Suite | None
    stored_schedule: Callable[[Label], Schedule | None] = lambda label: None

    def schedule(self, instance: Instance, label: Label) -> Schedule:
        """The row's commitment with its cheapest dispatch, which a shard does not hold."""
        found = self.stored_schedule(label) or dispatch(instance, label.commitment)
        if found is None:
            raise InputError(f"the commitment of the row {label.split}/{label.index} is infeasible")
        return found

    def __iter__(self) -> Iterator[Label]:
        for labels in self.splits.values():
            yield from labels

    def __len__(self) -> int:
        return sum(map(len, self.splits.values()))
