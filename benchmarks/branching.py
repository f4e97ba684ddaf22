"""What a tree adds to the reference bound of the hardest grids."""

from collections.abc import Iterator

import ucbench
from benchmarks.figure import Figure
from ucbench.episode.episode import Episode
from ucbench.episode.observation import Observation
from ucbench.episode.protocol import Protocol
from ucbench.results.reference import shipped_reference
from ucbench.search import Tree

CASES, SECONDS = ("ucjl/test/13", "ucjl/test/14", "ucjl/test/15"), 360
_SETTLED = 2e-5  # the share of the bound that may be left to gain when the tree begins


def grown_tree(instance: ucbench.Instance, goal: float) -> Tree:
    episode = Episode(instance, Protocol("bound", SECONDS))
    solver = episode.column_generation()
    while not solver.finished and solver.predicted_bound > (1 + _SETTLED) * solver.lower_bound:
        episode.iterate()
    tree = Tree(Observation(episode))
    while tree.split(goal):
        pass
    return tree


def gain() -> Iterator[Figure]:
    for name in CASES:
        instance = ucbench.load_instance(name)
        known = shipped_reference(instance)
        tree = grown_tree(instance, known.cost)
        proven = ucbench.price(instance, tree.prices).lower_bound
        gap, raised = (x / known.lower_bound - 1 for x in (known.cost, proven))
        measured = f"a gap of {gap:.3%}, and {len(tree)} leaves that prove {raised:.3%} more"
        yield Figure(
            f"the share of the gap that a tree closes, {name}", measured, f"{raised / gap:.0%}"
        )
