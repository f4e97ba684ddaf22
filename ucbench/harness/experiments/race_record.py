"""A race as it stands: its pairs of runs, what follows from them, and its file."""

import json
from collections import Counter
from collections.abc import Iterator
from statistics import fmean, median
from typing import Annotated, Any, Literal

from pydantic import Field

from ucbench.display.table import Table, counted, number, one_line, share
from ucbench.display.views import Page, Shown
from ucbench.episode.protocol import Protocol
from ucbench.files import PathLike, write_atomic
from ucbench.formats.jsonfile import read_json, require_version
from ucbench.formats.outputs import Kind, require_output
from ucbench.formats.schema import validated
from ucbench.formats.text import naming
from ucbench.harness.experiments import decision
from ucbench.harness.experiments.betting import Evidence
from ucbench.results.records import FrozenRecord, Run, RunStatus, Seconds
from ucbench.results.result import HeuristicRecord
from ucbench.results.settings import naming_sides
from ucbench.results.tracks import track_of

FORMAT, VERSION = "ucbench-race", 2
RACE_FILE = Kind.of_json("a race", FORMAT)
_MESSAGE_WIDTH = 200
_LEAST = 1e-9  # a value of 0 has no ratio


class PairedRun(FrozenRecord):
    """One side's run in a pair. `value` is None if it failed, and `seconds` are raw."""

    value: Annotated[float, Field(ge=_LEAST, le=1e100)] | None
    status: RunStatus
    seconds: Seconds
    certified: bool
    flags: list[str]
    message: str

    @classmethod
    def of(cls, run: Run, protocol: Protocol) -> "PairedRun":
        track = track_of(protocol)
        failed = track.failed(run)
        reason = run.message.strip().rpartition("\n")[2] if failed else ""
        return cls(
            value=None if failed else max(track.score(run, protocol) + track.score_shift, _LEAST),
            message=one_line(reason, _MESSAGE_WIDTH),
            flags=run.flags if track.timed or failed else [],  # or else no clock mattered
            **run.model_dump(include={"status", "seconds", "certified"}),
        )


class Pair(FrozenRecord):
    """Both sides on one instance, with one seed."""

    instance: str
    fingerprint: str
    seed: int
    a: PairedRun
    b: PairedRun


class Race(Shown, FrozenRecord):
    """Two heuristics on the same instances and seeds, as far as their race has got.

    The file adds the keys ``format``, ``version``, ``winner``, ``outcome``, ``ratio``,
    ``interval``, ``runs``, ``runs_needed`` and ``clock``. Version 1 lacks `fingerprint` and
    `memory_limit`.

    Attributes
    ----------
    a, b
        Each heuristic's name, hash and options.
    instances, size, fingerprint
        Where the instances are from, such as ``synth200/validation``, how many there are, and a
        hash of those that were named one by one.
    protocol, memory_limit, seed, harness_version
        The rules of each run, the race's seed, and the harness that made the runs.
    margin
        The share within which the two count as equal.
    pairs
        Each has its `instance` and `seed`, and the `value` and `status` of both `a` and `b`.
    """

    a: HeuristicRecord
    b: HeuristicRecord
    instances: str
    size: int
    fingerprint: str = ""
    protocol: Protocol
    memory_limit: int | None = None
    seed: int
    harness_version: int
    margin: Annotated[float, Field(gt=0, lt=1)]
    pairs: list[Pair]

    @property
    def _scale(self) -> decision.Scale:
        if not (least := track_of(self.protocol).score_range):
            return decision.Scale()
        return decision.Scale.of_differences([(x.a.value, x.b.value) for x in self.pairs], least)

    @property
    def _leads(self) -> list[float]:
        lead = self._scale.lead
        return [lead(x.a.value, x.b.value) for x in self.pairs]

    @property
    def outcome(self) -> Literal["won", "equal", "undecided"]:
        """``"won"``, ``"equal"`` within the margin, or ``"undecided"``."""
        found = decision.decide(self._leads, self._scale.edge(self.margin))
        return "undecided" if found is None else "equal" if found == "equal" else "won"

    @property
    def winner(self) -> Literal["A", "B"] | None:
        """``"A"``, ``"B"`` or None."""
        found = decision.decide(self._leads, self._scale.edge(self.margin))
        return None if found == "equal" else found

    @property
    def ratio(self) -> float:
        """B's value over A's, in the mean of the pairs. Above 1, A is ahead."""
        return self._scale.ratio(fmean(self._leads or [0.0]))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of `ratio`. It holds however often it is looked at."""
        low, high = Evidence(self._leads).interval()
        return self._scale.ratio(low), self._scale.ratio(high)

    @property
    def runs_needed(self) -> int | None:
        """About how many more runs would decide the race. It is 0 at its end, and None at first."""
        edge = self._scale.edge(self.margin)
        return 2 * decision.pairs_needed(self._leads, edge) if self.pairs else None

    def to_dict(self) -> dict[str, Any]:
        """The content of the file, which is also what ``--json`` prints."""
        document: dict[str, Any] = {"format": FORMAT, "version": VERSION, "winner": self.winner}
        document |= {"outcome": self.outcome, "ratio": self.ratio, "interval": list(self.interval)}
        document |= {"runs": 2 * len(self.pairs), "runs_needed": self.runs_needed}
        return document | {"clock": "calibrated seconds"} | self.model_dump(mode="json")

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the file to `path`, whole or not at all. Only `force` replaces another kind."""
        require_output(path, RACE_FILE, force=force)
        write_atomic(path, json.dumps(self.to_dict()) + "\n")

    def with_pair(self, a: Run, b: Run) -> "Race":
        """The race with one more pair: the runs `a` and `b` of its two sides."""
        sides = {"a": PairedRun.of(a, self.protocol), "b": PairedRun.of(b, self.protocol)}
        pair = Pair(instance=a.instance, fingerprint=a.fingerprint, seed=a.seed, **sides)
        return self.model_copy(update={"pairs": [*self.pairs, pair]})

    def _view(self) -> Page:
        return Page(conclusion(self), [race_table(self)])


