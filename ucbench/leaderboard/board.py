"""`boards`: the entries, grouped and ranked."""

import logging
from collections import defaultdict
from dataclasses import asdict, dataclass, field, replace
from statistics import fmean
from typing import TYPE_CHECKING, Any

from ucbench.display.latex import to_latex
from ucbench.display.table import Table, counted, percent, share
from ucbench.display.views import Page, Shown
from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.eligibility import SPLITS
from ucbench.leaderboard.entry import board_name
from ucbench.leaderboard.known import Known, best_known
from ucbench.leaderboard.ranking import Standing, ranking_rule, standings
from ucbench.leaderboard.store import entry_files
from ucbench.leaderboard.tables import explained_table
from ucbench.leaderboard.verification import inspect
from ucbench.results.tracks import TRACKS, Track, chosen_tracks, track_of
from ucbench.results.tracks.timed import TimedEntryRun
from ucbench.suites import list_suites

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_HEADLINE = ("synth200", "gb200")
_NO_LEADER = "It has no run of the board's leader on its machine: add it again, with --replace."


@dataclass(frozen=True, eq=False, repr=False)
class Board(Shown):
    """The entries of one suite, split, track and protocol.

    Attributes
    ----------
    suite, split
        The instances on which the entries were run.
    protocol
        The track, and its rules.
    standings
        One for each entry, best first.
    """

    suite: str
    split: str
    protocol: Protocol
    standings: list[Standing]
    _known: dict[str, Known] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The name of its folder, such as ``gb200-mini-bound``."""
        return board_name(self.suite, self.split, self.protocol)

    @property
    def title(self) -> str:
        """A heading, such as ``gb200/mini, bound track``."""
        protocol = f", {self.protocol.name} protocol" * (self.protocol.name != "standard")
        return f"{self.suite}/{self.split}, {self.protocol.track} track{protocol}"

    @property
    def track(self) -> Track:
        """What the entries are scored by."""
        return track_of(self.protocol)

    @property
    def target(self) -> float | None:
        """The gap whose proof ends a run, if the track has one."""
        return self.track.target(self.protocol)

    @property
    def contenders(self) -> list[Contender]:
        """The runs and the machine of each entry, best first."""
        return [x.contender for x in self.standings]

    @property
    def leaders(self) -> list[str]:
        """The names of the entries that have the first rank."""
        return [x.name for x in self.standings if x.rank == 1]

    @property
    def instances(self) -> list[str]:
        """The names of the instances, in order."""
        return self.contenders[0].instances

    @property
    def room(self) -> float | None:
        """On the bound track, how far the best ranked entry ends above the best known cost."""
        shares = (x.above_best for x in self.standings if x.ranked and x.above_best is not None)
        return min(shares, default=None) if self.track.has_room else None

    @property
    def provable(self) -> list[str]:
        """The instances for which a schedule and prices within the tightest tolerance are known."""
        runs = {x.instance: self._known.get(x.fingerprint) for x in self.contenders[0].runs}
        target = self.target
        return [name for name, x in runs.items() if x and target is not None and x.within(target)]

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return {
            "name": self.name,
            "suite": self.suite,
            "split": self.split,
            "track": self.protocol.track,
            "protocol": asdict(self.protocol),
            "rule": ranking_rule(self.protocol),
            "room": self.room,
            "provable": None if self.target is None else len(self.provable),
            "standings": [x.to_dict() for x in self.standings],
        }

    def to_pandas(self) -> "DataFrame":
        """A row for each entry, best first. Nested keys of its JSON are joined with dots."""
        import pandas

        return pandas.json_normalize([x.to_dict() for x in self.standings])

    def to_latex(self) -> str:
        """The ranking, as a LaTeX ``table``. It needs no package."""
        return to_latex(self._view().tables)

    def plot(self) -> "Figure":
        """The best entries' gaps against time or regrets, and their performance profile."""
        from ucbench.leaderboard.charts import board_figure, kinds

        styles = {x.name: k for k, x in enumerate(self.standings)}
        return board_figure(self.standings, kinds(self.protocol), styles)

    def _view(self) -> Page:
        return Page("", [board_table(self)])


