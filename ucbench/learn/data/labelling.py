"""From a run to a row. Both of its numbers are computed afresh from their certificates."""

from collections.abc import Callable

from ucbench.formats import commitments
from ucbench.formats.labels import Label, quantised
from ucbench.learn.data.store import Failure
from ucbench.problem import Instance, Prices
from ucbench.results.certificates import Refuted, proven_bound, proven_cost
from ucbench.results.records import Run
from ucbench.results.reference import Relaxation
from ucbench.suites import Origin


def place_of(instance_name: str) -> tuple[str, int]:
    """
    >>> place_of("gb200/train/7")
    ('train', 7)
    """
    _, split, index = instance_name.rsplit("/", 2)
    return split, int(index)


def label_run(
    instance: Instance,
    origin: Origin,
    run: Run,
    heuristic: str,
    relax: Callable[[Prices | None], Relaxation],
) -> Label | Failure:
    """The row that a run gives, however wide its gap.

    A run ends before its prices converge, so `relax` is given those, and finds the row's.
    """
    commitment = run.commitment_array()
    if commitment is None:
        examples = (x.example for x in run.rejections.values())
        return Failure(status=run.status, message=run.message or next(examples, "no schedule"))
    try:
        cost = proven_cost(instance, commitment)
    except Refuted as error:
        return Failure(status="rejected", message=str(error))
    relaxed = relax(run.prices.to_prices() if run.prices else None)
    return Label(
        *place_of(instance.name),
        instance.fingerprint,
        origin.start_day,
        origin.seed,
        cost,
        proven_bound(instance, relaxed.prices),
        relaxed.prices,
        run.seconds,
        heuristic,
        instance.n_units,
        commitments.to_bits(commitment),
        relaxed.converged,
        quantised(relaxed.fractional),
    )
