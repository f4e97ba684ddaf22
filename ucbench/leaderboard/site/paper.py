"""The paper's five heuristics, which the site sets apart."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain, count

from ucbench.leaderboard.board import Board
from ucbench.leaderboard.ranking import Standing
from ucbench.results.metrics import listed

SUITES = ("synth200", "gb200", "gb1000")
FIVE = (
    "rmp-fixing",
    "column-combination",
    "feasibility-recovery",
    "network-fixing",
    "nearest-fixing",
)


def is_papers(standing: Standing) -> bool:
    return standing.name in FIVE and standing.contender.is_baseline


def best(board: Board) -> list[Standing]:
    """Those of the five that have the best rank among them."""
    ranked = [x for x in board.standings if is_papers(x) and x.ranked]
    return [x for x in ranked if x.rank == ranked[0].rank]


def in_words(board: Board) -> str:
    """Which of the five the board has, and which of them leads. Empty if it has none."""
    names, first = [x.name for x in board.standings if is_papers(x)], best(board)
    if len(names) < 2:
        return "".join(f"Of the paper's five heuristics, this board has {x}." for x in names)
    which = "The paper's five heuristics are"
    if len(names) < len(FIVE):
        which = "Of the paper's five heuristics, this board has"
    if not first:
        return f"{which} {listed(names)}."
    verb = "leads" if len(first) == 1 else "share the lead"
    return f"{which} {listed(names)}. Among them, {listed(x.name for x in first)} {verb}."


def line_styles(boards: Sequence[Board]) -> dict[str, int]:
    """Each name's line, which it keeps on every board and shares with no rival on any.

    The paper's five have the first lines. Others get one of those only if no new colour is left.
    """
    from ucbench.leaderboard.charts import MOST_LINES  # which loads Matplotlib

    groups = [{x.name for x in board.standings} for board in boards]
    entered = Counter(name for group in groups for name in sorted(group))
    styles = {name: k for k, name in enumerate(FIVE)}
    others = range(len(FIVE), MOST_LINES)
    for name, _ in entered.most_common():
        taken = {styles.get(x) for group in groups if name in group for x in group}
        styles.setdefault(name, next(k for k in chain(others, count()) if k not in taken))
    return styles
