"""The result file of an evaluation."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    SerializerFunctionWrapHandler,
    ValidationError,
    field_validator,
    model_serializer,
    model_validator,
)

from ucbench.display.latex import to_latex
from ucbench.display.table import Table
from ucbench.display.views import Page, Shown
from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.answers import require_open
from ucbench.formats.jsonfile import read_json, require_version
from ucbench.formats.outputs import Kind, require_output
from ucbench.formats.text import naming
from ucbench.results import tables
from ucbench.results.records import Control, FrozenRecord, Machine, Run
from ucbench.results.tracks import read_run, track_named, track_of
from ucbench.suites.registry import is_built_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

FORMAT = "ucbench-result"
VERSIONS = 1, 2, 3, 4
"""All are read, and the last is written. The summary of a file is never read, but computed."""

RESULT_FILE = Kind.of_json("a result", FORMAT)
_NULLABLE_FIGURES = ("cost", "lower_bound", "gap", "primal_integral")


class HeuristicRecord(FrozenRecord):
    """Which heuristic ran. The hash covers its options, and the `inputs` that its runs read.

    `function` is true if the heuristic was no file. Neither is written at its default.
    """

    name: str
    sha256: str
    params: dict[str, Any] = Field(default_factory=dict)
    function: bool = False
    inputs: list[str] = Field(default_factory=list)

    @field_validator("params")
    @classmethod
    def _finite(cls, params: dict[str, Any]) -> dict[str, Any]:
        json.dumps(params, allow_nan=False)
        return params

    @model_serializer(mode="wrap")
    def _without_default(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: x for key, x in dump(self).items() if key not in ("function", "inputs") or x}


class Result(Shown, FrozenRecord):
    """An evaluation: what was run, under which rules and where, and every run.

    The file adds the keys ``format``, ``version``, ``summary`` and ``complete``.

    Attributes
    ----------
    harness_version
        Times are comparable only within one version.
    created
        When the evaluation was made, in ISO 8601 and UTC.
    heuristic
        Its name, hash and options.
    suite, split
        None where instances were named one by one, but for a suite that they all share.
    fresh
        The seed that perturbed the demand, if any did.
    protocols
        The rules of each track.
    workers, machine
        How many runs were made at a time, and where.
    control
        The verdict of the control on fresh demand, or None if it was not run.
    planned, runs
        The number of runs in the complete evaluation, and those that have been made.
    """

    harness_version: int
    created: str
    heuristic: HeuristicRecord
    suite: str | None
    split: str | None
    fresh: int | None = None
    protocols: dict[str, Protocol]
    workers: int
    machine: Machine
    control: Control | None = None
    planned: int
    runs: list[Annotated[SerializeAsAny[Run], BeforeValidator(read_run)]]

    @model_validator(mode="after")
    def _on_known_tracks(self) -> Self:
        for name, protocol in self.protocols.items():
            if track_named(name) is not track_of(protocol):
                raise InputError(f"the protocol of the {name} track is another track's")
        if strays := {run.track for run in self.runs} - self.protocols.keys():
            raise InputError(f"it has runs on the track {min(strays)!r}, but no protocol for it")
        return self

    @property
    def complete(self) -> bool:
        """Whether every planned run has been made."""
        return len(self.runs) == self.planned

    @property
    def summary(self) -> dict[str, dict[str, Any]]:
        """The figures of each track, as its tables show them. They are computed from the runs."""
        return {x.track: track_of(x).summarise(runs, x) for x, runs in by_track(self).items()}

    def runs_on(self, track: str) -> list[Run]:
        """The runs on `track`, such as ``"bound"``."""
        return [run for run in self.runs if run.track == track]

    def to_pandas(self) -> "DataFrame":
        """A row for each run, with the keys of the file's runs as columns."""
        import pandas

        kinds = [track_named(name).run_type for name in self.protocols]
        columns = list(
            {key: 0 for x in kinds for key in (*x.model_fields, *x.model_computed_fields)}
        )
        frame = pandas.DataFrame([x.model_dump() for x in self.runs], columns=columns)
        return frame.astype({key: float for key in _NULLABLE_FIGURES if key in columns})

    def to_latex(self) -> str:
        """The summary, as a LaTeX ``table`` for each track. It needs no package."""
        return to_latex(replace(x, title=f"{heading(self)}. {x.title}") for x in summaries(self))

    def plot(self) -> "Figure":
        """A panel for each track: each run's gap against time, or the spread of the regrets."""
        from ucbench.results.charts import runs_figure

        if not self.runs:
            raise InputError("the result has no run to draw")
        return runs_figure(heading(self), by_track(self))

    def _view(self) -> Page:
        shown = summaries(self)
        notes = [f"Failed runs: {x}" for x in tables.failures(self.runs)]
        notes += [f"Rejected proposals: {x}" for x in tables.rejections(self.runs)[:1]]
        notes += tables.waiting(self.runs)
        if self.control and not self.control.passed:
            notes.append(self.control.reason)
        if shown:
            shown[-1] = replace(
                shown[-1], notes=[*shown[-1].notes, *notes, *tables.timing_notes(self.runs)]
            )
        return Page(heading(self), shown)

    def to_dict(self) -> dict[str, Any]:
        """The content of the file."""
        document = {"format": FORMAT, "version": VERSIONS[-1], "summary": self.summary}
        fields = self.model_dump()  # pydantic's JSON mode refuses file names that are not UTF-8
        fields["protocols"] = json.loads(json.dumps(fields["protocols"]))
        return document | {"complete": self.complete} | fields

    def to_text(self) -> str:
        """The file's JSON, with one run a line."""
        document = self.to_dict()
        runs = ",\n".join(f"  {json.dumps(run)}" for run in document.pop("runs"))
        head = "".join(f' "{key}": {json.dumps(value)},\n' for key, value in document.items())
        return f'{{\n{head} "runs": [\n{runs}\n ]\n}}\n'

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the file to `path`, whole or not at all. Only `force` replaces a non-result."""
        require_output(path, RESULT_FILE, force=force)
        write_atomic(path, self.to_text())


def by_track(result: Result) -> dict[Protocol, list[Run]]:
    """The runs under each protocol that has any."""
    return {x: runs for x in result.protocols.values() if (runs := result.runs_on(x.track))}


def heading(result: Result) -> str:
    """What was run, such as ``mine on gb200/mini``."""
    where = "/".join(filter(None, (result.suite, result.split))) or "the given instances"
    if result.fresh is not None:
        where += f", with fresh demand (seed {result.fresh})"
    if not result.complete:
        where += f" (unfinished: {len(result.runs)} of {result.planned} runs)"
    return f"{result.heuristic.name} on {where}"


def rankable_runs(result: Result) -> list[Run]:
    """Those that a board could have: on published instances of a built-in suite."""
    if result.fresh is not None or not result.suite or not is_built_in(result.suite):
        return []
    published = tuple(f"{result.suite}/{split}/" for split in ("test", "shift"))
    return [run for run in result.runs if run.instance.startswith(published)]


def needs_control(result: Result) -> bool:
    """Whether its rank would rest on the control."""
    return any(track_of(run).has_control for run in rankable_runs(result))


def summaries(result: Result) -> list[Table]:
    """A table for each track that has runs."""
    return [tables.summary_table(runs, protocol) for protocol, runs in by_track(result).items()]


def load_result(path: PathLike) -> Result:
    """Read the result file at `path`."""
    document = read_json(path)
    with naming(path):
        require_version(document, FORMAT, *VERSIONS)
        require_open(document.get("split"))
        try:
            return Result.model_validate(document)
        except ValidationError as error:
            raise InputError(first_fault(error)) from None


def first_fault(error: ValidationError) -> str:
    """Where a record is wrong, and why."""
    first = error.errors()[0]
    place, why = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
    return f"{place}: {why}" if place else why
