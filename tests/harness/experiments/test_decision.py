"""The race's test, on simulated pairs. It is looked at after every one, as in a race."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ucbench.harness.experiments.betting import Evidence
from ucbench.harness.experiments.decision import Scale, decide, pairs_needed

EDGE = Scale().edge(0.05)
NO_MARGIN = 1e-9  # so that no race ends as equal, which would hide later errors


def ending(leads, edge):
    """The decision, and after how many pairs."""
    decisions = ((decide(leads[:n], edge), n) for n in range(1, len(leads) + 1))
    return next((x for x in decisions if x[0]), (None, len(leads)))


def test_a_fair_coin_names_a_winner_in_at_most_one_race_in_twenty():
    """The exact chance, for the widest noise there can be: every pair is won or lost outright."""
    alive, wrong = np.array([1.0]), 0.0  # the chance of each number of wins, in a race that goes on
    for n in range(1, 81):
        alive = np.convolve(alive, [0.5, 0.5])
        for wins in np.flatnonzero(alive):
            if decide([1.0] * wins + [-1.0] * (n - wins), NO_MARGIN):
                wrong, alive[wins] = wrong + alive[wins], 0.0
    assert 0.015 < wrong <= 0.05


def test_skewed_pairs_with_no_difference_seldom_name_a_winner():
    """A is a little ahead nine times in ten, and far behind once: a sign test would be fooled."""
    races = np.random.default_rng(0).choice([0.1, -0.9], (100, 80), p=[0.9, 0.1])
    assert sum(bool(ending(x, NO_MARGIN)[0]) for x in races) <= 5


@pytest.mark.parametrize(("ratio", "decision"), [(1.2, "A"), (1 / 1.2, "B"), (1.0, "equal")])
def test_a_difference_or_its_absence_is_found_soon(ratio, decision):
    times = np.random.default_rng(1).lognormal(0, 0.1, (10, 200, 2)) * [1, ratio]
    ends = [ending([Scale().lead(a, b) for a, b in race], EDGE) for race in times]
    assert [found for found, _ in ends].count(decision) >= 9
    assert np.median([n for _, n in ends]) < (120 if decision == "equal" else 30)


@pytest.mark.parametrize("pattern", [[0.3, -0.1, 0.1], [0.02, -0.02], [-1.0]])
def test_the_pairs_needed_are_those_that_it_then_takes(pattern):
    _, taken = ending(pattern * 200, EDGE)
    assert len(pattern) + pairs_needed(pattern, EDGE) == pytest.approx(taken, abs=len(pattern))
    assert pairs_needed((pattern * 200)[:taken], EDGE) == 0


def ending_by_differences(weeks):
    for n in range(1, len(weeks) + 1):
        scale = Scale.of_differences(weeks[:n], 0.25)
        if found := decide([scale.lead(*x) for x in weeks[:n]], NO_MARGIN):
            return found
    return None


@pytest.mark.parametrize(
    "weeks", [[(0.06, 0.08)] * 5 + [(0.3, 0.08)], [(0.1, 0.4)] * 2 + [(5, 0.4)]]
)
def test_differences_weigh_a_rare_great_loss_as_a_total_does(weeks):
    """A is ahead in most weeks, and by ratios, but behind in the total."""
    assert ending([Scale().lead(*x) for x in weeks * 100], NO_MARGIN)[0] == "A"
    assert ending_by_differences(weeks * 100) == "B"
    scale, (a, b) = Scale.of_differences(weeks, 0.25), np.sum(weeks, axis=0)
    assert scale.ratio(np.mean([scale.lead(*x) for x in weeks])) == pytest.approx(b / a)
    assert scale.ratio(scale.edge(0.05)) == pytest.approx(1.05)


def test_alike_policies_with_wild_regrets_seldom_name_a_winner():
    races = np.random.default_rng(0).lognormal(-1, 1.5, (60, 50, 2)).tolist()
    assert sum(bool(ending_by_differences(x)) for x in races) <= 3


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=40))
def test_the_interval_holds_the_mean_and_agrees_with_the_decision(leads):
    low, high = Evidence(leads).interval()
    assert low <= math.fsum(leads) / len(leads) <= high
    assert decide(leads, NO_MARGIN) == ("A" if low > 0 else "B" if high < 0 else None)
