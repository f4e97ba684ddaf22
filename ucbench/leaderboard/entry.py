"""The entry file: one heuristic on one split and track, with the proof of each bound."""

import json
import re
from pathlib import PurePosixPath
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    Field,
    SerializeAsAny,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.answers import in_worker, withheld
from ucbench.formats.jsonfile import read_json, require_version
from ucbench.formats.outputs import Kind
from ucbench.formats.text import naming
from ucbench.leaderboard.migration import migrated_summary
from ucbench.results.records import Control, EntryRun, FrozenRecord, Line, Machine, Run
from ucbench.results.result import HeuristicRecord, first_fault
from ucbench.results.tracks import track_of

FORMAT = "ucbench-entry"
VERSIONS = 1, 2, 3, 4, 5
"""All are read, and the last is written. Version 5 only added keys, which may be absent."""

_TODAYS_SUMMARY = 4  # earlier versions have another form of it

ENTRY_FILE = Kind.of_json("an entry", FORMAT)
_NAME_LENGTH = 60


def _name(text: str) -> str:
    if len(text) > _NAME_LENGTH:
        raise ValueError(f"must have at most {_NAME_LENGTH} characters")
    if not any(x.isalnum() for x in text):
        raise ValueError("must hold a letter or a digit")
    return text


def _address(text: str) -> str:
    if text and not re.fullmatch(r"https?://[^\s<>\"]+", text):
        raise ValueError("must start with https:// or http://, and hold no space")
    return text


Word = Annotated[str, Field(pattern=r"^[a-z][a-z0-9-]{0,39}$")]


class About(FrozenRecord):
    """What the submitter says of an entry. It is shown as text."""

    name: Annotated[Line, AfterValidator(_name)]
    author: Line = ""
    description: Line = ""
    url: Annotated[Line, AfterValidator(_address)] = ""
    tuned_on_test: bool = False


class Entry(FrozenRecord):
    """What is submitted to a board: one track of a `Result`.

    Attributes
    ----------
    about
        The name, author, description and address that the board shows, and whether the rules of
        the heuristic were chosen on the board's own instances.
    suite, split, protocol
        The board's instances and rules.
    harness_version, created, heuristic, workers, machine, control
        As in the result.
    summary
        The track's figures, which `verify` computes again from the runs.
    runs
        Each run's times and costs, with the certificates that prove them.
    turns
        If it took turns with others on one machine: the hash of each one's file, by its name.
    leader
        Otherwise, on a timed board: the runs of that board's leader on this entry's machine.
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
    runs: list[SerializeAsAny[EntryRun]]
    turns: dict[Line, Line] = Field(default_factory=dict)
    leader: "Entry | None" = None

    @field_validator("runs", mode="before")
    @classmethod
    def _of_its_track(cls, runs: Any, info: ValidationInfo) -> Any:
        if "protocol" not in info.data:
            return []
        kind = track_of(info.data["protocol"]).entry_type
        return TypeAdapter(list[kind]).validate_python(runs)  # type: ignore[valid-type]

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

    @property
    def processors(self) -> list[str]:
        """Those on which its runs were made."""
        return sorted({(run.machine or self.machine).processor for run in self.runs})

    def records(self) -> list[Run]:
        """The runs as a result has them, without their commitments and prices."""
        return [track_of(self.protocol).from_entry(run) for run in self.runs]

    def to_text(self) -> str:
        """The content of the file, with one run a line."""
        head = {"format": FORMAT, "version": VERSIONS[-1]}
        head |= self.model_dump(mode="json", exclude={"runs", "leader"})
        if self.leader:
            head["leader"] = self.leader.model_dump(mode="json", exclude_defaults=True)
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
            entry = Entry.model_validate(document)
        except ValidationError as error:
            raise InputError(first_fault(error)) from None
    if document["version"] >= _TODAYS_SUMMARY or not entry.runs:
        return entry
    computed = track_of(entry.protocol).summarise(entry.records(), entry.protocol)
    return entry.model_copy(update={"summary": migrated_summary(entry.summary, computed)})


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
