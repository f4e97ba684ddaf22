"""Leaderboards: entries that anyone can verify, their ranking, and the site that shows them."""

from ucbench.leaderboard.adding import EntryRejected, add
from ucbench.leaderboard.board import Board, boards
from ucbench.leaderboard.building import build, is_current
from ucbench.leaderboard.comparing import Comparison
from ucbench.leaderboard.differences import Difference
from ucbench.leaderboard.entry import Entry, load_entry
from ucbench.leaderboard.placing import Placing, rank
from ucbench.leaderboard.ranking import Standing
from ucbench.leaderboard.verification import Verification, verify

__all__ = [
    "Board",
    "Comparison",
    "Difference",
    "Entry",
    "EntryRejected",
    "Placing",
    "Standing",
    "Verification",
    "add",
    "boards",
    "build",
    "is_current",
    "load_entry",
    "rank",
    "verify",
]
