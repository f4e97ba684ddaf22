"""The rules of the budget and of ending, on a clock that only the test moves."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import ucbench
from tests.harness.support import (
    ALL_ON,
    BEST,
    BEST_PRICES,
    BOUND,
    FLAT_PRICES,
    OPTIMUM,
    bound_track,
    tiny,
    tolerance_track,
)
from ucbench.episode import episode as module
from ucbench.episode.episode import Episode
from ucbench.episode.loop import play
from ucbench.episode.observation import Observation
from ucbench.solvers.coupling import Coupling

ALL_FREE = np.full((2, 3), ucbench.FREE)


@pytest.fixture
def clock(monkeypatch):
    """Each iteration takes 1 s, half of it pricing, and proves the next of `clock.bounds`."""
    clock = SimpleNamespace(now=0.0, bounds=[1000, 1100, 1200, 1300, 1500, 1740])

    class Scripted:
        best = SimpleNamespace(prices=BEST_PRICES, priced=SimpleNamespace(prices=BEST_PRICES))
        coupling = Coupling(tiny())

        def __init__(self, instance, start=None, pricer=None, splice=True, guesses=()):
            self.iteration = self.pricing_seconds = 0
            self.iterate()

        def iterate(self):
            clock.now += 1
            self.pricing_seconds += 0.5
            self.lower_bound = clock.bounds[self.iteration]
            self.iteration += 1
            self.finished = self.iteration == len(clock.bounds)

        def could_reach(self, bound):
            return not self.finished and bound <= clock.bounds[-1]

    monkeypatch.setattr(module, "ColumnGeneration", Scripted)
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    return clock


def run(heuristic, protocol=None, instance=None):
    episode = Episode(instance or tiny(), protocol or tolerance_track(limit=100))
    return play(episode, lambda: heuristic), episode


def test_iteration_k_earns_k_tenths_plus_two_times_its_duration(clock):
    budgets = []
    run(lambda obs: budgets.append(obs.budget))
    assert budgets == pytest.approx([2.1, 4.3, 6.6, 9.0, 11.5, 94, 94, 94])


def test_the_papers_protocol_earns_on_pricing_alone(clock):
    budgets = []
    run(lambda obs: budgets.append(obs.budget), tolerance_track(limit=100, name="paper"))
    assert budgets[:3] == pytest.approx([1.05, 2.15, 3.3])


def test_a_heuristic_in_debt_is_not_called(clock):
    calls = []

    def spend(obs):
        calls.append((obs.iteration, round(obs.budget, 9)))
        clock.now += 7 * (len(calls) == 1)

    run(spend)
    assert calls[:3] == [(1, 2.1), (4, 2.0), (5, 4.5)]  # 2.1 - 7 + 2.2 + 2.3 is still negative


def test_a_generator_is_resumed_while_the_balance_is_positive(clock):
    iterations = []

    def propose(obs):
        for k in range(5):
            iterations.append(obs.iteration)
            clock.now += 1
            yield ucbench.Schedule(ALL_ON.commitment, np.full((2, 3), 10.0 + k))  # new, infeasible
        while True:
            yield None

    run(propose)
    assert iterations == [1, 1, 1, 2, 2]


def test_the_budget_never_exceeds_the_time_left(clock):
    budgets = []
    ending, _ = run(lambda obs: budgets.append(obs.budget), tolerance_track(limit=3.5))
    assert (ending, budgets) == ("time_limit", [2.1, 1.5, 0.5])


def test_a_good_schedule_never_waits_for_its_proof(clock):
    calls = []
    ending, episode = run(lambda obs: calls.append(obs.iteration) or BEST)
    assert (ending, calls, episode.iteration) == ("solved", [1], 6)


def test_column_generation_goes_first_only_while_it_could_prove_the_next_tolerance(clock):
    calls = []
    run(lambda obs: calls.append(obs.iteration) or ALL_ON, tolerance_track(0.45, 0.05, limit=100))
    assert calls[:2] == [1, 4]  # 1300 proves 45% of 2200, and 5% is out of reach


def test_a_run_ends_at_the_tightest_tolerance(clock):
    ending, episode = run(lambda obs: BEST, tolerance_track(0.5, 0.3, limit=100))
    assert (ending, episode.iteration, episode.time_left) == ("solved", 4, 0)


@pytest.mark.parametrize("answer", [None, ALL_ON, ALL_ON.commitment, [ALL_ON], "nonsense", []])
def test_three_fruitless_calls_after_convergence_end_a_run(clock, answer):
    calls = []
    ending, _ = run(lambda obs: calls.append(obs.converged) or answer, tolerance_track(0.01))
    assert (ending, sum(calls)) == ("exhausted", 3)


def test_something_new_restarts_the_count_of_fruitless_calls(clock):
    answers = iter([None, None, ALL_ON, None, None, BEST, None, None, None, "never asked for"])
    ending, episode = run(lambda obs: next(answers), bound_track())
    assert (ending, episode.upper_bound) == ("exhausted", OPTIMUM)
    assert list(answers) == ["never asked for"]


def test_an_endless_generator_of_repeats_is_closed(clock):
    closed = []

    def repeat(obs):
        try:
            while True:
                yield BEST
        finally:
            closed.append(True)

    assert run(repeat, bound_track())[0] == "exhausted" and closed == [True]


def test_on_the_bound_track_only_a_reader_shares_the_clock(clock):
    budgets = []
    _, episode = run(lambda obs: budgets.append(obs.budget), bound_track(30))
    assert (budgets, episode.iteration) == ([30, 30, 30], 0)
    budgets.clear()
    _, episode = run(lambda obs: budgets.append((obs.prices, obs.budget)[1]), bound_track(30))
    assert (budgets[:2], episode.iteration) == (pytest.approx([2.1, 4.3]), 6)


def test_a_completion_runs_within_the_balance_and_is_not_tried_if_cut_short(clock, monkeypatch):
    limits = []

    def complete(instance, fixing, time_limit, **settings):
        limits.append(time_limit)
        return ucbench.Completion("cut_short" if len(limits) == 1 else "infeasible")

    monkeypatch.setattr(module, "complete", complete)
    episode = Episode(tiny(), tolerance_track())
    episode.column_generation()
    statuses = [episode.submit(ALL_FREE).status for _ in range(3)]
    assert (statuses, limits) == (["cut_short", "infeasible", "repeat"], [2.1, 2.1])


@pytest.mark.parametrize(
    "proposal", [BEST, BEST.commitment, BEST.commitment.tolist(), BEST.commitment > 0, ALL_FREE]
)
def test_every_kind_of_proposal_gives_the_optimum(proposal):
    _, episode = run(lambda obs: proposal, bound_track())
    assert episode.upper_bound == pytest.approx(OPTIMUM)
    np.testing.assert_allclose(episode.incumbent.power, BEST.power, atol=1e-6)


def test_better_prices_recentre_column_generation():
    episode = Episode(tiny(), tolerance_track())
    obs = Observation(episode)
    obs.submit(BEST_PRICES)
    assert obs.lower_bound == pytest.approx(BOUND)
    assert obs.submit(FLAT_PRICES).status == "not_better"
    assert obs.prices.energy == pytest.approx(BEST_PRICES.energy)


def test_the_papers_protocol_proves_the_same_bound():
    ending, episode = run(lambda obs: BEST, tolerance_track(0.001, name="paper"))
    assert (ending, episode.lower_bound) == ("exhausted", pytest.approx(BOUND, rel=2e-5))


def test_an_infeasible_instance_is_found_out():
    with pytest.raises(ucbench.InfeasibleError):
        run(lambda obs: None, instance=ucbench.Instance(tiny().fleet, [90], [20]))


def test_the_observation_is_read_only():
    obs = Observation(Episode(tiny(), tolerance_track()))
    obs.submit(BEST)
    with pytest.raises(AttributeError):
        obs.upper_bound = 0
    arrays = [obs.instance.demand, obs.instance.fleet.p_max, obs.prices.energy, obs.fractional]
    arrays += [obs.priced.commitment, obs.incumbent.power]
    assert not any(array.flags.writeable for array in arrays)


def test_a_bound_is_taken_on_trust_only_from_a_heuristic_that_says_so():
    with pytest.raises(ucbench.InputError, match="OWN_BOUND"):
        Episode(tiny(), tolerance_track()).claim(1.0)
    episode = Episode(tiny(), tolerance_track(), own_bound=True)
    for bound in (5.0, math.nan, math.inf, 4.0):
        episode.claim(bound)
    assert episode.lower_bound == 5.0


def test_a_flood_of_proposals_is_not_remembered_without_bound(monkeypatch):
    monkeypatch.setattr(module, "_MAX_REMEMBERED", 10)
    episode = Episode(tiny(), bound_track())
    for k in range(100):
        episode.submit(ucbench.Schedule(ALL_ON.commitment, np.full((2, 3), k)))
    assert episode.n_new == 100 and len(episode._tried) <= 10
