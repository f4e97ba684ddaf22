import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ucbench
from tests.leaderboard.support import material, simulated
from ucbench import InputError
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.differences import differences
from ucbench.results.result import HeuristicRecord

A = [1.0, 2.0, 4.0, 8.0, 16.0, 1.5, 2.5, 3.0, 12.0, 6.0]


def compared(a, b, track="tolerance", **options):
    sides = simulated("a", a, track, **options), simulated("b", b, track, **options)
    return ucbench.compare(*sides)[track]


def test_pairing_finds_a_difference_that_the_spread_hides():
    found = compared(A, [1.25 * x for x in A])
    assert (found.better, found.decisive.wins, found.decisive.losses) == ("a", 10, 0)
    assert found.decisive.a == pytest.approx(stats.gmean(np.add(A, 1)) - 1)
    assert found.decisive.interval[0] < found.decisive.difference < found.decisive.interval[1] < 0


def test_says_when_two_cannot_be_told_apart():
    assert compared(A, A[::-1]).better is None
    assert compared(A, A).better is None
    single = compared(1.0, 50.0, first=1)
    assert (single.better, single.decisive.interval) == (None, None)


def test_one_rout_does_not_hide_a_loss_on_every_instance():
    found = compared([1.0] * 6, [1.01] * 5 + [50.0]).decisive
    assert found.interval[0] < 0 < found.interval[1] and found.better == "a"
    assert compared([1.0] * 5, [1.01] * 4 + [50.0]).better is None


def test_the_interval_of_gaps_is_students():
    row = compared(1.0, [1.0] * 4 + [None] * 6, "bound").decisive
    gaps = np.array(
        [
            [1 - ucbench.price(x, p).lower_bound / ucbench.check(x, s).cost for s in (good, poor)]
            for x, p, poor, good in material()
        ]
    )
    test = stats.ttest_rel(gaps[:, 0], [*gaps[:4, 0], *gaps[4:, 1]])
    assert row.interval == pytest.approx(tuple(test.confidence_interval()))


def test_repeats_are_not_counted_as_instances():
    once, thrice = (compared(A, A[::-1], seeds=x).decisive for x in [(0,), (0, 1, 2)])
    assert thrice.interval == pytest.approx(once.interval)


@pytest.fixture(scope="module")
def timed():
    base = Contender.of_result(simulated("a", 1.0, "tolerance"), "tolerance")
    return lambda times: replace(
        base,
        runs=[
            run.model_copy(update={"time_to_tolerance": {"0.04": t}})
            for run, t in zip(base.runs, times, strict=False)
        ],
    )


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(2, 10), st.floats(0.2, 1))
def test_the_verdict_on_times_is_the_paired_t_test(timed, seed, n, factor):
    a, b = np.random.default_rng(seed).uniform(1, 50, (2, n)) * [[factor], [1]]
    row, mirrored = differences(timed(a), timed(b))[0], differences(timed(b), timed(a))[0]
    is_significant = stats.ttest_rel(np.log1p(a), np.log1p(b)).pvalue < 0.05
    is_significant |= n >= 6 and ((a < b).all() or (a > b).all())
    assert (row.better is not None) == (
        is_significant and max(row.a, row.b) >= 1.05 * min(row.a, row.b)
    )
    assert mirrored.interval == pytest.approx((-row.interval[1], -row.interval[0]))


def test_takes_names_entry_files_and_results(cli, entered):
    simulated("mine", A, limit=20).save("mine.json")
    done = cli("compare", "mine.json", "solver", "--dir", entered)
    for words in ("cannot be told apart", "limits differ", "solver are uncertified"):
        assert words in done.text
    assert max(map(len, done.out.splitlines())) <= 80
    done = cli("compare", "slow", "fast", "--suite", "synth10", "--dir", entered, "--json")
    tracks = json.loads(done.out)["tracks"]
    assert [(x["better"], x["decisive"]) for x in tracks.values()] == [
        ("b", "time to 4%"),
        ("b", "gap at 10 s"),
    ]
    done = cli("compare", entered / "synth10-mini-tolerance/fast.json", "mine.json")
    assert "A (fast) is better" in done.text
    done = cli("compare", "mine.json", "fats", "--dir", entered)
    assert done.code == 2 and "fast, slow" in done.err


def test_refuses_what_cannot_be_paired():
    standard = simulated("a", 1.0, "bound")
    moved = [x.model_copy(update={"fingerprint": "0"}) for x in standard.runs]
    for other, reason in [
        (simulated("b", 1.0, "tolerance"), "track in common"),
        (simulated("b", 1.0, "bound", fresh=3), "same --fresh seed"),
        (simulated("b", 1.0, "bound", runs=moved), "no instance in common"),
        (__file__, "evaluate it"),
    ]:
        with pytest.raises(InputError, match=reason):
            ucbench.compare(standard, other)


def test_says_which_settings_seeds_and_clock_it_compared(cli):
    def side(file, seeds, sha256="0" * 64, **params):
        heuristic = HeuristicRecord(name="mine", sha256=sha256, params=params)
        simulated("", A, "tolerance", seeds=seeds, heuristic=heuristic).save(file)

    side("a.json", (0,))
    side("b.json", (5, 6, 7), "1" * 64, width=3)
    side("c.json", (0,), "2" * 64)
    text = cli("compare", "a.json", "b.json").text
    assert "A is mine with its default settings, and B is mine with width=3." in text
    assert "Times are in raw seconds. A ran with seed 0, and B with seeds 5 to 7." in text
    assert "The seeds differ" in text
    text = cli("compare", "a.json", "c.json").text
    assert "A is mine (hash 00000000), and B is mine (hash 22222222)." in text
    assert "Both ran with seed 0." in text and "The seeds differ" not in text
    found = json.loads(cli("compare", "a.json", "b.json", "--json").out)["tracks"]["tolerance"]
    assert (found["seeds"], found["clock"]) == ({"a": [0], "b": [5, 6, 7]}, "raw seconds")
    assert found["settings"]["b"]["params"] == {"width": 3}
