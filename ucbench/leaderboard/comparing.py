"""`compare`: two heuristics, instance by instance."""

import os
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from ucbench.display.latex import to_latex
from ucbench.display.table import Table, counted
from ucbench.display.views import Page, Shown
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.jsonfile import read_json
from ucbench.leaderboard import entry
from ucbench.leaderboard.board import Board, boards, closest_board
from ucbench.leaderboard.contender import Contender, matched
from ucbench.leaderboard.differences import (
    HEADER,
    Difference,
    decisive,
    difference_row,
    differences,
)
from ucbench.results.metrics import SECONDS, clock
from ucbench.results.result import HeuristicRecord, Result, load_result
from ucbench.results.settings import naming_sides
from ucbench.results.tracks import TRACKS, chosen_tracks, track_named

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Side = PathLike | Result | entry.Entry
_OTHER_SEEDS = (
    "The seeds differ, so runs are paired by instance alone, and luck is part of each difference. "
    "Evaluate both with the same --seed and --repeats."
)


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """Two heuristics, on the instances of one track that they share.

    Attributes
    ----------
    track, a, b
        The track's name, and theirs.
    instances
        How many they share.
    differences
        One for each figure, in the ranking's order.
    notes
        What a reader should know before relying on the figures.
    settings, seeds
        Under ``"a"`` and ``"b"``: the heuristic's `name`, `sha256` and `params`, and its seeds.
    clock
        The clock of the figures, such as ``"calibrated seconds"``.
    """

    track: str
    a: str
    b: str
    instances: int
    differences: list[Difference]
    notes: list[str]
    settings: dict[str, dict[str, Any]]
    seeds: dict[str, list[int]]
    clock: str

    @property
    def decisive(self) -> Difference:
        """The first figure, in the ranking's order, in which they differ at all."""
        return decisive(self.differences)

    @property
    def better(self) -> Literal["a", "b"] | None:
        """None where they cannot be told apart."""
        return self.decisive.better

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        verdict = {"decisive": self.decisive.figure, "better": self.better}
        return asdict(self) | {"differences": [x.to_dict() for x in self.differences]} | verdict

    def to_pandas(self) -> "DataFrame":
        """A row for each figure, with the attributes of a `Difference` as columns."""
        import pandas

        return pandas.DataFrame(x.to_dict() for x in self.differences)

    def to_latex(self) -> str:
        """The differences, as a LaTeX ``table``. It needs no package."""
        return to_latex(self._view().tables)

    def plot(self) -> "Figure":
        """Each difference with its interval."""
        from ucbench.leaderboard.charts import differences_figure

        return differences_figure(self.a, self.b, self.differences)

    def _view(self) -> Page:
        table = comparison_table(self)
        title = f"{introduction(self)} {table.title}"
        notes = [*table.notes, track_named(self.track).counting]
        return Page("", [replace(table, title=title, notes=notes)])


def introduction(each: Comparison) -> str:
    heuristics = [HeuristicRecord(**x) for x in each.settings.values()]
    return f"{naming_sides((each.a, each.b), heuristics)} Lower is better."


def _conditions(each: Comparison) -> str:
    a, b = (f"seed{'s' * (len(x) > 1)} {_span(x)}" for x in each.seeds.values())
    seeds = f"Both ran with {a}." if a == b else f"A ran with {a}, and B with {b}."
    return f"Times are in {each.clock}. {seeds}"


def _span(seeds: list[int]) -> str:
    """
    >>> _span([0, 1, 2, 3]), _span([0, 2, 3])
    ('0 to 3', '0, 2, 3')
    """
    if len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1:
        return f"{seeds[0]} to {seeds[-1]}"
    return ", ".join(map(str, seeds))


def comparison_table(each: Comparison) -> Table:
    verdict = "A and B cannot be told apart"
    if each.better:
        verdict = f"{each.better.upper()} ({getattr(each, each.better)}) is better"
    title = f"{each.track.title()} track, {counted(each.instances, 'instance')}"
    notes = [f"{verdict} by the {each.decisive.figure}.", _conditions(each), *each.notes]
    return Table.of(HEADER, map(difference_row, each.differences), title=title, notes=notes)


class Comparisons(Shown, dict[str, Comparison]):
    """A dictionary with the `Comparison` of each track, whose methods cover them all."""

    def to_pandas(self) -> "DataFrame":
        """A row for each track and figure."""
        import pandas

        rows = ({"track": k} | x.to_dict() for k, each in self.items() for x in each.differences)
        return pandas.DataFrame(rows)

    def to_latex(self) -> str:
        """A LaTeX ``table`` for each track."""
        return "\n".join(each.to_latex() for each in self.values())

    def plot(self) -> "Figure":
        """Each difference with its interval."""
        from ucbench.leaderboard.charts import differences_figure

        first = next(iter(self.values()))
        return differences_figure(
            first.a, first.b, [x for c in self.values() for x in c.differences]
        )

    def _view(self) -> Page:
        tables = [comparison_table(each) for each in self.values()]
        return Page(introduction(next(iter(self.values()))), tables)


