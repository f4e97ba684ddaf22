"""Rows as arrays: what a model is given, and what it should answer."""

import hashlib
from dataclasses import dataclass

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.learn.data.sources import open_rows
from ucbench.learn.selection import Solved, learnable, require_solvable, train_and_validation
from ucbench.problem import Fleet
from ucbench.problem.arrays import Commitment, Floats
from ucbench.suites import Suite, load_suite


@dataclass(frozen=True, eq=False)
class Examples:
    """`demand` is rows by periods, in MW. `commitment` is rows by units by periods."""

    demand: Floats
    commitment: Commitment

    def __len__(self) -> int:
        return len(self.demand)


class TrainingRows:
    """The training and validation rows of a suite. `examples` checks them."""

    def __init__(
        self, suite: PathLike | Suite, dataset: PathLike | None = None, rows: int | None = None
    ) -> None:
        self.suite = suite = load_suite(suite)
        require_solvable(suite)
        if "train" not in suite.splits or (fleet := suite.fleet) is None:
            raise InputError(f"{suite.name} has no train split with one fleet, so nothing to learn")
        self.fleet: Fleet = fleet
        self._rows = open_rows(suite, dataset)
        train, validation = train_and_validation(suite, self._rows.splits)
        if rows is not None and not 1 <= rows <= len(train):
            raise InputError(f"--rows must be from 1 to {len(train):,}, not {rows}")
        self._train, self._validation = train[:rows], validation

    @property
    def digest(self) -> str:
        """Identifies the instances and commitments."""
        state = hashlib.sha256(str(len(self._train)).encode())
        for label in self._train + self._validation:
            state.update(label.fingerprint.encode() + label.commitment_bits)
        return state.hexdigest()[:16]

    def examples(self) -> tuple[Examples, Examples]:
        """For training, and for validation."""
        solved = learnable(self._rows, self._train + self._validation)
        return _examples(solved[: len(self._train)]), _examples(solved[len(self._train) :])


def _examples(solved: Solved) -> Examples:
    demand = np.array([instance.demand for instance, _ in solved])
    return Examples(demand, np.array([label.commitment for _, label in solved]))
