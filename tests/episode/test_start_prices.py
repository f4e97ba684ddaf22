"""A heuristic's `start_prices`, and column generation from guesses."""

import numpy as np
import pytest

import ucbench
from tests.workers import no_run_is_starved, warm_workers  # noqa: F401
from ucbench.episode.episode import Episode
from ucbench.results.tracks import make_protocol
from ucbench.solvers.column_generation import ColumnGeneration

INSTANCE = ucbench.load_instance("synth10/test/0")


@pytest.fixture(scope="module")
def converged():
    solver = ColumnGeneration(INSTANCE)
    solver.finish()
    return solver


def started(answer):
    protocol = make_protocol("tolerance", (0.01,), time_limit=100)
    return Episode(INSTANCE, protocol, start_prices=lambda _: answer).column_generation()


def test_the_first_iteration_has_the_best_guess(converged):
    best, poor = converged.best.prices, ucbench.Prices(np.zeros(INSTANCE.n_periods))
    alone, both = started(best), started([poor, best])
    assert alone.iteration == both.iteration == 1
    assert alone.lower_bound == both.lower_bound == pytest.approx(converged.lower_bound)


@pytest.mark.parametrize("price", [0, 1e4])
def test_a_wild_guess_ends_at_the_same_bound(converged, price):
    solver = started([ucbench.Prices(np.full(INSTANCE.n_periods, x)) for x in (price, 2 * price)])
    solver.finish()
    assert solver.converged
    assert solver.lower_bound == pytest.approx(converged.lower_bound, rel=2e-5)


@pytest.mark.parametrize("answer", [None, []])
def test_no_guess_is_the_usual_start(answer):
    assert started(answer).lower_bound == ColumnGeneration(INSTANCE).lower_bound


@pytest.mark.parametrize("answer", [3, ucbench.Prices([1.0]), ucbench.Prices(-np.ones(48))])
def test_invalid_prices_are_refused(answer):
    with pytest.raises(ucbench.InputError, match="start_prices gave no valid prices"):
        started(answer)


def test_a_file_defines_it_and_it_takes_options(tmp_path, converged):
    prices, path = converged.best.prices, tmp_path / "mine.py"
    path.write_text(
        "import ucbench\n"
        "def start_prices(instance, energy, reserve):\n"
        "    return ucbench.Prices(energy, reserve)\n"
        "def heuristic(obs):\n"
        "    raise SystemExit((obs.iteration, round(obs.lower_bound)))\n"
    )
    params = {"energy": prices.energy.tolist(), "reserve": prices.reserve.tolist()}
    result = ucbench.evaluate(path, instances=[INSTANCE], track="tolerance", params=params)
    assert str((1, round(converged.lower_bound))) in result.runs[0].message