def compare(
    a: Side,
    b: Side,
    *,
    suite: str | None = None,
    split: str | None = None,
    track: str | None = None,
    folder: PathLike | None = None,
) -> Comparisons:
    """Paired differences between two heuristics, for each track that both have.

    Parameters
    ----------
    a, b
        Each a result, an entry, a file of either, or the name of an entry on the boards.
    suite, split
        Where to look for two names: by default ``synth200``, or ``synth-operation`` on its track,
        and the first split that has both. A name beside a result is looked for on its instances.
    track
        The name of a track, to compare on that one alone.
    folder
        Where the entries are, as for `boards`.
    """
    chosen = [x.name for x in chosen_tracks(track)]
    sides = [opened(a), opened(b)]
    loaded = [x for x in sides if not isinstance(x, str)]
    if loaded and (suite or split):
        raise InputError("a file names its instances itself: leave out --suite and --split")
    seeds = [getattr(x, "fresh", None) for x in sides]
    if seeds[0] != seeds[1]:
        raise InputError("a --fresh result can be compared only with one of the same --fresh seed")
    candidates = []
    if not loaded:
        suite = suite or chosen_tracks(track)[0].default_suite
        found = [x for x in boards(suite, split, folder=folder) if x.protocol.name == "standard"]
        both = (x.split for x in found if {a, b} <= {each.name for each in x.standings})
        split = next(both, found[0].split if found else split)
        candidates = [x for x in found if x.split == split]
    elif len(loaded) == 1 and (suite := loaded[0].suite):
        candidates = boards(suite, folder=folder)
    known = contenders_of(loaded[0]) if loaded else {}
    where = "/".join(filter(None, (suite, split))) or "these instances"
    first, second = (
        named(x, candidates, known, where) if isinstance(x, str) else contenders_of(x)
        for x in sides
    )
    tracks = [x for x in chosen if x in first and x in second]
    if not tracks:
        wanted = f"the {track} track" if track in TRACKS else "a track"
        raise InputError(f"cannot compare them: they do not have {wanted} in common")
    comparisons, faults = Comparisons(), {}
    for each in tracks:
        try:
            comparisons[each] = compare_contenders(first[each], second[each])
        except InputError as error:
            faults[each] = error
    for each, fault in faults.items():
        if not comparisons:
            raise InputError(f"cannot compare them: {fault}")
        next(iter(comparisons.values())).notes.append(f"The {each} track is left out: {fault}.")
    return comparisons


def compare_contenders(a: Contender, b: Contender) -> Comparison:
    (a, b), notes = matched(a, [b])
    notes += [f"The bounds of {x.name} are uncertified." for x in (a, b) if not x.certified]
    objected = [x for x in (a, b) if x.objection and x.certified]
    notes += [f"{x.name} can earn no rank. {x.objection}" for x in objected]
    notes += [f"{x.name} cannot be shown to be worse. {x.handicap}" for x in (a, b) if x.handicap]
    if a.seeds != b.seeds:
        notes.append(_OTHER_SEEDS)
    rows = differences(a, b)
    if any(
        x.unit == SECONDS.name and 0 < abs(x.difference) < SECONDS.error * min(x.a, x.b)
        for x in rows
    ):
        notes.append(f"Times within {SECONDS.error:.0%} of each other are not told apart.")
    return Comparison(
        a.protocol.track,
        a.name,
        b.name,
        len(a.fingerprints),
        rows,
        notes,
        settings={"a": a.heuristic.model_dump(), "b": b.heuristic.model_dump()},
        seeds={"a": a.seeds, "b": b.seeds},
        clock=clock([*a.runs, *b.runs]),
    )


def opened(side: Side) -> Result | entry.Entry | str:
    if isinstance(side, Result | entry.Entry):
        return side
    if isinstance(side, str) and not os.path.isfile(side):  # noqa: PTH113 (never raises)
        return side
    if os.fspath(side).endswith(".py"):
        raise InputError(f"{side} is a heuristic: evaluate it with --out, and compare that file")
    is_entry = read_json(side).get("format") == entry.FORMAT
    return entry.load_entry(side) if is_entry else load_result(side)


def contenders_of(side: Result | entry.Entry) -> dict[str, Contender]:
    if isinstance(side, entry.Entry):
        return {side.protocol.track: Contender.of_entry(side)}
    return {x: Contender.of_result(side, x) for x in side.protocols if side.runs_on(x)}


def named(
    name: str, candidates: list[Board], beside: dict[str, Contender], where: str
) -> dict[str, Contender]:
    holding = [board for board in candidates if any(x.name == name for x in board.standings)]
    if not holding:
        names = sorted({x.name for board in candidates for x in board.standings})
        there = f"there are {', '.join(names)}" if names else "there are none"
        raise InputError(f"{name!r} is neither a file nor an entry for {where}: {there}")
    if beside:
        holding = [x for each in beside.values() if (x := closest_board(each, holding))]
        if not holding:
            raise InputError(f"no entry of {name} has the same instances, track and protocol")
    return {x.protocol.track: x for board in holding for x in board.contenders if x.name == name}
