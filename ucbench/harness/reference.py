"""The converged bound that the bound track is scored against."""

from contextlib import suppress

from threadpoolctl import threadpool_limits

from ucbench.errors import InputError
from ucbench.files import cache_dir
from ucbench.formats.prices import read_prices, write_prices
from ucbench.problem import Instance, Prices
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.pricing import require_valid

REFERENCE_TOLERANCE = 1e-6


def reference_prices(instance: Instance) -> Prices:
    """Prices that prove the reference bound: cached, or else computed now."""
    cached = cache_dir() / "references" / f"{instance.fingerprint}.json"
    with suppress(InputError):
        prices = read_prices(cached)
        require_valid(instance, prices)
        return prices
    prices = converged_prices(instance)
    with suppress(InputError):
        write_prices(cached, prices)
    return prices


def converged_prices(instance: Instance) -> Prices:
    with threadpool_limits(1):
        solver = ColumnGeneration(instance, tolerance=REFERENCE_TOLERANCE)
        while not solver.converged:
            solver.iterate()
    return solver.best.prices
