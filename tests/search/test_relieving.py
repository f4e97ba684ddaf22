"""Units that only the incumbent's own prices ask for."""

import numpy as np
import pytest
from hypothesis import given, settings

import ucbench
from tests.search.support import converged
from tests.varied_strategies import varied_cases
from ucbench import Fleet, Grid, InputError, Instance, Line, Unit
from ucbench.baselines import core_fixing
from ucbench.search import Search, relieve

UNITS = [
    Unit("far", 0, 200, cost_curve=[(0, 0), (200, 2000)]),
    Unit("huge", 0, 1000, cost_curve=[(0, 30_000), (1000, 40_000)]),
    Unit("peaker", 0, 20, cost_curve=[(0, 900), (20, 1900)]),
]
LINE = Line("in", "outside", "town", normal_limit=90)
GRID = Grid(
    load={"outside": [0], "town": [100]},
    unit_bus=["outside", "town", "town"],
    lines=[LINE],
    shed_penalty=1000,
)
POCKET = Instance(Fleet(UNITS), grid=GRID)
SHEDDING, WITH_PEAKER = 900 + 10 * 1000, 900 + 900 + 10 * 50  # 10 MW cannot come by the line


def shedding():
    obs = converged(POCKET)
    assert obs.submit([[1], [0], [0]]).cost == pytest.approx(SHEDDING)
    return obs


def test_a_small_unit_ends_the_shedding_after_a_large_one_proved_too_dear():
    obs = shedding()
    assert Search(obs).move(relieve, 2) == pytest.approx(SHEDDING - WITH_PEAKER)
    assert obs.incumbent.commitment.tolist() == [[1], [0], [1]]


def test_it_gives_up_when_its_patience_ends():
    assert Search(shedding()).move(relieve, 1) == 0


def test_it_does_not_try_to_undo_a_gain(monkeypatch):
    search, tried = Search(shedding()), []
    dispatch = search.dispatch

    def noted(on, **options):
        tried.extend([on.tolist()] * bool(options))
        return dispatch(on, **options)

    monkeypatch.setattr(search, "dispatch", noted)
    search.move(relieve, 5)
    assert tried == [[[1], [1], [0]], [[1], [0], [1]]]  # though the peaker now runs at a loss


def test_a_dispatch_that_was_given_up_can_be_made_again():
    search, on = Search(shedding()), [[1], [0], [1]]
    assert search.dispatch(on, cutoff=WITH_PEAKER - 1) == np.inf
    assert search.obs.upper_bound == pytest.approx(SHEDDING)
    assert search.dispatch(on, cutoff=WITH_PEAKER + 1) == pytest.approx(WITH_PEAKER)
    with pytest.raises(InputError, match="cutoff"):
        search.dispatch(on, cutoff=np.nan)


def test_it_needs_an_incumbent_and_some_patience():
    search = Search(converged(POCKET))
    assert search.move(relieve, 3) == 0 and search.incumbent_prices() is None
    with pytest.raises(InputError, match="patience must be a whole number"):
        search.move(relieve)


def test_the_incumbents_prices_follow_the_incumbent():
    obs = shedding()
    search = Search(obs)
    for on, in_town in ([[1], [0], [0]], 1000), ([[1], [0], [1]], 50):
        obs.submit(on)
        search.dispatch([[1], [1], [0]])  # which is dearer than both
        paid = ucbench.bus_prices(POCKET, search.incumbent_prices())
        assert paid.ravel() == pytest.approx([10, in_town])


@settings(max_examples=20)
@given(varied_cases(min_units=2))
def test_it_keeps_a_feasible_schedule_with_scenarios_stores_and_fixed_statuses(case):
    instance, on = case
    if not (start := ucbench.complete(instance, on)).schedule:
        return
    obs = converged(instance)
    obs.submit(start.schedule)
    gain = Search(obs).move(relieve, 3)
    cost = ucbench.check(instance, obs.incumbent).cost
    assert gain >= 0 and cost == pytest.approx(start.cost - gain, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize(("large", "relieves"), [(2, True), (3, False)])
def test_core_fixing_relieves_only_a_large_fleet(monkeypatch, large, relieves):
    made, obs = [], converged(POCKET)
    monkeypatch.setattr(core_fixing, "LARGE_FLEET", large)

    def last(search, _):
        made.extend(search.records)
        search.optimal = True

    next(core_fixing.heuristic(obs, moves=[(last, None)]))
    assert made == ["round", "relieve"][: 1 + relieves] and np.isfinite(obs.upper_bound)
