"""Named moves, and how a heuristic's file reaches the toolkit."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings

import ucbench
from tests import brute_force
from tests.search.support import converged, feasible
from ucbench import search
from ucbench.baselines import core_fixing
from ucbench.cli.app import app
from ucbench.harness.heuristic import loading
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.run import worker
from ucbench.harness.run.messages import Message


def small_day():
    whole = ucbench.load_instance("synth20/validation/0")
    return ucbench.Instance(whole.fleet, whole.demand[:12], whole.reserve[:12])


@settings(max_examples=25)
@given(feasible())
def test_core_fixing_ends_at_the_optimum_of_a_tiny_instance(instance):
    obs = converged(instance)
    next(core_fixing.heuristic(obs))
    assert obs.upper_bound == pytest.approx(brute_force.optimum(instance), rel=1e-5, abs=1e-4)


def test_a_seed_and_amounts_of_work_decide_the_result():
    def costs(seed):
        obs = converged(small_day(), seed)
        moves = search.Search(obs, milp=search.MilpParams(free_cells=5, fewest_cells=5))
        return [(moves.move(name, 2), obs.upper_bound) for name in search.MOVES]

    assert costs(1) == costs(1) != costs(2)


def test_a_name_and_its_function_are_one_move():
    costs = []
    for move in ("round", search.round_up):
        moves = search.Search(obs := converged(small_day()))
        for _ in range(3):
            moves.move(move, 1)
        assert list(moves.records) == ["round"]
        costs.append((obs.upper_bound, moves.recent[-1].tolist()))
    assert costs[0] == costs[1]


def test_a_move_knows_its_own_earlier_calls():
    seen = []

    def outer(searching, work):
        searching.move(lambda inner, _: seen.append(inner.n_calls))
        seen.append(searching.n_calls)

    moves = search.Search(converged(small_day()))
    moves.move(lambda *_: None)
    moves.move(outer)
    moves.move(outer)
    assert seen == [1, 0, 2, 1]


@pytest.mark.parametrize("name", ["anneal", "reanneal", "units", "window", "disputed"])
def test_each_move_improves_a_wasteful_schedule_by_what_it_says(name):
    obs = converged(small_day())
    before = obs.submit(search.repair(obs.instance, np.ones(obs.instance.shape))).cost
    gain = search.Search(obs, milp=search.MilpParams(free_cells=40)).move(name, 10)
    assert gain == before - obs.upper_bound > 0


def test_only_rescue_solves_a_milp_with_no_incumbent():
    obs = converged(small_day())
    moves = search.Search(obs)
    assert [moves.move(name, 5) for name in ("units", "window", "disputed")] == [0, 0, 0]
    assert obs.last is None
    assert moves.move("rescue") == 0
    assert ucbench.check(obs.instance, obs.incumbent).feasible


def test_a_users_move_sees_the_search_and_is_recorded():
    def thin_out(searching, n_sweeps):
        assert searching.time_limit == 7
        best = searching.obs.incumbent.commitment
        found = searching.annealer.anneal(best, n_sweeps)
        assert searching.estimate.cost(found) < searching.estimate.cost(best)
        assert searching.estimate.cost(search.round_commitment(obs.instance, 0 * best)) == np.inf
        costs.append(searching.dispatch(found))

    obs, costs = converged(small_day()), []
    before = obs.submit(search.repair(obs.instance, np.ones(obs.instance.shape))).cost
    moves = search.Search(obs)
    gain = moves.move(thin_out, 20, time_limit=7)
    assert gain == pytest.approx(before - costs[0]) and gain > 0
    gains = [moves.move("units", 3) for _ in range(2)]
    found = {name: (x.calls, x.gain, x.seconds > 0) for name, x in moves.records.items()}
    assert found == {"thin_out": (1, gain, True), "units": (2, sum(gains), True)}


def test_core_fixing_makes_further_moves_before_a_second_of_its_own():
    made = []

    def note(searching, work):
        made.append((work, sum(x.calls for x in searching.records.values())))
        searching.optimal = work == "b"

    obs = converged(small_day())
    next(core_fixing.heuristic(obs, moves=[(note, "a"), (note, "b")], opening=[(note, "first")]))
    assert made == [("first", 0), ("a", 2), ("b", 3)]


def test_evaluate_shows_each_moves_record(tmp_path, monkeypatch, capsys):
    source = tmp_path / "mine.py"
    source.write_text(
        "from ucbench.search import Search\n"
        "def idle(search, work): pass\n"
        "def heuristic(obs):\n"
        "    if not obs.incumbent:\n"
        "        for move in (idle, 'round', idle):\n"
        "            Search(obs).move(move, 1)\n"
    )
    options = ["--instance", "synth10/test/0", "--track", "bound", "--no-control", "--verbose"]
    monkeypatch.chdir(tmp_path)
    app(["evaluate", str(source), *options, "--out", "r.json"], standalone_mode=False)
    shown = capsys.readouterr().out
    assert re.search(r"idle +1/1 +2 +[\d.]+ +0.000%\n *round +1/1 +1 ", shown), shown


def test_options_reach_the_settings():
    given = {"hot": 0.1, "free_cells": 30, "retry": 2}
    options = loading.LoadedHeuristic(find_source("core-fixing", given)).make().keywords
    assert options["anneal"] == search.AnnealParams(hot=0.1)
    assert options["milp"] == search.MilpParams(free_cells=30)
    assert (options["pace"].retry, options["pace"].first_sweeps) == (2, 40)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"hott": 1}, "no parameter 'hott'; it takes cold, .* hot, "),
        ({"hot": "warm"}, "hot must be a number"),
        ({"first_sweeps": 2.5}, "first_sweeps must be a whole number"),
    ],
)
def test_a_bad_option_is_refused_before_any_run(given, message):
    with pytest.raises(ucbench.InputError, match=message):
        loading.LoadedHeuristic(find_source("core-fixing", given))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("import ucbench as uc; uc.search.Search(obs)", True),
        ("from ucbench import FREE, search", True),
        ("from ucbench.search import repair", True),
        ("import beside", True),
        ("return 'no search here'", False),
    ],
)
def test_the_toolkit_is_warmed_for_files_that_may_use_it(line, expected, tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(worker, "warm_up", lambda search, announce: asked.append(search))
    (tmp_path / "beside.py").write_text("import ucbench.search\n")
    (path := tmp_path / "searcher.py").write_text(f"def heuristic(obs):\n    {line}\n")
    order = {"name": "searcher", "path": str(path), "params": {}, "function": None}
    worker._warm_source(SimpleNamespace(send=print), Message("setup", order))
    assert asked == [expected]