def board_table(board: Board) -> Table:
    size = f"{counted(len(board.instances), 'instance')}, {board.protocol.time_limit:g} s"
    table = explained_table(board.standings, f"{board.title}: {size}")
    return replace(table, notes=[*filter(None, [room_in_words(board)]), *table.notes])


def room_in_words(board: Board) -> str:
    """What is known to be left for a better heuristic."""
    if board.target is not None:
        count = f"{len(board.provable)} of {counted(len(board.instances), 'instance')}"
        return f"A gap of {share(board.target)} is known to be provable on {count}."
    if board.room is None:
        return ""
    return f"The best entry ends {percent(board.room)} above the best known cost."


class _Boards(Shown, list[Board]):
    """A list that shows itself with a row for each board."""

    def _view(self) -> Page:
        rows = [(k, x.title, ", ".join(x.leaders), len(x.standings)) for k, x in enumerate(self)]
        table = Table.of(("index", "board", "leader", "entries"), rows, left=3)
        return Page(counted(len(self), "board"), [table])


def boards(
    suite: str | None = None,
    split: str | None = None,
    track: str | None = None,
    *,
    folder: PathLike | None = None,
    strict: bool = False,
) -> list[Board]:
    """The boards that have entries: all, or those of one suite, split or track.

    Parameters
    ----------
    suite, split, track
        Each that is given narrows the choice.
    folder
        By default the shipped entries are read, and those in ``./leaderboards``.
    strict
        Whether an entry that is evidently wrong raises InputError. Otherwise it is left out, with
        a warning. No cost or bound is recomputed here: `verify` does that.
    """
    tracks = chosen_tracks(track)
    if split not in (None, *SPLITS):
        raise InputError(f"there are boards for the splits {', '.join(SPLITS)}, not for {split!r}")
    groups: dict[tuple[str, str, str], list[Contender]] = defaultdict(list)
    faults = []
    for place, path in entry_files(folder, suite).items():
        entry, problems = inspect(path, place)
        if entry is None:
            faults.append(f"{path}: {problems[0]}")
        else:
            groups[entry.suite, entry.split, entry.board].append(Contender.of_entry(entry))
    if faults:
        more = f" (and {len(faults) - 1} more entries)" * (len(faults) > 1)
        message = f"{faults[0]}{more}. See `ucbench leaderboard verify`"
        if strict:
            raise InputError(message)
        logging.getLogger("ucbench").warning("left out %s", message)
    known = best_known((x for x, *_ in groups), (x for group in groups.values() for x in group))
    found = [
        Board(name, part, group[0].protocol, _standings(group, known), known)
        for (name, part, _), group in groups.items()
        if split in (None, part) and group[0].track in tracks
    ]
    order = [*_HEADLINE, *(x.name for x in list_suites()), *sorted(x.suite for x in found)]
    found.sort(
        key=lambda x: (
            order.index(x.suite),
            x.protocol.name != "standard",
            SPLITS.index(x.split),
            list(TRACKS.values()).index(x.track),
        ),
    )
    return _Boards(found)


def _standings(group: list[Contender], known: dict[str, Known]) -> list[Standing]:
    """Where a timed board was made in turns, any other entry needs a run of the leader."""
    entries = {x: x.entry for x in group if x.entry}
    if group[0].track.timed and any(x.turns for x in entries.values()):
        group = [
            each if x.turns or x.leader else replace(each, objection=each.objection or _NO_LEADER)
            for each, x in entries.items()
        ]
    return [replace(x, holdout_cost=_holdout_cost(x.contender)) for x in standings(group, known)]


def _holdout_cost(each: Contender) -> float | None:
    runs = each.entry.runs if each.entry else []
    costs = [x.holdout_cost for x in runs if isinstance(x, TimedEntryRun) and x.holdout_cost]
    return fmean(costs) if costs and len(costs) == len(runs) else None


def closest_board(contender: Contender, candidates: list[Board]) -> Board | None:
    """Of the boards with the same track and protocol, the one that shares most instances."""

    def fit(board: Board) -> tuple[int, int]:
        return len(contender.fingerprints & board.contenders[0].fingerprints), len(board.standings)

    rules = contender.protocol.track, contender.protocol.name
    fitting = [x for x in candidates if (x.protocol.track, x.protocol.name) == rules and fit(x)[0]]
    return max(fitting, key=fit, default=None)
