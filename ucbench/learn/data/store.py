"""A folder of shards while it is being added to."""

import json
from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import cache_dir, remove_leftovers, write_atomic
from ucbench.formats.jsonfile import read_json, require_version
from ucbench.formats.labels import (
    REFERENCE_SPLITS,
    SPLITS,
    Label,
    open_shards,
    read_labels,
    shard_path,
    shards,
    suite_named_in,
    write_labels,
)
from ucbench.formats.schema import Record, validated
from ucbench.formats.text import naming
from ucbench.problem import Instance
from ucbench.suites import Origin, Suite
from ucbench.suites.operation import OperationSuite

SHARD_ROWS = 128
NO_SCORED_WEEKS = (
    "a dataset of operations has train and validation alone, since a row holds its week's future"
)
_FORMAT, _VERSION = "ucbench-failures", 1


class WrongInstance(InputError):
    """A row is not of the instance that it names."""


class Failure(Record):
    """Why an instance has no row: a run's status, and its message or the gap that was left."""

    status: str
    message: str = ""


class _Failures(Record):
    failures: dict[int, Failure]


def dataset_splits(suite: Suite) -> tuple[str, ...]:
    """The splits of which `suite` can have rows.

    A row of an operation holds its future, so no dataset has one that policies are scored on.
    """
    is_operated = isinstance(suite, OperationSuite)
    return tuple(x for x in SPLITS if not (is_operated and x in REFERENCE_SPLITS))


def short_name(suite: Suite) -> str:
    """A user's suite is named by its path, which is of no use to anybody else."""
    return Path(suite.name).name


def default_folder(suite: Suite) -> Path:
    """Where rows are generated: in a user's suite, or else in the cache."""
    own = Path(suite.name).is_absolute()
    return Path(suite.name, "labels") if own else cache_dir() / "labels" / suite.name


def instance_of(suite: Suite, label: Label) -> Instance:
    """The instance that a row solves. Refuses a row of another suite."""
    place = f"{label.split}/{label.index}"
    if label.split in suite.splits and 0 <= label.index < suite.size(label.split):
        instance = suite.instance(label.split, label.index)
        same = (instance.fingerprint, instance.shape) == (label.fingerprint, label.commitment.shape)
        if same and suite.origin(label.split, label.index) == Origin(label.start_day, label.seed):
            return instance
    raise WrongInstance(
        f"the row {place} does not solve {suite.name}/{place}: it is from another suite, or the "
        "suite has changed since"
    )


class SplitFolder:
    """One split of a folder. No other process may write there while it is in use.

    The last shard is replaced atomically with each new row. So whenever the process dies, a row is
    in exactly one shard or in none.

    Attributes
    ----------
    bounds
        The cost and lower bound of each index that has a row.
    failures
        Why each of the other indices that were tried has none.
    """

    def __init__(self, folder: Path, suite: Suite, split: str) -> None:
        self._folder, self._suite, self._split = folder, short_name(suite), split
        self._failure_file = folder / f"{split}-failures.json"
        self.bounds: dict[int, tuple[float, float]] = {}
        self._open: list[Label] = []
        self._number = 0
        for path in open_shards(shards(folder))[:1]:
            labels = read_labels(path)
            with naming(f"{folder} holds rows of {suite_named_in(path)}"):
                for label in labels[:1]:
                    instance_of(suite, label)
        for path in shards(folder, split):
            self._open, self._number = read_labels(path), int(path.stem.rpartition("-")[2])
            self.bounds |= {x.index: (x.cost, x.lower_bound) for x in self._open}
            with naming(path):
                for label in self._open[-1:]:
                    instance_of(suite, label)
        self.failures = {k: x for k, x in self._read_failures().items() if k not in self.bounds}
        latest = [shard_path(folder, split, self._number + k) for k in (0, 1)]
        for path in (*latest, self._failure_file):
            remove_leftovers(path)

    def add(self, label: Label) -> None:
        if len(self._open) >= SHARD_ROWS:
            self._open, self._number = [], self._number + 1
        self._open.append(label)
        write_labels(shard_path(self._folder, self._split, self._number), self._suite, self._open)
        self.bounds[label.index] = label.cost, label.lower_bound
        if self.failures.pop(label.index, None):
            self._write_failures()

    def fail(self, index: int, failure: Failure) -> None:
        self.failures[index] = failure
        self._write_failures()

    def _read_failures(self) -> dict[int, Failure]:
        if not self._failure_file.exists():
            return {}
        document = read_json(self._failure_file)
        with naming(self._failure_file):
            require_version(document, _FORMAT, _VERSION)
            return validated(_Failures, document).failures

    def _write_failures(self) -> None:
        failures = {index: x.model_dump() for index, x in sorted(self.failures.items())}
        document = {"format": _FORMAT, "version": _VERSION, "failures": failures}
        write_atomic(self._failure_file, json.dumps(document, indent=1) + "\n")
