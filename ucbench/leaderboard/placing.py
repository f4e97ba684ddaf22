"""`rank`: where a result would stand among the entries."""

from dataclasses import dataclass, field, replace
from typing import Any

from ucbench.display.table import Table
from ucbench.display.views import Page, Shown
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.leaderboard.board import Board, boards, closest_board
from ucbench.leaderboard.contender import Contender, matched
from ucbench.leaderboard.known import best_known
from ucbench.leaderboard.ranking import Standing, ranking_rule, standings
from ucbench.leaderboard.tables import explained_table
from ucbench.results.result import Result, load_result


@dataclass(frozen=True, eq=False, repr=False)
class Placing(Shown):
    """A result's runs on one track, ranked among a board's entries on the same instances.

    Attributes
    ----------
    track
        The track's name.
    notes
        Why no board fits, or what limits the comparison.
    board, own
        The board, and the result's own row. Both are None if no board has its instances.
    standings
        The entries and the result together, best first.
    """

    track: str
    notes: list[str]
    board: Board | None = None
    own: Standing | None = None
    standings: list[Standing] = field(default_factory=list)

    @property
    def ranked(self) -> bool:
        """Whether the result has earned a rank. If not, `reason` says why."""
        return self.reason is None

    @property
    def reason(self) -> str | None:
        """Why the result is not ranked, or None if it is."""
        return self.own.reason if self.own else " ".join(self.notes)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return {
            "board": self.board and self.board.name,
            "rank": self.own and self.own.rank,
            "ranked": self.ranked,
            "reason": self.reason,
            "rule": self.own and ranking_rule(self.own.contender.protocol),
            "standings": [x.to_dict() for x in self.standings],
            "notes": self.notes,
        }

    def _view(self) -> Page:
        table = placing_table(self)
        return Page("", [replace(table, notes=[*table.notes, *self.notes])])


def placing_table(placing: Placing) -> Table:
    if not (placing.board and placing.own):
        return Table([], [], title=f"Not ranked on the {placing.track} track")
    place = f"Rank {placing.own.rank} of {sum(x.ranked for x in placing.standings)}"
    title = f"{place if placing.ranked else 'Not ranked'} on {placing.board.title}"
    if placing.ranked and sum(x.rank == placing.own.rank for x in placing.standings) > 1:
        title += " (a shared rank)"
    return explained_table(placing.standings, title, placing.own)


class _Placings(Shown, dict[str, Placing]):
    def _view(self) -> Page:
        return Page("", [table for each in self.values() for table in each._view().tables])


def rank(result: PathLike | Result, folder: PathLike | None = None) -> dict[str, Placing]:
    """Rank a result among the entries, for each track on which it has runs.

    Parameters
    ----------
    result
        An evaluation, or its file.
    folder
        Where the entries are, as for `boards`.
    """
    if not isinstance(result, Result):
        result = load_result(result)
    tracks = [track for track in result.protocols if result.runs_on(track)]
    if result.fresh is not None:
        note = (
            "The instances are fresh ones, so no entry has them. Evaluate a baseline with "
            f"--fresh {result.fresh} too, and use `ucbench compare`."
        )
        return _Placings({track: Placing(track, [note]) for track in tracks})
    candidates = boards(result.suite, folder=folder) if result.suite else []
    return _Placings({x: _place(Contender.of_result(result, x), candidates) for x in tracks})


def _place(own: Contender, candidates: list[Board]) -> Placing:
    track = own.protocol.track
    objections = [x for x in (own.objection, own.handicap) if x]
    if (board := closest_board(own, candidates)) is None:
        note = (
            "No entry has these instances and this protocol. Evaluate a baseline in the same way, "
            "and use `ucbench compare`."
        )
        return Placing(track, [*objections, note])
    try:
        everyone, notes = matched(own, board.contenders)
    except InputError as error:
        return Placing(track, [*objections, f"The entries of {board.name} do not fit: {error}."])
    rivals = (x for each in candidates for x in each.contenders)
    rows = standings(everyone, best_known([board.suite], [*rivals, own]))
    return Placing(track, notes, board, next(x for x in rows if x.contender is everyone[0]), rows)
