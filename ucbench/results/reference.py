"""The converged bound that the bound track is scored against."""

import logging
import math
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from ucbench.episode.warmup import prepare
from ucbench.errors import InputError
from ucbench.files import cache_dir
from ucbench.formats.answers import in_worker, withheld
from ucbench.formats.prices import read_prices, write_prices
from ucbench.problem import FlowPrices, Instance, Prices
from ucbench.problem.arrays import Floats
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.validity import require_valid

if TYPE_CHECKING:
    from ucbench.formats.labels import Label

REFERENCE_TOLERANCE = 1e-6
_WITH_SCENARIOS = 1e-5  # their master works in single precision, and can seldom show less
_log = logging.getLogger("ucbench")


def shipped_reference(instance: Instance) -> "Label | None":
    """The converged bound and best known commitment, for a ``test`` or ``shift`` instance.

    It is found by fingerprint, so the instance's name does not matter. A heuristic's process is
    refused it.
    """
    from ucbench.formats.labels import SHIPPED

    shard = _shipped_shards(SHIPPED).get(instance.fingerprint)
    if shard and in_worker():
        raise withheld(f"the reference of {instance.name}")
    return _rows_of(shard)[instance.fingerprint] if shard else None


def is_shipped_reference(instance: Instance) -> bool:
    """Whether it has the fingerprint of a ``test`` or ``shift`` instance of a named suite."""
    from ucbench.formats.labels import SHIPPED

    return instance.fingerprint in _shipped_shards(SHIPPED)


@cache
def _shipped_shards(root: Path, splits: tuple[str, ...] = ()) -> dict[str, Path]:
    """The shard of each fingerprint in `splits`, which by default are those that are scored."""
    from ucbench.formats.labels import REFERENCE_SPLITS, read_fingerprints, shards

    splits = splits or REFERENCE_SPLITS
    paths = [x for suite in root.glob("*") for split in splits for x in shards(suite, split)]
    return {key: path for path in paths for key in read_fingerprints(path)}


@lru_cache(maxsize=4)
def _rows_of(shard: Path) -> "dict[str, Label]":
    from ucbench.formats.labels import read_labels

    return {label.fingerprint: label for label in read_labels(shard)}


def reference_prices(instance: Instance) -> Prices:
    """Prices that prove the reference bound: shipped, cached, or else computed now."""
    if known := known_prices(instance):
        return known
    prices = converged_prices(instance)
    _remember(instance, prices)
    return prices


def tuning_prices(instance: Instance) -> Prices:
    """`reference_prices`, or those of a shipped ``validation`` row, which are nearly as good."""
    return known_prices(instance, tuning=True) or reference_prices(instance)


def reference_relaxation(instance: Instance, time_limit: float) -> "Relaxation":
    """The reference with its master's solution. Its bound is no lower than any known before."""
    found = converge(instance, _tolerance_of(instance), known_prices(instance), time_limit)
    if found.converged:
        _remember(instance, _priced_only(found.prices))
    return found


def _tolerance_of(instance: Instance) -> float:
    return REFERENCE_TOLERANCE if instance.n_scenarios == 1 else _WITH_SCENARIOS


def _remember(instance: Instance, prices: Prices) -> None:
    with suppress(InputError):
        write_prices(_cache_file(instance), prices)


def known_prices(instance: Instance, tuning: bool = False) -> Prices | None:
    """The reference prices, or for `tuning` the `tuning_prices`, if they are shipped or cached."""
    from ucbench.formats.labels import SHIPPED

    if tuning and (shard := _shipped_shards(SHIPPED, ("validation",)).get(instance.fingerprint)):
        return _priced_only(_rows_of(shard)[instance.fingerprint].prices)
    if shipped := shipped_reference(instance):
        return _priced_only(shipped.prices)
    if in_worker():  # the cache does not know which of its instances are being scored
        return None
    with suppress(InputError):
        prices = read_prices(_cache_file(instance))
        require_valid(instance, prices)
        return prices
    return None


def converged_prices(instance: Instance) -> Prices:
    """The reference prices, computed afresh."""
    return _priced_only(converge(instance, _tolerance_of(instance)).prices)


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The end of column generation.

    Attributes
    ----------
    prices
        The best, with every flow row that the master held, even at a price of zero.
    fractional
        The master's commitment.
    converged
        False after a stall, or at the time limit.
    """

    prices: Prices
    fractional: Floats
    converged: bool


def converge(
    instance: Instance,
    tolerance: float,
    known: Prices | None = None,
    time_limit: float = math.inf,
) -> Relaxation:
    """Run column generation to its end, or for `time_limit` seconds.

    It starts as in a run. The result depends on the `known` prices only if they prove more.
    """
    prepare(instance)
    deadline = time.perf_counter() + time_limit

    with threadpool_limits(1):
        solver = ColumnGeneration(instance, tolerance=tolerance)
        solver.finish(deadline=deadline)
        if known and solver.offer(known):
            solver.finish(deadline=deadline)
        fractional = solver.master().commitment
    if not solver.converged:
        cause = "stalled" if solver.stalled else f"was stopped after {time_limit:g} s"
        _log.warning("The bound of %s %s: it is valid, but not converged", instance.name, cause)
    best, coupling = solver.best.prices, solver.coupling
    active = coupling.active_rows(solver.best.vector_in(coupling))
    return Relaxation(Prices(best.energy, best.reserve, active), fractional, solver.converged)


def _priced_only(prices: Prices) -> Prices:
    """The same certificate, without the flow rows whose price is zero."""
    keep = prices.flows.price > 0
    flows = FlowPrices(**{name: part[keep] for name, part in vars(prices.flows).items()})
    return Prices(prices.energy, prices.reserve, flows)


def _cache_file(instance: Instance) -> Path:
    return cache_dir() / "references" / f"{instance.fingerprint}.json"