def load_race(path: PathLike) -> Race:
    document = read_json(path)
    with naming(path):
        require_version(document, FORMAT, 1, VERSION)
        return validated(Race, document)


def conclusion(race: Race) -> str:
    pairs = counted(len(race.pairs), "pair")
    if race.winner:
        return f"{race.winner} wins, after {pairs} of runs."
    if race.outcome == "equal":
        return f"A and B are equal within {share(race.margin)}, after {pairs} of runs."
    if not (needed := race.runs_needed):
        return "No pair has been run."
    seconds = needed * fmean(run.seconds for x in race.pairs for run in (x.a, x.b))
    return (
        f"Undecided after {pairs} of runs. If the next are like these, it needs about "
        f"{needed:,} more runs, which take at least {seconds:,.0f} s."
    )


def race_table(race: Race) -> Table:
    """A row for each side, with notes on what was compared."""
    track, rows, cautions = track_of(race.protocol), [], list[str]()
    figure, rule = track.score_rule(race.protocol)
    unit = track.metrics(race.protocol)[0].unit
    for side, sign in (("A", 1), ("B", -1)):
        runs = [x.a if side == "A" else x.b for x in race.pairs]
        values = [x.value for x in runs if x.value is not None]
        middle = number(median(values) if values else None, unit.form)
        rows.append((side, middle, sum(sign * x > 0 for x in race._leads), len(runs) - len(values)))
        cautions += _cautions(side, runs)
    low, high = race.interval
    most = f" A pair counts as at most {decision.MOST_RATIO:g} times." * (not track.score_range)
    notes = [
        f"B's {figure} is {race.ratio:.3f} times A's (95% interval {low:.3f} to {high:.3f}).{most}",
        naming_sides((race.a.name, race.b.name), (race.a, race.b)),
        f"Each pair ran on one of {race.instances}, with one seed, from {race.seed} up. {rule}",
    ]
    header = ("side", f"median {figure}", "pairs won", "failed")
    return Table.of(header, rows, notes=notes + cautions)


def _cautions(side: str, runs: list[PairedRun]) -> Iterator[str]:
    failures = Counter(x.message or x.status for x in runs if x.value is None)
    for reason, count in failures.most_common(1):
        yield f"A failed run loses its pair. {count} of {side}'s ended with: {reason}"
    if not all(x.certified for x in runs):
        yield f"The bounds of {side} are its own, and uncertified."
    if count := sum(bool(x.flags) for x in runs):
        yield f"{count} of {side}'s runs had more or less than one core, which skews times."
