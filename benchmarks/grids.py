"""The shipped solutions of the real grids, against published costs."""

from collections.abc import Iterator

import ucbench
from benchmarks.figure import Figure
from ucbench.results.reference import shipped_reference

# The best costs of UnitCommitment.jl's reference run (benchmark/tables/reference.csv at its commit
# 88621cd), in the order of ucjl/test. That run finished the first 11 cases, and not the others.
PUBLISHED = (
    *(19_112_530, 26_172_641, 26_398_413, 30_113_676, 28_375_768, 31_900_468, 27_554_651),
    *(31_117_689, 28_426_193, 31_654_804, 17_616_646),
    *(22_196_931, 66_465_556, 87_236_817, 66_178_906, 80_795_208),
)
MOST_EXCESS = 0.001


def cost() -> Iterator[Figure]:
    """A published cost below the certified bound is not one of this model, and sets no target."""
    for index, published in enumerate(PUBLISHED):
        known = shipped_reference(ucbench.load_instance(name := f"ucjl/test/{index}"))
        excess = known.cost / published - 1
        yield Figure(
            f"the best known cost, {name}, against the published cost",
            f"{known.cost:,.0f}, with a bound of {known.lower_bound:,.0f}",
            f"{excess:+.3%}",
            f"{MOST_EXCESS:+.1%}",
            excess <= MOST_EXCESS if published >= known.lower_bound else None,
        )
