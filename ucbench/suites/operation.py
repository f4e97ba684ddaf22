"""What every suite of operations offers."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from ucbench.errors import InputError
from ucbench.formats.answers import is_withheld, withheld
from ucbench.problem import Operation
from ucbench.suites.suite import Suite

WEEK_SECONDS = 30.0
"""The time that a policy has for all the steps of an operation."""


@dataclass(frozen=True, eq=False, repr=False)
class OperationSuite(Suite):
    """Its instances are operations, and its `time_limit` is a policy's time for one of them."""

    task: ClassVar[str] = "operate"

    time_limit: float = field(default=WEEK_SECONDS, kw_only=True)

    def instance(self, split: str, index: int) -> Operation:
        """The operation of `split` at `index`.

        It holds the future, so a policy's process gets none of ``test``, ``mini`` or ``shift``.
        """
        split, index = self._canonical(split, index)
        name = f"{self.name}/{split}/{index}"
        if is_withheld(split):
            raise withheld(f"the truth of {name}")
        return self._instance(split, index, name)

    def fresh(self, split: str, index: int, seed: int) -> Operation:
        """The operation of `split` at `index`, under new weather that is drawn from `seed`."""
        split, index = self._canonical(split, index)
        name = f"{self.name}/{split}+fresh{seed}/{index}"
        if is_withheld(split):
            raise withheld(f"the truth of {name}")
        return self._fresh(split, index, name, seed)

    def _fresh(self, split: str, index: int, name: str, seed: int) -> Operation:
        raise InputError(
            f"--fresh draws new weeks of synth-operation, but {self.name} has recorded weather"
        )

    @abstractmethod
    def _instance(self, split: str, index: int, name: str) -> Operation: ...
