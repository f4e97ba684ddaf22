import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucbench
from tests.leaderboard.support import material, simulated
from ucbench.harness.backends.local import suite_info
from ucbench.harness.fresh import fresh_instance


@given(st.integers(0, 2**31 - 2))
def test_demand_moves_a_little_and_reproducibly(seed):
    instance = material()[0][0]
    fresh = fresh_instance(instance, seed)
    factor = fresh.demand / instance.demand
    assert 0.002 < np.abs(factor - 1).max() <= 0.075 + 1e-12
    assert fresh.reserve == pytest.approx(instance.reserve * factor)
    assert fresh.fingerprint == fresh_instance(instance, seed).fingerprint
    assert fresh.fingerprint != fresh_instance(instance, seed + 1).fingerprint


@given(st.integers(0, 1000))
def test_demand_stays_within_what_the_fleet_can_give(seed):
    unit = ucbench.Unit("a", 40, 100, cost_curve=((40, 1), (100, 2)), must_run=True)
    instance = ucbench.Instance(ucbench.Fleet([unit]), [90, 40] * 9, [10, 0] * 9, balance="exact")
    assert ucbench.check(fresh_instance(instance, seed), np.ones((1, 18))).feasible


def test_memorised_commitments_stop_working():
    verdicts = [ucbench.check(fresh_instance(x, 1), good.commitment) for x, *_, good in material()]
    assert sum(x.feasible for x in verdicts) <= 5


def test_setup_still_learns_the_suite_but_the_name_loads_nothing():
    fresh = fresh_instance(material()[1][0], 7)
    assert (fresh.name, suite_info(fresh).name) == ("synth10/test+fresh7/4", "synth10")
    with pytest.raises(ucbench.InputError):
        ucbench.load_instance(fresh.name)


def test_a_fresh_result_is_never_taken_for_a_standard_one(cli, tmp_path):
    command = ["evaluate", "priority-list", "--suite", "synth10", "--first", 1, "--track"]
    command += ["tolerance", "--tolerance", 0.9]
    assert cli(*command, "--fresh", -1).code == 2
    done = cli(*command, "--fresh", 0, "--out", "r.json")
    assert "with fresh demand (seed 0)" in done.text and "Not ranked" in done.text
    result = ucbench.load_result("r.json")
    assert result.fresh == 0 and result.runs[0].fingerprint != material()[0][0].fingerprint
    assert "1 of 1 files passed" in cli("leaderboard", "verify", "r.json").text
    assert "--fresh" in cli("leaderboard", "add", "r.json").err


def test_a_result_without_the_key_is_a_standard_one(tmp_path):
    document = simulated("a", 1.0, first=1).to_dict()
    del document["fresh"]
    (tmp_path / "r.json").write_text(json.dumps(document))
    assert ucbench.load_result(tmp_path / "r.json").fresh is None
