"""Who is in a report: the user's results beside baselines, on what they all share."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ucbench.display.table import one_line
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.leaderboard.board import Board, boards, closest_board
from ucbench.leaderboard.comparing import contenders_of, named
from ucbench.leaderboard.contender import Contender, matched
from ucbench.leaderboard.entry import Entry
from ucbench.leaderboard.ranking import standings
from ucbench.results.result import Result
from ucbench.results.tracks import chosen_tracks

_NAME_WIDTH = 60


@dataclass(frozen=True)
class Lineup:
    """One track. `own` are the user's results, in the order given, and `board` ranks everyone.

    `longer` names those that ran under a longer time limit than the board's.
    """

    board: Board
    own: list[Contender]
    notes: list[str]
    longer: set[str]

    @property
    def pairs(self) -> list[tuple[Contender, Contender]]:
        """Each of the user's results with every other heuristic, once."""
        everyone = self.own + [x for x in self.board.contenders if x not in self.own]
        return [(a, b) for a, b in itertools.combinations(everyone, 2) if a in self.own]


def distinct(names: Sequence[str]) -> list[str]:
    """The names on one line each, with a number after any that is taken.

    >>> distinct(["a", "a", "a (2)"])
    ['a', 'a (2)', 'a (2) (2)']
    """
    found: list[str] = []
    for name in (one_line(x, _NAME_WIDTH) for x in names):
        choices = itertools.chain([name], (f"{name} ({k})" for k in itertools.count(2)))
        found.append(next(x for x in choices if x not in found))
    return found


def lineups(
    results: dict[str, Result | Entry],
    baselines: Sequence[str] | None,
    track: str | None,
    folder: PathLike | None,
) -> list[Lineup]:
    """One for each track on which some result has runs. The arguments are those of `report`."""
    sides = {name: contenders_of(result) for name, result in results.items()}
    wanted = [x.name for x in chosen_tracks(track)]
    tracks = [x for x in wanted if any(x in side for side in sides.values())]
    if not tracks:
        raise InputError(f"the results have no run on the {' or '.join(wanted)} track")
    leads = {x: next(side[x] for side in sides.values() if x in side) for x in tracks}
    first = next(iter(results.values()))
    wants_entries = first.suite and (baselines is None or baselines)
    candidates = boards(first.suite, folder=folder) if wants_entries else []
    where = first.suite or "these instances"
    chosen = {x: named(x, candidates, leads, where) for x in baselines or ()}
    return [
        _lineup(each, first, sides, chosen, candidates if baselines is None else [])
        for each in tracks
    ]


def _lineup(
    track: str,
    first: Result | Entry,
    sides: dict[str, dict[str, Contender]],
    chosen: dict[str, dict[str, Contender]],
    candidates: list[Board],
) -> Lineup:
    own = [replace(side[track], name=name) for name, side in sides.items() if track in side]
    entries = [side[track] for side in chosen.values() if track in side]
    absent = [name for name, side in (*sides.items(), *chosen.items()) if track not in side]
    notes = [f"{name} has no run on the {track} track." for name in absent]
    board = closest_board(own[0], candidates)
    if board and any(_covers(board, x) for x in own):
        entries = board.contenders
    entries = [x for x in entries if all(x.entry != mine.entry for mine in own)]
    names = distinct([x.name for x in own + entries])
    everyone = [replace(x, name=name) for x, name in zip(own + entries, names, strict=True)]
    limit = min(x.protocol.time_limit for x in everyone)
    longer = {x.name for x in everyone if x.protocol.time_limit > limit}
    try:
        everyone, differences = matched(everyone[0], everyone[1:])
    except InputError as error:
        raise InputError(f"cannot put them in one table for the {track} track: {error}") from None
    ranked = Board(first.suite or "", first.split or "", everyone[0].protocol, standings(everyone))
    return Lineup(ranked, everyone[: len(own)], notes + differences, longer)


def _covers(board: Board, own: Contender) -> bool:
    """Whether the entries can stand beside `own` with none of its runs dropped or cut short."""
    return (
        own.fingerprints <= board.contenders[0].fingerprints
        and own.protocol.time_limit <= board.protocol.time_limit
        and set(own.protocol.tolerances) <= set(board.protocol.tolerances)
    )
