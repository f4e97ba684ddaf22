"""The entry file: one heuristic on one split and track, with the proof of each bound."""

import json
import re
from pathlib import PurePosixPath
from typing import Annotated, Any

from pydantic import AfterValidator, Field, ValidationError

from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.answers import in_worker, withheld
from ucbench.formats.jsonfile import read_json, require_version
from ucbench.formats.prices import VERSIONS, version_for
from ucbench.formats.text import naming
from ucbench.results.records import (
    Calibration,
    Control,
    Count,
    FrozenRecord,
    Machine,
    PriceRecord,
    Run,
    RunStatus,
    Seconds,
    TracePoint,
)
from ucbench.results.result import HeuristicRecord
from ucbench.results.traces import final_gap

FORMAT = "ucbench-entry"


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be one line, with no control characters")
    return text.strip()


def _name(text: str) -> str:
    if not any(x.isalnum() for x in text):
        raise ValueError("must hold a letter or a digit")
    return text


def _address(text: str) -> str:
    if text and not re.fullmatch(r"https?://[^\s<>\"]+", text):
        raise ValueError("must start with https:// or http://, and hold no space")
    return text


Line = Annotated[str, Field(max_length=300), AfterValidator(_one_line)]
Word = Annotated[str, Field(pattern=r"^[a-z][a-z0-9-]{0,39}$")]


class About(FrozenRecord):
    """What the submitter says of an entry. It is shown as text."""

    name: Annotated[str, Field(max_length=60), AfterValidator(_one_line), AfterValidator(_name)]
    author: Line = ""
    description: Line = ""
    url: Annotated[Line, AfterValidator(_address)] = ""


class EntryRun(FrozenRecord):
    """A run, without what a board does not need. docs/leaderboards.md describes each field."""

    instance: Line
    fingerprint: Line
    seed: int
    status: RunStatus
    seconds: Seconds
    calibration_seconds: Calibration | None = None
    flags: tuple[Line, ...] = ()
    iterations: Count
    cost: float | None = None
    dispatch_cost: float | None = None
    lower_bound: float | None = None
    certified: bool = True
    time_to_tolerance: dict[str, Seconds | None] = Field(default_factory=dict)
    iterations_to_tolerance: dict[str, Count | None] = Field(default_factory=dict)
    cost_at: dict[str, float | None] = Field(default_factory=dict)
    primal_integral: Seconds | None = None
    machine: Machine | None = None
    trace: list[tuple[Seconds, Count, float | None, float | None]]
    commitment: str | None = None
    prices: PriceRecord | None = None

    def to_run(self, protocol: Protocol) -> Run:
        """The harness's record of the run, without the commitment and prices."""
        shared = self.model_dump(exclude={"dispatch_cost", "trace", "commitment", "prices"})
        trace = [
            TracePoint(seconds=t, iteration=k, cost=c, lower_bound=b) for t, k, c, b in self.trace
        ]
        gap = final_gap(self.cost, self.lower_bound)
        return Run(**shared, track=protocol.track, gap=gap, trace=trace)


class Entry(FrozenRecord):
    """What is submitted to a board: one track of a `Result`.

    Attributes
    ----------
    about
        The name, author, description and address that the board shows.
    suite, split, protocol
        The board's instances and rules.
    harness_version, created, heuristic, workers, machine, control
        As in the result.
    summary
        The track's figures, which `verify` computes again from the runs.
    runs
        Each run's times and costs, with the commitment and prices that prove them.
    """

    about: About
    suite: Word
    split: Word
    protocol: Protocol
    harness_version: int
    created: Line
    heuristic: HeuristicRecord
    workers: int
    machine: Machine
    control: Control | None = None
    summary: dict[str, Any]
    runs: list[EntryRun]

    def __repr__(self) -> str:
        return f"Entry({self.about.name!r}, {self.board}, {len(self.runs)} runs)"

    __str__ = __repr__

    @property
    def board(self) -> str:
        """The name of the board that it belongs on."""
        return board_name(self.suite, self.split, self.protocol)

    @property
    def place(self) -> PurePosixPath:
        """Where the file belongs, under the leaderboards folder."""
        return PurePosixPath(self.board, file_name(self.about.name))

    def to_text(self) -> str:
        """The content of the file, with one run a line."""
        head = {"format": FORMAT, "version": version_for(run.prices for run in self.runs)}
        left_out = {"runs"} if self.control else {"runs", "control"}
        head |= self.model_dump(mode="json", exclude=left_out)
        fields = "".join(f' "{key}": {json.dumps(value)},\n' for key, value in head.items())
        runs = ",\n".join(f"  {run.model_dump_json(exclude_defaults=True)}" for run in self.runs)
        return f'{{\n{fields} "runs": [\n{runs}\n ]\n}}\n'


def load_entry(path: PathLike) -> Entry:
    """Read the entry file at `path`. That checks its form alone: `verify` checks what it says."""
    if in_worker():
        raise withheld(f"the entry {path}")
    document = read_json(path)
    with naming(path):
        require_version(document, FORMAT, *VERSIONS)
        try:
            return Entry.model_validate(document)
        except ValidationError as error:
            raise InputError(first_fault(error)) from None


def first_fault(error: ValidationError) -> str:
    first = error.errors()[0]
    return f"{'.'.join(map(str, first['loc']))}: {first['msg'].removeprefix('Value error, ')}"


def board_name(suite: str, split: str, protocol: Protocol) -> str:
    """Such as ``gb200-mini-bound``. Any protocol but the standard one has boards of its own."""
    return f"{suite}-{split}-{protocol.track}".lower() + "-paper" * (protocol.name != "standard")


def file_name(name: str) -> str:
    """A name that every file system takes. A letter outside ASCII becomes its code.

    >>> file_name("My Dive (v2)"), file_name("../é")
    ('my-dive-v2.json', 'e9.json')
    """
    letters = (x if x.isascii() else f"{ord(x):x}" * x.isalnum() for x in name.lower())
    return "-".join(re.findall("[a-z0-9]+", "".join(letters)))[:80] + ".json"
